"""What a squares certificate will cost, from the symmetry of one copy. It counts operations, never time."""

import itertools
from typing import NamedTuple

import numpy as np

from ...model.effort import Effort
from ...referee.squares.moments import CONES
from ...symmetry.charges import Charges
from ...symmetry.permutations import Steps
from .admm import MEMORY, STRETCH
from .unknowns import Unknowns

USUAL_STRETCHES = 2
MOST_FOR_INTERIOR = 600  # real unknowns; beyond that, ADMM is faster
MOST_MOMENTS_COUNTED = 200_000  # of one copy; beyond that, finding their orbits is itself a cost


class Forecast(NamedTuple):
    """Seconds are nominal, for one core."""

    setting_up: float  # and the referee's check
    stretch: float
    memory: float  # bytes
    stored: float  # bytes in a file
    is_small: bool  # enough for the interior-point method

    @property
    def seconds(self) -> float:
        return self.setting_up + self.stretch * (1 if self.is_small else USUAL_STRETCHES)

    def is_within(self, effort: Effort) -> bool:
        return self.seconds <= effort.seconds and self.memory <= effort.memory


def _block_sizes(unknowns: Unknowns, power: int) -> np.ndarray:
    sizes = []
    for cone in CONES:
        of_one_copy = [len(rows) for rows, _ in unknowns.representatives(cone)]
        share = 0.6 if cone.is_symmetric else len(cone.parts)
        sizes += [share * np.prod(pick) for pick in itertools.combinations_with_replacement(of_one_copy, power)]
    return np.array(sizes)


def forecast(charges: Charges, steps: Steps, is_real: bool, power: int) -> Forecast:
    unknowns = Unknowns(charges, steps)
    conserving = float((np.bincount(charges.labels(1, 1)) ** 2).sum())
    orbits = len(unknowns) / 2 if conserving <= MOST_MOMENTS_COUNTED else conserving
    count = 2 * orbits if power == 1 else orbits * (orbits + 1)
    moments = conserving**power
    sizes = _block_sizes(unknowns, power)
    entries = float((sizes**2).sum())
    parts = 1 if is_real else 2

    setting_up = 5e-6 * moments + 2e-6 * entries + 1e-3 * len(sizes)
    longest_step = max((len(step) for step in steps), default=2)
    memory = 200 * moments * longest_step + 2000 * count + 300 * entries
    stored = 4 * parts * (entries + 4 * count)
    if parts * count <= MOST_FOR_INTERIOR:
        memory += 16 * count * sizes.max() ** 2
        return Forecast(setting_up + 0.1, 7e-7 * (parts * count) ** 2, memory, stored, True)
    iteration = parts * (1.6e-7 * entries + 2.5e-10 * float((sizes**3).sum()))
    return Forecast(setting_up, STRETCH * iteration, memory + (2 * MEMORY + 12) * 8 * parts * entries, stored, False)
