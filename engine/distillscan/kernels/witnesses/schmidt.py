"""The Schmidt form of ψ = A Bᵀ."""

import math

import numpy as np

from ..numerics.dense import column_product, decoupling_turn, turn_columns
from ..runtime.jit import helper, inlined, kernel

WELL_SPREAD = 0.15  # the ratio of singular values above which one turn leaves columns orthogonal to rounding


@inlined
def scale_column(matrix: np.ndarray, j: int, factor: float) -> None:
    for i in range(len(matrix)):
        entry = matrix[i, j]
        matrix[i, j] = complex(factor * entry.real, factor * entry.imag)  # `*=` would make the factor complex


@inlined
def length(matrix: np.ndarray, j: int) -> float:
    return math.sqrt(column_product(matrix, j, j).real)


@helper
def orthonormalise(a: np.ndarray, b: np.ndarray) -> bool:
    """Make A's columns orthonormal, keeping A Bᵀ; returns whether they were far enough from parallel to stay so."""
    c, s = decoupling_turn(a, 0, 1)
    turn_columns(a, 0, 1, c, s)
    turn_columns(b, 0, 1, c, np.conj(s))
    sizes = length(a, 0), length(a, 1)
    for j in range(2):
        scale_column(a, j, 1 / sizes[j])
        scale_column(b, j, sizes[j])
    return sizes[0] > WELL_SPREAD * sizes[1] and sizes[1] > WELL_SPREAD * sizes[0]


@kernel("(c16[:,:,::1], i8, f8[:,::1])")
def fill_schmidt_forms(factors: np.ndarray, levels_a: int, coefficients: np.ndarray) -> None:
    for i in range(len(factors)):
        a = factors[i, :levels_a]
        b = factors[i, levels_a:]
        for _ in range(2):  # the second round removes what rounding left of nearly parallel columns
            if orthonormalise(a, b) & orthonormalise(b, a):
                break
        for j in range(2):
            coefficients[i, j] = length(a, j)
            scale_column(a, j, 1 / coefficients[i, j])
        size = math.hypot(coefficients[i, 0], coefficients[i, 1])
        coefficients[i, 0] /= size
        coefficients[i, 1] /= size


def schmidt_forms(factors: np.ndarray, levels_a: int) -> tuple[np.ndarray, np.ndarray]:
    """For a batch of A above B: Schmidt vectors in the same layout, and the normalised coefficients."""
    vectors = np.array(factors, complex, order="C")
    coefficients = np.empty((len(factors), 2))
    fill_schmidt_forms(vectors, levels_a, coefficients)
    return vectors, coefficients


def balanced(factors: np.ndarray, levels_a: int, least: float = 0.0) -> np.ndarray:
    """The same ψ, normalised, with A†A = B†B diagonal: the best conditioned factors to climb from.

    Leading axes are a batch. A Schmidt coefficient below `least` (at most 1) is raised to it.
    """
    vectors, coefficients = schmidt_forms(factors.reshape(-1, *factors.shape[-2:]), levels_a)
    if least < 1:  # else both are raised to 1
        vectors *= np.sqrt(np.maximum(coefficients, least))[:, None, :]
    return vectors.reshape(factors.shape)
