"""Proofs for whole regions of an affine family. docs/regions.md has the mathematics."""
