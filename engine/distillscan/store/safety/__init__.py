"""Reading and writing bytes safely, whatever else happens to the file or its folder."""
