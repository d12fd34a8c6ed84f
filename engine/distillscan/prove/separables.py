"""The lemma's A and S as the kernels hold them: rows (a, b) of the product vectors of k·A, and then those of k·S.

The reduction form holds for ρ − kA up to some k. Near that k it leaves no slack for a larger A than is needed,
so `ever_smaller_parts` finds a small A there, with A and ρ + A separable.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.journal import Arrays
from ..model.settings import LANES
from ..referee.lemma import Separables
from .attempt import Attempt

EVALUATIONS = 1500
# For each round: the residual below which the form is taken to hold, and the share below.
ROUNDS = ((5e-3, 0.45), (2e-3, 0.85), (8e-4, 0.95), (3e-4, 0.98), (1e-4, 1.0))


def random_units(rng: np.random.Generator, count: int, length: int) -> np.ndarray:
    vectors = rng.standard_normal((count, 2 * length)).view(complex)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_products(rng: np.random.Generator, count: int, dims: tuple[int, int]) -> np.ndarray:
    """Of a separable operator near the identity, end to end."""
    scale = (dims[0] * dims[1] / max(1, count)) ** 0.25
    return scale * np.hstack([random_units(rng, count, dims[0]), random_units(rng, count, dims[1])]).ravel()


def lemma_starts(near_identity: tuple[np.ndarray, np.ndarray], shares: np.ndarray) -> np.ndarray:
    """For each k + 1: a small k·A, and a k·S of the trace that goes with it."""
    of_a, of_s = near_identity
    return np.hstack([np.tile(0.1**0.25 * of_a, (len(shares), 1)), (shares[:, None] - 0.9) ** 0.25 * of_s])


def separables_from(unknowns: np.ndarray, k: np.ndarray, dims: tuple[int, int]) -> Separables:
    pairs = unknowns.reshape(len(k), 2, -1, sum(dims)) / k[:, None, None, None] ** 0.25
    left, right = np.split(pairs, [dims[0]], axis=3)
    return Separables(left[:, 0], right[:, 0], left[:, 1], right[:, 1])


def unknowns_from(separables: Separables, k: np.ndarray) -> np.ndarray:
    of_a = np.concatenate([separables.a_left, separables.a_right], axis=2)
    of_s = np.concatenate([separables.s_left, separables.s_right], axis=2)
    return (np.concatenate([of_a, of_s], axis=1) * k[:, None, None] ** 0.25).reshape(len(k), -1)


def exchanged(separables: Separables) -> Separables:
    """For the state with its sides exchanged, and transposed."""
    vectors = separables.a_right, separables.a_left, separables.s_right, separables.s_left
    return Separables(*(side.conj() for side in vectors))


class LemmaParts(NamedTuple):
    separables: Separables  # for one point
    least_share: float  # of this A, that the best one could amount to


def _fitted(attempt: Attempt, point: int, ks: np.ndarray, starts: np.ndarray) -> Arrays:
    """Where each descent ends, and its loss."""
    ends, _ = attempt.descend(
        np.full(LANES, point), ks + 1, np.zeros(LANES), np.full(LANES, np.inf), starts, EVALUATIONS
    )
    return ends.points, ends.loss


def ever_smaller_parts(attempt: Attempt, point: int, low: float, high: float) -> Iterator[LemmaParts]:
    """From narrowing down that k between these two, with one value in each lane."""
    ks = np.linspace(low, high, LANES)
    starts = attempt.starts(ks + 1)
    for residual, least_share in ROUNDS:
        unknowns, losses = attempt.context.once(partial(_fitted, attempt, point, ks, starts), "lemma parts", point, ks)
        fitting = np.flatnonzero(losses < residual**2)
        if not len(fitting):
            return
        last = fitting[-1]
        _, separables = attempt.parts(unknowns[last : last + 1], ks[last : last + 1] + 1)
        if separables:
            yield LemmaParts(separables, least_share)
        starts = np.tile(unknowns[last], (LANES, 1))
        ks = ks[last] + (ks[1] - ks[0]) * np.linspace(-0.7, 1.0, LANES)
