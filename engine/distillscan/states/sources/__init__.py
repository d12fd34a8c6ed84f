"""Where a scan's states come from."""
