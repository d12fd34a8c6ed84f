"""Checking sums of squares."""
