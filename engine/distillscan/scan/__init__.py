"""Scan files, work units and running them."""
