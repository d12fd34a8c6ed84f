"""R ⊗ conj R, which is the space of operators on R: its irreducible parts, and how R's own generators join them.

The sums that take the time are in whole numbers, so a vector is some of those and one fraction that scales them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from .representation import Refusal, Representation
from .weights import Weight, content, dimension, moved, neighbours, squared_norm

MOST_PARTS = 600  # the time grows faster than their number

Entries = dict[tuple[int, int], int]
Row = tuple[int, Weight]  # a part's number, and its weight with one box more


class Operator(NamedTuple):
    """On R."""

    entries: Entries
    scale: Fraction


ZERO = Operator({}, Fraction(1))
Vector = list[Operator]  # in R ⊗ conj R ⊗ V: one operator for each level of V


class Part(NamedTuple):
    weight: Weight
    highest: Operator
    squared_norm: Fraction


def _combination(terms: Iterable[tuple[Fraction | int, Operator]]) -> Operator:
    scaled = [(factor * operator.scale, operator.entries) for factor, operator in terms if factor and operator.entries]
    denominator = math.lcm(*(scale.denominator for scale, _ in scaled))
    total: Entries = defaultdict(int)
    for scale, entries in scaled:
        factor = int(scale * denominator)
        for place, value in entries.items():
            total[place] += factor * value
    common = math.gcd(*total.values()) or 1
    return Operator({place: value // common for place, value in total.items() if value}, Fraction(common, denominator))


class _Algebra:
    """Products with the generators, and the trace's inner product."""

    def __init__(self, space: Representation) -> None:
        values = [value for matrix in space.generators.values() for value in matrix.values()]
        self._denominator = math.lcm(*(value.denominator for value in values))
        self._columns: dict[tuple[int, int], list[list[tuple[int, int]]]] = {}
        self._rows: dict[tuple[int, int], list[list[tuple[int, int]]]] = {}
        for name, matrix in space.generators.items():
            self._columns[name] = [[] for _ in range(space.levels)]
            self._rows[name] = [[] for _ in range(space.levels)]
            for (row, column), value in matrix.items():
                self._columns[name][column].append((row, int(value * self._denominator)))
                self._rows[name][row].append((column, int(value * self._denominator)))
        norms = [space.squared_norms[level] for level in range(space.levels)]
        numerators = math.lcm(*(norm.numerator for norm in norms))
        denominators = math.lcm(*(norm.denominator for norm in norms))
        self._norms = [int(norm * denominators) for norm in norms]
        self._inverse_norms = [int(numerators / norm) for norm in norms]
        self._trace_scale = Fraction(1, numerators * denominators * space.levels)

    def inner(self, first: Operator, second: Operator) -> Fraction:
        """tr(X†Y)/r."""
        total = 0
        for (row, column), value in first.entries.items():
            total += value * second.entries.get((row, column), 0) * self._norms[row] * self._inverse_norms[column]
        return total * first.scale * second.scale * self._trace_scale

    def _acted(self, name: tuple[int, int], operator: Operator, on_both: bool) -> Operator:
        """EX, or with `on_both` EX − XE."""
        columns = self._columns[name]
        rows = self._rows[name]
        product: Entries = defaultdict(int)
        for (row, column), value in operator.entries.items():
            for other, factor in columns[row]:
                product[other, column] += factor * value
            if on_both:
                for other, factor in rows[column]:
                    product[row, other] -= factor * value
        return Operator(product, operator.scale / self._denominator)

    def coupled(self, vector: Vector, level: int, on_both: bool) -> Operator:
        """One level of A x, or with `on_both` of Ω x."""
        return _combination((1, self._acted((q, level), own, on_both)) for q, own in enumerate(vector))

    def with_box(self, part: Part, row: int) -> Vector:
        """The highest vector that has a box more in this row. It is the part's own at that level, and zero beyond."""
        norm = squared_norm(part.weight, moved(part.weight, row, 1))  # the projections divide that level by it
        vector = [*[ZERO] * row, _combination([(norm, part.highest)])]
        for upper in neighbours(part.weight, 1):
            if upper < row:  # project out the part that has its box there
                unwanted = content(part.weight, upper)
                share = Fraction(1, content(part.weight, row) - unwanted)
                vector = [
                    _combination([(share, self.coupled(vector, level, True)), (-unwanted * share, own)])
                    for level, own in enumerate(vector)
                ]
        return vector


class Decomposition:
    """Part 0 is u, the identity. `coupling[column][row]` is the matrix of A = Σ E_qp ⊗ |p⟩⟨q| between the rows.

    Applying A to the highest vectors of the parts found so far shows further ones, until none is left.
    """

    def __init__(self, highest: Weight, tell: Callable[[float], None]) -> None:
        space = Representation(highest)
        self._algebra = _Algebra(space)
        self._d = len(highest)
        self._vectors: dict[Row, Vector] = {}
        self.levels = space.levels
        self.parts: list[Part] = []
        self.coupling: dict[Row, dict[Row, Fraction]] = {}
        self._add_part((0,) * self._d, Operator({(level, level): 1 for level in range(space.levels)}, Fraction(1)))
        covered = 0
        for number, part in enumerate(self.parts):  # the list grows on the way
            for larger in neighbours(part.weight, 1).values():
                self.coupling[number, larger] = self._column((number, larger))
            covered += dimension(part.weight)
            tell(covered / space.levels**2)
        if covered != space.levels**2:
            raise Refusal("the parts of its inner space do not add up")
        self._vectors.clear()

    def _add_part(self, weight: Weight, highest: Operator) -> Fraction:
        """Its whole numbers are scaled by the power of two that takes its norm nearest to 1. Returns what was lost."""
        if len(self.parts) == MOST_PARTS:
            raise Refusal(f"its inner space has more than {MOST_PARTS} irreducible parts")
        whole = Operator(highest.entries, Fraction(1))
        norm = self._algebra.inner(whole, whole)
        scale = Fraction(2) ** -((norm.numerator.bit_length() - norm.denominator.bit_length()) // 2)
        part = Part(weight, Operator(highest.entries, scale), norm * scale**2)
        for row, larger in neighbours(weight, 1).items():
            self._vectors[len(self.parts), larger] = self._algebra.with_box(part, row)
        self.parts.append(part)
        return highest.scale / scale

    def _shares(self, weight: Weight, highest: Operator) -> dict[int, Fraction]:
        """A highest vector as a sum of the parts' own. What is left over is a new part."""
        shares = {}
        for number, part in enumerate(self.parts):
            if part.weight == weight:
                shares[number] = self._algebra.inner(part.highest, highest) / part.squared_norm
        rest = _combination([(1, highest), *((-share, self.parts[number].highest) for number, share in shares.items())])
        if rest.entries:
            number = len(self.parts)
            shares[number] = self._add_part(weight, rest)
        return shares

    def _column(self, column: Row) -> dict[Row, Fraction]:
        """From the last level of V to the first: what is left at each is a highest vector of R ⊗ conj R."""
        _, larger = column
        entries: dict[Row, Fraction] = {}
        for level in reversed(neighbours(larger, -1)):
            known = [(-share, self._vectors[row][level]) for row, share in entries.items()]
            rest = _combination([(1, self._algebra.coupled(self._vectors[column], level, False)), *known])
            shares = self._shares(moved(larger, level, -1), rest)
            entries |= {(number, larger): share for number, share in shares.items()}
        return entries
