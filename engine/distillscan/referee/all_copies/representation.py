"""The inner space R as explicit matrices of fractions, in Gelfand and Tsetlin's basis.

Their formulas only propose the matrices: it is checked that these are a unitary representation of U(d).
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from .weights import Weight, content, moved

Pattern = tuple[Weight, ...]  # row k has k entries, from the empty row up to the highest weight
Sparse = dict[tuple[int, int], Fraction]


class Refusal(ValueError):
    """Why something is no core."""


def _patterns(top: Weight) -> Iterator[Pattern]:
    if not top:
        yield ((),)
        return
    for below in itertools.product(*(range(upper, lower - 1, -1) for upper, lower in itertools.pairwise(top))):
        for pattern in _patterns(below):
            yield (*pattern, top)


def _step(places: dict[Pattern, int], k: int, boxes: int) -> Sparse:
    """E_(k−1, k) for one box, and E_(k, k−1) for −1."""
    matrix = {}
    for pattern, column in places.items():
        own = [content(pattern[k], entry) for entry in range(k)]
        beside = [content(pattern[k + boxes], entry) for entry in range(k + boxes)]
        for entry, value in enumerate(own):
            image = (*pattern[:k], moved(pattern[k], entry, boxes), *pattern[k + 1 :])
            if image in places:
                numerator = -boxes * math.prod(value - other for other in beside)
                denominator = math.prod(value - other for other in own if other != value)
                matrix[places[image], column] = Fraction(numerator, denominator)
    return matrix


def _commutator(first: Sparse, second: Sparse) -> Sparse:
    total: Sparse = defaultdict(Fraction)
    for left, right, sign in [(first, second, 1), (second, first, -1)]:
        rows = defaultdict(list)
        for (middle, column), value in right.items():
            rows[middle].append((column, value))
        for (row, middle), value in left.items():
            for column, other in rows[middle]:
                total[row, column] += sign * value * other
    return {place: value for place, value in total.items() if value}


def _squared_norms(generators: dict[tuple[int, int], Sparse], d: int) -> dict[int, Fraction]:
    """Of the orthogonal basis vectors, such that E_ji is the adjoint of E_ij."""
    steps = [(place, k) for k in range(1, d) for place in generators[k - 1, k]]
    norms = {0: Fraction(1)}
    for (higher, lower), k in sorted(steps):  # a raised pattern comes earlier
        norm = norms[higher] * generators[k - 1, k][higher, lower] / generators[k, k - 1][lower, higher]
        if not 0 < norm == norms.setdefault(lower, norm):
            raise Refusal("its inner space is not unitary")
    return norms


class Representation:
    """`generators[i, j]` is E_ij."""

    def __init__(self, highest: Weight) -> None:
        d = len(highest)
        places = {pattern: place for place, pattern in enumerate(_patterns(highest))}
        weights = [[sum(pattern[k + 1]) - sum(pattern[k]) for k in range(d)] for pattern in places]
        generators = {}
        for k in range(d):
            generators[k, k] = {(place, place): Fraction(weight[k]) for place, weight in enumerate(weights)}
        for k in range(1, d):
            generators[k - 1, k] = _step(places, k, 1)
            generators[k, k - 1] = _step(places, k, -1)
        for i, j in itertools.product(range(1, d), repeat=2):  # in finite dimension, these imply all other relations
            gaps = {(place, place): weight[i - 1] - weight[i] for place, weight in enumerate(weights)}
            expected = {place: gap for place, gap in gaps.items() if gap and i == j}
            if _commutator(generators[i - 1, i], generators[j, j - 1]) != expected:
                raise Refusal("its inner space is no representation")
        for distance in range(2, d):
            for i in range(d - distance):
                j = i + distance
                generators[i, j] = _commutator(generators[i, i + 1], generators[i + 1, j])
                generators[j, i] = _commutator(generators[j, i + 1], generators[i + 1, i])
        self.levels = len(places)
        self.generators = generators
        self.squared_norms = _squared_norms(generators, d)
