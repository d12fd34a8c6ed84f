"""Summaries, plots and proofs of stored results."""
