"""Wootters' margin x₁ − x₂ − x₃ − x₄ of an unnormalised two-qubit state.

The roots x are the singular values of LᵀSL, with σ = LL† and S = σ_y ⊗ σ_y. Square roots of the
eigenvalues of σσ̃ would carry noise near 1e-8.
"""

import math

import numpy as np

from ..numerics.dense import column_product, orthogonalise_columns
from ..runtime.jit import helper, kernel

NOISE = 1e-15  # pivots below this share of the trace are rounding, and their roots would be 3e-8


@helper
def fill_cholesky(factor: np.ndarray, sigma: np.ndarray) -> None:
    """factor ← L with σ = LL†, by Cholesky's method with pivoting; σ is overwritten."""
    noise = NOISE * (sigma[0, 0] + sigma[1, 1] + sigma[2, 2] + sigma[3, 3]).real
    for j in range(4):
        pivot = 0
        for i in range(1, 4):
            if sigma[i, i].real > sigma[pivot, pivot].real:
                pivot = i
        size = sigma[pivot, pivot].real
        scale = 1 / math.sqrt(size) if size > max(noise, 0.0) else 0.0
        for i in range(4):
            factor[i, j] = scale * sigma[i, pivot]
        for i in range(4):
            for k in range(4):
                sigma[i, k] -= factor[i, j] * np.conj(factor[k, j])
        for i in range(4):
            sigma[i, pivot] = sigma[pivot, i] = 0.0


@helper
def fill_spin_flip(tau: np.ndarray, factor: np.ndarray) -> None:
    """tau ← LᵀSL."""
    for i in range(len(tau)):
        for j in range(len(tau)):
            inner = factor[1, i] * factor[2, j] + factor[2, i] * factor[1, j]
            tau[i, j] = inner - factor[0, i] * factor[3, j] - factor[3, i] * factor[0, j]


@helper
def margin(sigma: np.ndarray, factor: np.ndarray) -> float:
    """The margin of σ. Both 4 × 4 arrays are overwritten."""
    fill_cholesky(factor, sigma)
    fill_spin_flip(sigma, factor)
    orthogonalise_columns(sigma, factor)
    largest = total = 0.0
    for j in range(4):
        root = math.sqrt(column_product(sigma, j, j).real)
        largest = max(largest, root)
        total += root
    return 2 * largest - total


@kernel("(f8[::1], c16[:,:,::1])")
def fill_margins(values: np.ndarray, sigmas: np.ndarray) -> None:
    factor = np.empty((4, 4), np.complex128)
    for i in range(len(values)):
        values[i] = margin(sigmas[i], factor)


def margins(sigmas: np.ndarray) -> np.ndarray:
    """The margins of a batch of 4 × 4 blocks."""
    values = np.empty(len(sigmas))
    fill_margins(values, np.array(sigmas, complex, order="C").reshape(-1, 4, 4))
    return values
