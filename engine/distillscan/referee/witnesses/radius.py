"""The largest uncertainty δ for which a witness is a proof."""

import numpy as np

from ..tensors import transpose_b
from . import witness
from .large import BLOCK, evaluator

_STEPS = np.linspace(0, 1, 129)[:, None]


def _largest_delta(values: np.ndarray, bound: witness.Bound) -> np.ndarray:
    """By narrowing a range of its logarithm; NaN if even an exact matrix is not enough."""
    low = np.full(len(values), -50.0)
    high = np.full(len(values), 2.0)
    for _ in range(5):
        deltas = np.exp(low + _STEPS * (high - low))
        holding = (bound(deltas) < -values).sum(axis=0)  # for how many of them, from the smallest on
        step = (high - low) / (len(_STEPS) - 1)
        high = low + step * holding
        low = low + step * (holding - 1).clip(0)
    largest = np.exp(low)
    return np.where(bound(largest) < -values, largest, np.nan)


def lowest_on_planes(
    rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray
) -> list[np.ndarray]:
    """On the planes of ψ = A Bᵀ, the factors of the unit vector with the lowest ⟨ψ|H^⊗n|ψ⟩."""
    plane_a, _ = np.linalg.qr(a)
    plane_b, _ = np.linalg.qr(b)
    sigmas = witness.blocks(rhos, dims, copies, plane_a, plane_b.conj())
    _, eigenvectors = np.linalg.eigh(transpose_b(sigmas, (2, 2)))
    cores = eigenvectors[..., 0].reshape(-1, 2, 2)
    left, weights, right = np.linalg.svd(cores)
    roots = np.sqrt(weights)[:, None]
    return [(plane_a @ left) * roots, (plane_b @ right.swapaxes(1, 2)) * roots]


def witness_radii(rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of ψ = A Bᵀ or, where that is better, of the lowest vector on its planes, which a search tries too."""
    candidates = [[a, b]]
    if rhos.shape[-1] ** copies <= BLOCK:
        candidates.append(lowest_on_planes(rhos, dims, copies, a, b))
    operators = transpose_b(rhos, dims)
    values_with_bounds = evaluator(dims, copies).values_with_bounds
    radii = []
    for factor_a, factor_b in candidates:
        values, bound = values_with_bounds(operators, dims, copies, factor_a, factor_b)
        radii.append(_largest_delta(values, bound))
    return np.fmax.reduce(radii)
