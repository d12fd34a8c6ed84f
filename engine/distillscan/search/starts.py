"""Kinds of random start. Each has shape (points, each, D_A + D_B, 2)."""

import functools

import numpy as np

from ..kernels.witnesses.schmidt import balanced
from .problem import Problem

SPARSE_ENTRIES = 4  # in a column, on average
BLUR = 0.02  # noise that lets a structured start leave its subspace


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def _shape(problem: Problem, each: int) -> tuple[int, ...]:
    return each, sum(problem.levels), 2


def complex_draw(rng: np.random.Generator, problem: Problem, *shape: int) -> np.ndarray:
    return problem.draw(functools.partial(gaussian, rng), *shape)


def _orthonormal(factors: np.ndarray, problem: Problem) -> np.ndarray:
    """A maximally entangled vector on the same planes."""
    return balanced(factors, problem.levels[0], least=1.0)


def haar(rng: np.random.Generator, problem: Problem, each: int) -> np.ndarray:
    return _orthonormal(complex_draw(rng, problem, *_shape(problem, each)), problem)


def real(rng: np.random.Generator, problem: Problem, each: int) -> np.ndarray:
    return _orthonormal(problem.draw(rng.standard_normal, *_shape(problem, each)), problem)


def sparse(rng: np.random.Generator, problem: Problem, each: int) -> np.ndarray:
    """Real, with a few large entries."""
    chance = np.repeat([min(0.5, SPARSE_ENTRIES / levels) for levels in problem.levels], problem.levels)[:, None]
    sizes = np.where(problem.draw(rng.random, *_shape(problem, each)) < chance, 1.0, 10 * BLUR * np.sqrt(chance))
    return _orthonormal(sizes * problem.draw(rng.standard_normal, *sizes.shape[1:]), problem)


def symmetric(rng: np.random.Generator, problem: Problem, each: int) -> np.ndarray:
    """Each column is nearly even or odd under a swap of the first two copies, which H^⊗n commutes with."""
    if problem.copies == 1:
        return haar(rng, problem, each)
    factors = complex_draw(rng, problem, *_shape(problem, each))
    parity = problem.draw(lambda shape: rng.choice([-1.0, 1.0], shape), each, 1, 2)
    sides = []
    for side, d in zip(np.split(factors, [problem.levels[0]], axis=2), problem.dims, strict=True):
        sides.append(side + parity * side.reshape(len(problem), each, d, d, -1).swapaxes(2, 3).reshape(side.shape))
    return _orthonormal(shaken(rng, problem, np.concatenate(sides, axis=2), BLUR), problem)


def shaken(rng: np.random.Generator, problem: Problem, factors: np.ndarray, strength: float | np.ndarray) -> np.ndarray:
    """With complex noise of that share of their length."""
    size = np.sqrt(np.mean(abs(factors) ** 2, axis=(-2, -1), keepdims=True) / 2)
    return factors + strength * size * complex_draw(rng, problem, *factors.shape[1:])
