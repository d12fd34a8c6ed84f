"""Symmetries, found in the matrix. They only make a search cheaper: the referee assumes none."""
