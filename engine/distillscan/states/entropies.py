"""A state's positive part, its marginals, and the hashing bound that their entropies give."""

import math

import numpy as np

from .state import dagger

ENTROPY_ROUNDING = 1e-12  # in ebits
SLIGHT = 1e-12  # a negative eigenvalue that rounding explains


def positive_part(matrix: np.ndarray) -> np.ndarray:
    """Normalised. A matrix that is a state up to rounding is returned as it is."""
    if not np.isfinite(matrix).all():
        return matrix
    weights, vectors = np.linalg.eigh(matrix)
    if weights[0] > -SLIGHT:
        return matrix
    weights = weights.clip(0)
    return vectors * (weights / weights.sum()) @ dagger(vectors)


def marginals(rho: np.ndarray, dims: tuple[int, int]) -> list[np.ndarray]:
    tensor = rho.reshape(*dims, *dims)
    return [tensor.trace(axis1=1, axis2=3), tensor.trace(axis1=0, axis2=2)]


def reduced(rho: np.ndarray, parties: tuple[tuple[int, ...], tuple[int, ...]]) -> tuple[np.ndarray, tuple[int, int]]:
    """The state and dims of the first party on either side, without the others."""
    dims = parties[0][0], parties[1][0]
    return marginals(rho, (math.prod(dims), len(rho) // math.prod(dims)))[0], dims


def _entropy(rho: np.ndarray) -> float:
    weights = np.linalg.eigvalsh(rho)
    return float(-(weights[weights > 0] * np.log2(weights[weights > 0])).sum())


def hashing_bound(rho: np.ndarray, dims: tuple[int, int]) -> float:
    """max(0, S_A − S_AB, S_B − S_AB), in ebits; zero where rounding could explain it."""
    bound = max(map(_entropy, marginals(rho, dims))) - _entropy(rho)
    return min(bound, math.log2(min(dims))) if bound > ENTROPY_ROUNDING else 0.0
