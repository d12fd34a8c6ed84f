"""Checking a result file: one check for each question, which takes the stored proofs to the referee."""
