"""Numba kernels: arrays in, arrays out."""

from . import sources  # noqa: F401  (it must see the files before Python reads any other of them)
