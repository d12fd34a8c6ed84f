"""The Schmidt form of ψ = A Bᵀ."""

import math

import numpy as np

from .jacobi import column_product, decoupling_turn, turn_columns
from .jit import helper, inlined, kernel


@inlined
def scale_column(matrix: np.ndarray, j: int, factor: float) -> None:
    for i in range(len(matrix)):
        matrix[i, j] *= factor


@inlined
def length(matrix: np.ndarray, j: int) -> float:
    return math.sqrt(column_product(matrix, j, j).real)


@helper
def orthonormalise(a: np.ndarray, b: np.ndarray) -> None:
    """Make A's columns orthonormal, keeping A Bᵀ."""
    c, s = decoupling_turn(a, 0, 1)
    turn_columns(a, 0, 1, c, s)
    turn_columns(b, 0, 1, c, np.conj(s))
    for j in range(2):
        size = length(a, j)
        scale_column(a, j, 1 / size)
        scale_column(b, j, size)


@kernel("(c16[:,:,::1], i8, f8[:,::1])")
def fill_schmidt_forms(factors: np.ndarray, levels_a: int, coefficients: np.ndarray) -> None:
    for i in range(len(factors)):
        a = factors[i, :levels_a]
        b = factors[i, levels_a:]
        for _ in range(2):  # the second round removes what rounding left of nearly parallel columns
            orthonormalise(a, b)
            orthonormalise(b, a)
        for j in range(2):
            coefficients[i, j] = length(a, j)
            scale_column(a, j, 1 / coefficients[i, j])


def schmidt_forms(factors: np.ndarray, levels_a: int) -> tuple[np.ndarray, np.ndarray]:
    """For a batch of A above B: Schmidt vectors in the same layout, and the normalised coefficients."""
    vectors = np.array(factors, complex, order="C")
    coefficients = np.empty((len(factors), 2))
    fill_schmidt_forms(vectors, levels_a, coefficients)
    return vectors, coefficients / np.linalg.norm(coefficients, axis=1, keepdims=True)


def balanced(factors: np.ndarray, levels_a: int, least: float = 0.0) -> np.ndarray:
    """The same ψ, normalised, with A†A = B†B diagonal: the best conditioned form to climb from.

    Leading axes are a batch. A Schmidt coefficient below `least` is raised to it.
    """
    vectors, coefficients = schmidt_forms(factors.reshape(-1, *factors.shape[-2:]), levels_a)
    return (vectors * np.sqrt(np.maximum(coefficients, least))[:, None, :]).reshape(factors.shape)
