"""Proofs that need nothing from this package: exact data, a checker for them, and their statement in LaTeX.

The package is `theorems`, because `distillscan.theorem` is the function.
"""
