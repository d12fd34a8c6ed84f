"""Checking the bounds on a rate."""
