"""Figures of result files. Importing any of these loads matplotlib."""
