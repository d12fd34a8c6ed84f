"""Questions that are answered in this process, with no result files: check, threshold and read_state."""
