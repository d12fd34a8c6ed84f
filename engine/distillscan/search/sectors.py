"""Sectors: planes that permutations of the copies map to themselves.

Permuting the copies on both sides leaves H^⊗n unchanged, for every state, so a climb keeps the symmetry that it starts
with. A sector splits the copies into groups. In each group, each of the four vectors of ψ = a₀ ⊗ b₀ + a₁ ⊗ b₁ lies
in a subspace of `irreps`.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..caching import cached_property
from .irreps import Tableau, dimension, expand

Group = tuple[tuple[Tableau, Tableau], tuple[Tableau, Tableau]]  # by column, then by side

MOST_IN_GROUP = 2600  # amplitudes of one column in one group; H^⊗k is held as a dense matrix on them
MOST_IN_ALL = 2**16
TRIES = 100
GAIN = 8  # the fewest times that an evaluation in own coordinates must be cheaper
MOST_WORK = 2.5e7  # multiplications in one evaluation
ODD_SHARE = 0.75  # of groups in which ψ is antisymmetric, as in every witness known to need a sector
_TWO_DIMENSIONAL = {3: ((0, 1, -1), (0, -1, 1)), 4: ((0, 1, -1, 0), (0, -1, 1, 0))}


def _signed(tableau: Tableau, sign: int) -> Tableau:
    return tuple(sign * content for content in tableau)


def _group(columns: tuple[Tableau, Tableau], sign: int) -> Group:
    """A's two columns, and B's the same times a sign."""
    first, second = ((tableau, _signed(tableau, sign)) for tableau in columns)
    return first, second


@dataclass(frozen=True)
class Sector:
    dims: tuple[int, int]
    groups: tuple[Group, ...]

    @cached_property
    def sizes(self) -> np.ndarray:
        """(column, side, group): the coordinates of each vector in each group."""
        spaces = [[list(map(dimension, self.dims, column)) for column in group] for group in self.groups]
        return np.moveaxis(np.array(spaces), 0, 2)

    def shares_space(self, side: int) -> bool:
        """Whether that side's two columns lie in one subspace. Otherwise they are orthogonal."""
        return all(group[0][side] == group[1][side] for group in self.groups)

    @property
    def lengths(self) -> list[int]:
        """Of a₀, b₀, a₁ and b₁, which lie end to end in a point."""
        return self.sizes.prod(axis=2).ravel().tolist()

    @property
    def exists(self) -> bool:
        for side in range(2):
            fewest = 2 if self.shares_space(side) else 1  # dimensions that two independent columns need
            if min(self.lengths[side::2]) < fewest:
                return False
        return True

    @cached_property
    def is_small(self) -> bool:
        """Whether a climb in its own coordinates pays."""
        steps = (
            dimension(self.dims[0], a[:k]) * dimension(self.dims[1], b[:k])
            for group in self.groups
            for a, b in group
            for k in range(1, len(a) + 1)
        )
        order = math.prod(self.dims)
        copies = sum(len(group[0][0]) for group in self.groups)
        widths = self.sizes.prod(axis=1)
        widest = math.prod(widths.max(axis=0).tolist())
        own_work = 2 * widest * int(widths.sum())
        full_work = (copies * order + 6) * order**copies
        pays = own_work <= min(MOST_WORK, full_work / GAIN)
        return pays and widest <= MOST_IN_ALL and max(steps) <= MOST_IN_GROUP

    def split(self, points: np.ndarray) -> list[np.ndarray]:
        return np.split(points, np.cumsum(self.lengths[:-1]), axis=-1)

    def factors(self, points: np.ndarray) -> np.ndarray:
        """A above B, in the full space. Leading axes are a batch."""
        vectors = []
        for place, vector in enumerate(self.split(points.reshape(-1, points.shape[-1]))):
            column, side = divmod(place, 2)
            for group, size in reversed(list(zip(self.groups, self.sizes[column, side], strict=True))):
                levels = expand(vector.reshape(len(vector), -1, size), self.dims[side], group[column][side])
                vector = levels.swapaxes(1, 2).reshape(len(vector), -1)  # so that the next group comes last
            vectors.append(vector)
        factors = np.stack([np.hstack(vectors[:2]), np.hstack(vectors[2:])], axis=-1)
        return factors.reshape(*points.shape[:-1], -1, 2)


def _random_group(size: int, rng: np.random.Generator) -> Group:
    row = tuple(range(size))
    patterns = [(_signed(row, first), _signed(row, second)) for first in (1, -1) for second in (1, -1)]
    if size in _TWO_DIMENSIONAL:
        patterns.append(_TWO_DIMENSIONAL[size])
    columns = patterns[rng.integers(len(patterns))]
    sign = -1 if rng.random() < ODD_SHARE else 1
    return _group(columns, sign)


def _random_groups(dims: tuple[int, int], copies: int, rng: np.random.Generator) -> list[Group]:
    """Large groups are favoured."""
    groups: list[Group] = []
    while copies:
        group = _random_group(int(rng.integers(1, copies + 1, 2).max()), rng)
        if min(Sector(dims, (group,)).lengths):
            groups.append(group)
            copies -= len(group[0][0])
    return groups


def _first_fit(draw: Callable[[], Sector], small: bool = True) -> Sector:
    """One that exists and, if that is wanted and a few tries find one, is small."""
    existing = (sector for sector in iter(draw, None) if sector.exists)
    first = next(existing)
    tries = itertools.chain([first], itertools.islice(existing, TRIES))
    return next((sector for sector in tries if not small or sector.is_small), first)


def leading_sector(dims: tuple[int, int], copies: int, rng: np.random.Generator) -> Sector:
    """ψ = s ⊗ a′ + a ⊗ s′, with s symmetric and a antisymmetric, on as many copies as the levels allow."""
    row = tuple(range(min(copies, *dims)))
    lead = _group((row, _signed(row, -1)), -1)
    return _first_fit(lambda: Sector(dims, (lead, *_random_groups(dims, copies - len(row), rng))))


def random_sector(dims: tuple[int, int], copies: int, rng: np.random.Generator) -> Sector:
    return _first_fit(lambda: Sector(dims, tuple(_random_groups(dims, copies, rng))), small=False)


def small_sector(dims: tuple[int, int], copies: int, rng: np.random.Generator) -> Sector:
    """With three copies the sectors are few and all within reach, so none is favoured."""
    return _first_fit(lambda: Sector(dims, tuple(_random_groups(dims, copies, rng))), small=copies > 3)
