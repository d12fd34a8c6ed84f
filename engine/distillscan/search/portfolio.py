"""The mix of random starts. No kind wins on every state, so start number i is of kind i modulo the cycle.

An eased start climbs first on ρ less some white noise. That neighbour is more distillable, so its
witnesses have wide basins, in any basis; the climb then follows them back to ρ.
"""

import copy
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.witnesses.climb import Climbs
from ..kernels.witnesses.schmidt import balanced
from ..model.records import same_optimum
from ..model.settings import SECTOR_METHOD, Target
from . import starts
from .normal_form import normal_form, skewed
from .problem import ROUGH, Problem, best, joined
from .sector_climbs import Choose, climb_sectors
from .sectors import leading_sector, random_sector, small_sector

Draw = Callable[[np.random.Generator, Problem, int], np.ndarray]

CARRIED = 8  # at most this many ends in normal form are climbed again on ρ as given
MORE_CARRIED = 3  # times as many witnesses of a hidden state: symmetry ties them in its frame, but not on ρ
REINFLATED = 0.2  # a neighbour that is no state can pull ψ towards a product, where climbs stall
SHAKES = (0.3, 1.2)  # of a lifted witness


class Kind(NamedTuple):
    draw: Draw | None  # None: the lifted witness, shaken
    easing: float = 0.0
    normal_form: bool = False
    sector: Choose | None = None  # instead of a draw


# Any first few are a sound mix of their own.
CYCLE = (
    Kind(starts.haar),
    Kind(starts.haar, 0.35, normal_form=True),
    Kind(starts.sparse, 0.55, normal_form=True),
    Kind(starts.haar, normal_form=True),
    Kind(starts.real, 0.35, normal_form=True),
    Kind(None),
    Kind(starts.symmetric, normal_form=True),
    Kind(starts.sparse),
    Kind(starts.haar, 0.15, normal_form=True),
    Kind(starts.sparse, 0.35),
    Kind(starts.real),
    Kind(starts.symmetric, 0.35, normal_form=True),
    Kind(starts.sparse, normal_form=True),
    Kind(starts.haar, 0.55, normal_form=True),
    Kind(starts.sparse, 0.15, normal_form=True),
    Kind(starts.haar, 0.35),
)
# From three copies on, the rare witnesses lie in sectors.
_LEADING = Kind(None, normal_form=True, sector=leading_sector)
_RANDOM = Kind(None, normal_form=True, sector=random_sector)
_SMALL = Kind(None, normal_form=True, sector=small_sector)
SECTOR_CYCLE = (
    CYCLE[0], _LEADING, CYCLE[1], CYCLE[2], CYCLE[4], CYCLE[5], _SMALL, CYCLE[7],
    CYCLE[3], _LEADING, CYCLE[8], CYCLE[9], CYCLE[10], CYCLE[13], _RANDOM, CYCLE[14],
)  # fmt: skip
ONLY_SECTORS = (_LEADING, _SMALL, _SMALL, _SMALL)


def cycle_for(target: Target, copies: int) -> Sequence[Kind]:
    if copies < 3 or target.first_portfolio:
        return CYCLE
    return ONLY_SECTORS if target.settings.method == SECTOR_METHOD else SECTOR_CYCLE


def _draw(problem: Problem, kinds: Sequence[Kind], lift: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    factors = np.empty((len(problem), len(kinds), sum(problem.levels), 2), complex)
    for draw in dict.fromkeys(kind.draw for kind in kinds):
        columns = [i for i, kind in enumerate(kinds) if kind.draw is draw]
        drawn = (draw or starts.haar)(rng, problem, len(columns))
        factors[:, columns] = drawn
        if draw is None and lift is not None:
            strengths = rng.uniform(*SHAKES, (len(columns), 1, 1))
            shaken = starts.shaken(rng, problem, np.broadcast_to(lift, drawn.shape), strengths)
            factors[:, columns] = np.where(np.isnan(shaken), drawn, shaken)
    return factors


def _climb(problem: Problem, kinds: Sequence[Kind], lift: np.ndarray | None, rng: np.random.Generator) -> Climbs:
    sector_counts = Counter(kind.sector for kind in kinds if kind.sector)
    if sector_counts:
        others = _climb(problem, [kind for kind in kinds if not kind.sector], lift, rng)
        in_sectors = [climb_sectors(problem, choose, count, rng) for choose, count in sector_counts.items()]
        return joined(others, *in_sectors)
    factors = _draw(problem, kinds, lift, rng)
    easing = np.array([kind.easing for kind in kinds])
    eased = easing > 0
    if eased.any():
        ends = problem.climb(factors[:, eased], ROUGH, easing[eased])
        factors[:, eased] = balanced(ends.factors, problem.levels[0], least=REINFLATED)
    return problem.climb(factors)


def _merged(chosen: np.ndarray, of_others: Climbs, of_chosen: Climbs) -> Climbs:
    order = np.argsort(np.argsort(chosen, kind="stable"))
    return Climbs(*(np.concatenate(parts)[order] for parts in zip(of_others, of_chosen, strict=True)))


def climb_portfolio(
    problem: Problem, share: range, lift: np.ndarray | None, rng: np.random.Generator, cycle: Sequence[Kind] = CYCLE
) -> Climbs:
    """Where these starts end on ρ. `lift` (points, 1, D_A + D_B, 2) comes from one copy fewer."""
    kinds = [cycle[i % len(cycle)] for i in share]
    unbalanced = skewed(problem)
    if problem.hidden_frames():
        hidden = problem.is_hidden
        if problem.places is not None and not unbalanced.any() and not hidden.all():  # each goes as it would alone
            parts = []
            for points, own_rng in [(~hidden, copy.deepcopy(rng)), (hidden, rng)]:
                own_lift = None if lift is None else lift[points]
                parts.append(climb_portfolio(problem.select(points), share, own_lift, own_rng, cycle))
            return _merged(hidden, *parts)
        unbalanced |= hidden
    framed = [kind for kind in kinds if kind.normal_form]
    if not framed or not unbalanced.any():
        return _climb(problem, kinds, lift, rng)
    direct = _climb(problem, [kind for kind in kinds if not kind.normal_form], lift, rng)
    if problem.copies == 1:  # there the normal form costs more than the climbs, so it is a second resort
        unbalanced &= direct.values.max(axis=1, initial=-np.inf) <= 0
        if not unbalanced.any():
            return joined(direct, _climb(problem, framed, None, rng))
        if problem.places is not None and not unbalanced.all():  # each point goes the way that it would alone
            plain = _climb(problem.select(~unbalanced), framed, None, copy.deepcopy(rng))
            filtered = _in_normal_form(problem.select(unbalanced), framed, unbalanced[unbalanced], rng)
            return joined(direct, _merged(unbalanced, plain, filtered))
    return joined(direct, _in_normal_form(problem, framed, unbalanced, rng))


def _in_normal_form(
    problem: Problem, framed: Sequence[Kind], unbalanced: np.ndarray, rng: np.random.Generator
) -> Climbs:
    frame = normal_form(problem, unbalanced)
    ends = _climb(frame.problem, framed, None, rng)
    count = min(CARRIED, 1 + len(framed) // 4)
    leaders = best(ends, MORE_CARRIED * count if problem.is_hidden.any() else count)
    carried = balanced(frame.pull_back(leaders.factors), problem.levels[0])
    is_witness = (leaders.values[:, count:] > 0) & problem.is_hidden[:, None]
    carried[:, count:][~is_witness] = 0  # a climb from zero ends at once
    winner = best(problem.climb(carried))
    # Starts that met at the frame's best optimum count as reaching what it leads to on ρ.
    values = np.where(same_optimum(ends.values, leaders.values[:, :1]), winner.values, -np.inf)
    return Climbs(np.broadcast_to(winner.factors, ends.factors.shape), values, ends.evaluations)
