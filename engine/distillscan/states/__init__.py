"""The State type, families, cuts and file readers."""
