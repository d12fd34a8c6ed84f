"""What check, threshold and rate return, from the calling process or from a file."""
