"""Bounds on eigenvalues that hold however wrong the eigensolver is: it only guesses, and the misfit is counted.

Every array has a leading axis of points. The formulas take NumPy arrays and `Dyadic` ones alike.
"""

from typing import Any

import numpy as np

from .dyadic import Dyadic

Array = Any
UP = 1 + 1e-9  # covers the rounding of a bound itself


def dagger(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


def norms(arrays: Array) -> np.ndarray:
    """Frobenius norms."""
    if isinstance(arrays, Dyadic):
        return arrays.norms()
    return np.linalg.norm(arrays.reshape(len(arrays), -1), axis=1)


def lowest_bound(matrices: Array, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A t with M ⪰ t·D, for the diagonal D; and the size of the numbers that showed it, for the caller's rounding."""
    exact = isinstance(matrices, Dyadic)
    rounded = matrices.rounded() if exact else matrices
    roots = np.sqrt(metric)[:, None]
    weights, vectors = np.linalg.eigh(rounded / (roots * roots.T))
    guess = weights[:, 0]
    factor = roots * vectors * np.sqrt(weights - weights[:, :1])[:, None]
    size = norms(factor) ** 2 + abs(guess) * metric.sum()
    shift: Array = guess[:, None, None]
    if exact:
        shift = Dyadic.of(shift)
        factor = Dyadic.of(factor)
    misfit = norms(matrices - shift * np.diag(metric) - factor @ dagger(factor))
    return guess - (UP - 1) * abs(guess) - UP * misfit, size


def squared_norm_bound(matrices: Array) -> np.ndarray:
    """At least the square of the largest singular value; its rounding is relative, so `UP` covers it."""
    lowest, _ = lowest_bound(-(dagger(matrices) @ matrices), np.ones(matrices.shape[-1]))
    return -UP * lowest
