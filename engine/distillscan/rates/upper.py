"""Finding a σ that makes Rains' bound low."""

from typing import NamedTuple

import numpy as np

from ..kernels.rates.rains import FLOOR, descend
from ..model.rates import Sigma
from ..model.scope import MERE_ROUNDING
from ..states.state import dagger, partial_transpose

TOLERANCE = 2e-7  # in nats
MOST_EVALUATIONS = 3000
COLD_NOISE = 0.3  # the share of white noise in the first σ
WARM_NOISE = 0.01  # added to a neighbour's, since a descent cannot raise the rank
NEAR = 0.1  # how far a neighbour may be, in the Frobenius norm
PURE = 1e-12  # the most that a pure state's largest eigenvalue is short of 1


class Descent(NamedTuple):
    """Where one ended, for a neighbour to start from."""

    rho: np.ndarray
    sigma: np.ndarray
    multiplier: np.ndarray


def _schmidt_diagonal(vector: np.ndarray, dims: tuple[int, int]) -> np.ndarray:
    """The best σ of a pure state: itself, dephased in its Schmidt bases."""
    left, coefficients, right = np.linalg.svd(vector.reshape(dims), full_matrices=False)
    factor = np.einsum("ak,k,kb->abk", left, coefficients, right).reshape(len(vector), -1)
    return factor @ dagger(factor)


def _root(matrix: np.ndarray, noise: float) -> np.ndarray:
    weights, vectors = np.linalg.eigh(matrix)
    return np.ascontiguousarray(vectors * np.sqrt((1 - noise) * weights.clip(0) + noise / len(matrix)))


def minimise_rains(rho: np.ndarray, dims: tuple[int, int], neighbour: Descent | None = None) -> Descent:
    """For a positive ρ of trace 1."""
    multiplier = np.eye(len(rho), dtype=complex)
    if np.vdot(rho, rho).real > 1 - PURE:
        return Descent(rho, _schmidt_diagonal(np.linalg.eigh(rho)[1][:, -1], dims), multiplier)
    if neighbour and np.linalg.norm(rho - neighbour.rho) < NEAR:
        start = _root(neighbour.sigma, WARM_NOISE)
        multiplier = neighbour.multiplier
    else:
        start = _root(rho, COLD_NOISE)
    factor, multiplier, _ = descend(np.ascontiguousarray(rho), dims[1], start, multiplier, TOLERANCE, MOST_EVALUATIONS)
    return Descent(rho, factor @ dagger(factor), multiplier)


def with_noise(descent: Descent, dims: tuple[int, int], delta: float) -> Sigma:
    """δ costs in proportion to log σ, so the white noise that it calls for is added."""
    weights, vectors = np.linalg.eigh(descent.sigma)
    weights = weights.clip(0) + FLOOR
    if delta < MERE_ROUNDING:
        return Sigma(weights, vectors)
    order = len(weights)
    noises = np.append(0.0, delta * np.geomspace(1e-3, 10, 17))[:, None]
    populations = np.einsum("ik,ik->k", vectors.conj(), descent.rho @ vectors).real
    transposed = np.linalg.eigvalsh(partial_transpose(descent.sigma, dims)) + FLOOR
    logarithms = np.log2(weights + noises)
    means = logarithms @ populations
    bounds = np.log2(abs(transposed + noises).sum(axis=1)) - means
    if np.linalg.eigvalsh(descent.rho)[0] < delta * np.sqrt(order):  # else ρ's own logarithm cancels most of σ's
        bounds += delta * np.linalg.norm(logarithms - means[:, None], axis=1)
    return Sigma(weights + noises[bounds.argmin()], vectors)
