"""A small A for the lemma, with A and ρ + A separable.

The reduction form holds for ρ − kA up to some k. Near that k it leaves no slack for a larger A than is needed.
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
