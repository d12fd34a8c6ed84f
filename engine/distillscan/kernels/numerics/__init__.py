"""Optimisers and small dense linear algebra, for use within kernels."""
