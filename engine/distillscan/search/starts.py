"""Kinds of random start. Each has shape (points, each, D_A + D_B, 2)."""

import numpy as np

from ..kernels.schmidt import schmidt_forms
from .problem import Problem


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def orthonormal(factors: np.ndarray, problem: Problem) -> np.ndarray:
    """The maximally entangled vector on the same planes."""
    return schmidt_forms(factors.reshape(-1, *factors.shape[2:]), problem.levels[0])[0].reshape(factors.shape)


def haar(rng: np.random.Generator, problem: Problem, each: int) -> np.ndarray:
    return orthonormal(gaussian(rng, (len(problem), each, sum(problem.levels), 2)), problem)


def shaken(rng: np.random.Generator, factors: np.ndarray, strength: float | np.ndarray) -> np.ndarray:
    """With complex noise of that share of their length."""
    size = np.sqrt(np.mean(abs(factors) ** 2, axis=(-2, -1), keepdims=True) / 2)
    return factors + strength * size * gaussian(rng, factors.shape)
