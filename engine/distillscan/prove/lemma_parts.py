"""A small A for the lemma, with A and ρ + A separable.

The reduction form holds for ρ − kA up to some k. Near that k it leaves no room for a larger A than is needed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.settings import LANES
from ..referee.lemma import Separables
from .attempt import Attempt

EVALUATIONS = 1500
# For each round: the residual below which the form is taken to hold, and the share below.
ROUNDS = ((5e-3, 0.45), (2e-3, 0.85), (8e-4, 0.95), (3e-4, 0.98), (1e-4, 1.0))


class LemmaParts(NamedTuple):
    separables: Separables  # for one point
    least_share: float  # of this A, that the best one could amount to


def ever_smaller_parts(attempt: Attempt, point: int, low: float, high: float) -> Iterator[LemmaParts]:
    """From narrowing down that k between these two, with one value in each lane."""
    points = np.full(LANES, point)
    no_slack = np.zeros(LANES)
    endless = np.full(LANES, np.inf)
    ks = np.linspace(low, high, LANES)
    starts = attempt.starts(ks + 1)
    for residual, least_share in ROUNDS:
        ends, _ = attempt.descend(points, ks + 1, no_slack, endless, starts, EVALUATIONS)
        fitting = np.flatnonzero(ends.loss < residual**2)
        if not len(fitting):
            return
        last = fitting[-1]
        _, separables = attempt.parts(ends.points[last : last + 1], ks[last : last + 1] + 1)
        if separables:
            yield LemmaParts(separables, least_share)
        starts = np.tile(ends.points[last], (LANES, 1))
        ks = ks[last] + (ks[1] - ks[0]) * np.linspace(-0.7, 1.0, LANES)
