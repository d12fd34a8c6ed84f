"""Climbs that start in a sector: in its own coordinates where that is cheaper, else in the full space."""

import functools
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..kernels.numerics.lbfgs import Rules
from ..kernels.runtime.threads import one_blas_thread
from ..kernels.witnesses.climb import Climbs
from ..kernels.witnesses.schmidt import balanced
from ..kernels.witnesses.sector import climb_in_sector
from ..model.settings import LANES
from .irreps import restricted_power
from .problem import SEARCH, Problem, joined
from .sectors import MOST_IN_GROUP, Sector, leading_sector
from .starts import complex_draw

Choose = Callable[[tuple[int, int], int, np.random.Generator], Sector]

FULL_SPACE = 4096  # amplitudes up to which a climb is too quick for a sector's own coordinates to pay
FEWEST_CLIMBS = 32  # in the leading sector, which can have several optima; a start is then the best of a few
MOST_SECTORS = 12  # in one batch of starts


class SectorOperators:
    """One state's H^⊗k between subspaces, each worked out once."""

    def __init__(self, operator: np.ndarray, dims: tuple[int, int]) -> None:
        self._operator = operator if operator.imag.any() else operator.real
        self._dims = dims
        self._known: dict[tuple, np.ndarray] = {}

    def _block(self, bra: tuple, ket: tuple) -> np.ndarray:
        if bra > ket:
            return self._block(ket, bra).conj().T
        if (bra, ket) not in self._known:
            if sum(block.size for block in self._known.values()) > MOST_IN_GROUP**2:
                self._known.clear()
            self._known[bra, ket] = restricted_power(self._operator, self._dims, bra, ket)
        return self._known[bra, ket]

    def climb(
        self, sector: Sector, starts: np.ndarray, rules: Rules = SEARCH, threads: int = 1
    ) -> tuple[np.ndarray, ...]:
        blocks = [self._block(group[bra], group[ket]) for bra in (0, 1) for ket in (0, 1) for group in sector.groups]
        shares_space = [sector.shares_space(side) for side in (0, 1)]
        return climb_in_sector(blocks, sector.sizes, shares_space, starts, rules, threads)


def _starts(problem: Problem, sector: Sector, count: int, rng: np.random.Generator) -> np.ndarray:
    vectors = sector.split(complex_draw(rng, problem, count, sum(sector.lengths)))
    return np.concatenate([vector / np.linalg.norm(vector, axis=-1, keepdims=True) for vector in vectors], axis=-1)


def _in_own_coordinates(problem: Problem, jobs: list[tuple[Sector, int, np.ndarray]]) -> Climbs:
    """For each sector, so many starts, each of which is the best of its share of the climbs."""
    by_point = []
    for point, operator in enumerate(problem.operators):
        operators = SectorOperators(operator, problem.dims)
        ends = []
        for sector, count, starts in jobs:
            points, values, evaluations = operators.climb(sector, starts[point], threads=problem.threads)
            shares = np.array_split(np.arange(len(values)), count)
            winners = [share[values[share].argmax()] for share in shares]
            ends.append((sector.factors(points[winners]), values[winners], evaluations[winners]))
        by_point.append(list(map(np.concatenate, zip(*ends, strict=True))))
    factors, values, evaluations = map(np.array, zip(*by_point, strict=True))
    return Climbs(balanced(factors, problem.levels[0]), values, evaluations)


def climb_sectors(problem: Problem, choose: Choose, count: int, rng: np.random.Generator) -> Climbs:
    """So many starts, dealt out among a few sectors."""
    chosen = [choose(problem.dims, problem.copies, rng) for _ in range(min(count, MOST_SECTORS))]
    shares = Counter(chosen[i % len(chosen)] for i in range(count))
    jobs = []
    in_full = []
    ends = []
    with one_blas_thread():
        for sector, share in shares.items():
            if problem.order**problem.copies > FULL_SPACE and sector.is_small:
                climbs = max(share, LANES)
                if choose is leading_sector:
                    climbs = max(climbs, FEWEST_CLIMBS * share // count)
                jobs.append((sector, share, _starts(problem, sector, climbs, rng)))
            else:
                in_full.append(sector.factors(_starts(problem, sector, share, rng)))
        if jobs:
            ends.append(Climbs(*problem.once(functools.partial(_in_own_coordinates, problem, jobs))))
    if in_full:
        ends.append(problem.climb(balanced(np.concatenate(in_full, axis=1), problem.levels[0], least=1.0)))
    return joined(*ends)
