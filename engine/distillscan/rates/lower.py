"""Finding the protocol with the highest yield.

The climbs turn with the local bases, and so do all their starts but the random ones, which favour no basis.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.rates.yields import EXCESS, HASH_A, HASH_B, RECURRENCE
from ..model.rates import MOST_CLIMBED_LEVELS, Recipe
from ..states.entropies import marginals
from ..states.state import dagger
from .filters import LOOK, ROUGH, Copies, End, Filters

RANDOM_STARTS = 8  # that keep qubits; other sizes get fewer
DRAWN_LEVELS = 400  # the levels of several copies, times their random starts that keep more
FEW_LEVELS = 256  # of the copies together; with more there are fewer starts
MOST_KEPT = 8  # levels on a side
MOST_KEPT_OF_COPIES = 4
DISTINCT = 1e-3  # relative, for the values of rough climbs to count as different summits
MOST_SUMMITS = 3
PROMISING = 0.9  # of the best yield, for a climb to be finished
NEGLIGIBLE = 1e-9  # a hashing yield that filters near a product state have by rounding alone


class Candidate(NamedTuple):
    estimate: float  # ebits a copy, for the matrix as given
    recipe: Recipe


def _leave_qubits(filters: Filters) -> bool:
    return len(filters[0]) == len(filters[1]) == 2


def _random_filters(levels: tuple[int, int], kept: tuple[int, int], rng: np.random.Generator) -> Filters:
    a, b = (rng.normal(size=(rows, 2 * columns)).view(complex) for rows, columns in zip(kept, levels, strict=True))
    return a, b


def _natural_bases(copies: Copies) -> list[Filters]:
    """The Schmidt bases, as rows, of the vectors that break each side's reduction criterion most."""
    levels_a, levels_b = copies.levels
    on_a, on_b = marginals(copies.matrix, copies.levels)
    bases = []
    for reduced in (np.kron(on_a, np.eye(levels_b)), np.kron(np.eye(levels_a), on_b)):
        vector = np.linalg.eigh(reduced - copies.matrix)[1][:, 0]
        left, _, right = np.linalg.svd(vector.reshape(copies.levels))
        bases.append((dagger(left), right.conj()))
    return bases


def _summits(ends: Sequence[End], floor: float = 0.0) -> list[End]:
    """The best few that differ, best first."""
    summits: list[End] = []
    for end in sorted(ends, key=lambda end: -end.value):
        if end.value > floor and (not summits or end.value < (1 - DISTINCT) * summits[-1].value):
            summits.append(end)
    return summits[:MOST_SUMMITS]


def _recurrence_ends(copies: Copies, starts: Sequence[Filters]) -> list[End]:
    """Each number of rounds has its own summit, so those beside the best are tried too."""
    ends = [copies.climb(start, RECURRENCE, effort) for start in starts for effort in (LOOK, ROUGH)]
    for best in _summits(ends)[:1]:
        for rounds in (best.rounds - 1, best.rounds + 1):
            if rounds >= 0:
                ends.append(copies.climb(best.filters, RECURRENCE, ROUGH, rounds))
    return _summits(ends)


def _hashing_ends(copies: Copies, starts: Sequence[Filters]) -> list[End]:
    return _summits([copies.climb(start, goal, ROUGH) for start in starts for goal in (HASH_A, HASH_B)], NEGLIGIBLE)


def _larger_sizes(copies: Copies) -> list[tuple[int, int]]:
    """How many levels filters keep, where that is more than a qubit each."""
    most = MOST_KEPT if copies.count == 1 else MOST_KEPT_OF_COPIES
    levels_a, levels_b = copies.levels
    sides = [side for side in (3, min(copies.levels), max(copies.levels)) if copies.count == 1 or side <= most]
    sizes = {(min(side, levels_a, most), min(side, levels_b, most)) for side in sides}
    return sorted(sizes - {(2, 2)})


def _fresh_ends(copies: Copies, given: Sequence[Filters], rng: np.random.Generator) -> list[End]:
    is_small = len(copies.matrix) <= FEW_LEVELS
    count = RANDOM_STARTS if is_small else RANDOM_STARTS // 4
    bases = _natural_bases(copies) if is_small else []
    starts = [*filter(_leave_qubits, given), *((a[:2], b[:2]) for a, b in bases)]
    randoms = [_random_filters(copies.levels, (2, 2), rng) for _ in range(count)]
    entangled = _summits([copies.climb(start, EXCESS, ROUGH) for start in (*starts, *randoms)])
    starts += [end.filters for end in entangled]
    hashing = _hashing_ends(copies, starts)
    ends = _recurrence_ends(copies, starts + [end.filters for end in hashing[:1]])
    larger = [start for start in given if not _leave_qubits(start)]
    sizes = _larger_sizes(copies)
    for kept in sizes:
        larger += [(a[: kept[0]], b[: kept[1]]) for a, b in bases]
        if copies.count == 1:
            larger += [_random_filters(copies.levels, kept, rng) for _ in range(count // 4)]
    if copies.count > 1 and is_small:  # a climb can drop levels, so the largest size serves for all
        draws = min(RANDOM_STARTS, DRAWN_LEVELS // len(copies.matrix))
        larger += [_random_filters(copies.levels, sizes[-1], rng) for _ in range(draws)]
    return ends + hashing + _hashing_ends(copies, larger) + entangled[:1]


def _carried_ends(copies: Copies, starts: Sequence[Filters]) -> list[End]:
    return _recurrence_ends(copies, list(filter(_leave_qubits, starts))) + _hashing_ends(copies, starts)


def _candidates(copies: Copies, ends: Sequence[End], to_beat: float) -> Iterator[Candidate]:
    yields = [end.value for end in ends if end.goal != EXCESS]
    bar = PROMISING * max([to_beat * copies.count, *yields])
    for end in ends:
        if end.goal == EXCESS:  # it bears the largest δ, but no yield of its own
            end = end._replace(value=copies.climb(end.filters, RECURRENCE, LOOK).value)
        elif end.value > bar:
            end = copies.finished(end)
        if end.value > 0:
            yield Candidate(end.value / copies.count, copies.recipe(end))


def candidates(
    rho: np.ndarray,
    dims: tuple[int, int],
    count: int,
    starts: Sequence[Filters],
    to_beat: float,
    rng: np.random.Generator | None,
) -> Iterator[Candidate]:
    """Protocols whose filters take `count` copies of a positive ρ. Without `rng`, only the given starts are climbed."""
    if len(rho) ** count <= MOST_CLIMBED_LEVELS:
        copies = Copies.whole(rho, dims, count)
        ends = _fresh_ends(copies, starts, rng) if rng else _carried_ends(copies, starts)
        yield from _candidates(copies, ends, to_beat)
        return
    for start in starts:
        copies = Copies.on_planes(rho, dims, count, start)
        yield from _candidates(copies, _carried_ends(copies, [copies.restricted(start)]), to_beat)
