"""Ways to split many parties into two sides. Parties count from 0, party 0 leftmost."""

import functools
import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, brief

_SIDE = r"\s*([0-9]{1,3}(?:\s*,\s*[0-9]{1,3})*)\s*"


@dataclass(frozen=True)
class Cut:
    """`a` against `b`. For a pair, the parties that measure are carried along after B's."""

    a: tuple[int, ...]
    b: tuple[int, ...]
    measured: tuple[int, ...] = ()

    @property
    def label(self) -> str:
        return "|".join(",".join(map(str, side)) for side in (self.a, self.b))

    def parties(self, dims: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The dimension of each party on either side."""
        return tuple(dims[i] for i in self.a), tuple(dims[i] for i in self.b + self.measured)

    def dims(self, dims: tuple[int, ...]) -> tuple[int, int]:
        dims_a, dims_b = self.parties(dims)
        return math.prod(dims_a), math.prod(dims_b)

    def regroup(self, matrices: np.ndarray, dims: tuple[int, ...]) -> np.ndarray:
        """A batch of matrices with the parties in this cut's order."""
        order = [1 + party for party in self.a + self.b + self.measured]
        tensors = matrices.reshape(-1, *dims, *dims).transpose(0, *order, *(len(dims) + axis for axis in order))
        return tensors.reshape(matrices.shape)


@functools.cache
def all_cuts(parties: int) -> tuple[Cut, ...]:
    """The smaller side first; of equal sides, the one with party 0."""
    sides = (side for size in range(1, parties // 2 + 1) for side in itertools.combinations(range(parties), size))
    cuts = (Cut(side, tuple(i for i in range(parties) if i not in side)) for side in sides)
    return tuple(cut for cut in cuts if len(cut.a) < len(cut.b) or 0 in cut.a)


def _parse_side(text: str) -> tuple[int, ...]:
    return tuple(sorted(map(int, text.split(","))))


def _parse_cut(text: Any, parties: int) -> Cut:
    sides = re.fullmatch(rf"{_SIDE}\|{_SIDE}", text) if isinstance(text, str) else None
    a = _parse_side(sides[1]) if sides else ()
    b = _parse_side(sides[2]) if sides else ()
    if sorted(a + b) != list(range(parties)):
        example = all_cuts(parties)[0].label
        raise InputError(
            f"a cut names each of the parties 0 to {parties - 1} once, as in {example!r}, not {brief(text)}"
        )
    return Cut(a, b)


def _parse_pair(given: Any, parties: int) -> Cut:
    text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    pair = [int(word) for word in text.split(",")] if re.fullmatch(_SIDE, text) else []
    if len(set(pair)) != 2 or len(pair) != 2 or max(pair) >= parties:
        raise InputError(f"a pair names two different parties from 0 to {parties - 1}, as in 0,1, not {brief(given)}")
    return Cut((pair[0],), (pair[1],), tuple(i for i in range(parties) if i not in pair))


def choose_cuts(parties: int, cut: Any = None, pair: Any = None) -> list[Cut]:
    """From one cut or pair, or a list of them; with neither, every cut."""
    if cut is not None and pair is not None:
        raise InputError("give a cut or a pair, not both: a pair fixes its own cut")
    if pair is not None:
        several = isinstance(pair, list | tuple) and all(isinstance(item, list | tuple | str) for item in pair)
        pairs = pair if several else [pair]
        cuts = [_parse_pair(given, parties) for given in pairs]
    elif cut is not None:
        texts = cut if isinstance(cut, list | tuple) else [cut]
        cuts = [_parse_cut(text, parties) for text in texts]
    else:
        return list(all_cuts(parties))
    distinct = {frozenset([chosen.a, chosen.b]) for chosen in cuts}
    if not cuts or len(distinct) < len(cuts):
        raise InputError(f"give at least one cut or pair, and none twice, not {brief(pair or cut)}")
    return cuts
