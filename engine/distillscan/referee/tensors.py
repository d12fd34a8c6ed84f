"""Matrices on two parties. Every array has a leading axis of points, and may be NumPy's or `Dyadic`."""

import numpy as np

from .dyadic import Dyadic
from .spectrum import Array


def in_arithmetic(values: np.ndarray, exact: bool) -> Array:
    return Dyadic.of(values) if exact else values


def kron(a: Array, b: Array) -> Array:
    blocks = a[:, :, None, :, None] * b[:, None, :, None, :]
    return blocks.reshape(-1, a.shape[1] * b.shape[1], a.shape[2] * b.shape[2])


def projectors(vectors: Array) -> Array:
    """Σ v v† over the rows."""
    return vectors.swapaxes(1, 2) @ vectors.conj()


def products(left: Array, right: Array) -> Array:
    """a ⊗ b for each pair of rows."""
    return (left[:, :, :, None] * right[:, :, None, :]).reshape(*left.shape[:2], -1)


def _by_party(matrices: Array, dims: tuple[int, int]) -> Array:
    """With the axes (point, a, b, a′, b′)."""
    return matrices.reshape(-1, *dims, *dims)


def transpose_a(matrices: Array, dims: tuple[int, int]) -> Array:
    return _by_party(matrices, dims).swapaxes(1, 3).reshape(*matrices.shape)


def transpose_b(matrices: Array, dims: tuple[int, int]) -> Array:
    return _by_party(matrices, dims).swapaxes(2, 4).reshape(*matrices.shape)


def exchange_sides(matrices: Array, dims: tuple[int, int]) -> Array:
    return _by_party(matrices, dims).swapaxes(1, 2).swapaxes(3, 4).reshape(*matrices.shape)


def trace_out_a(matrices: Array, dims: tuple[int, int]) -> Array:
    return _by_party(matrices, dims).trace(axis1=1, axis2=3)


def trace_out_b(matrices: Array, dims: tuple[int, int]) -> Array:
    return _by_party(matrices, dims).trace(axis1=2, axis2=4)
