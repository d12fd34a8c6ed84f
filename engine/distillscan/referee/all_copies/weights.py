"""Irreducible representations of U(d), named by their highest weights, and what one box more or less does to them.

ψ^a takes the representation κ + e_a into κ ⊗ V. Rows count from 0.
"""

import functools
import itertools
from fractions import Fraction

Weight = tuple[int, ...]
Path = tuple[Weight, ...]  # each differs from the last by one box


def moved(weight: Weight, row: int, boxes: int) -> Weight:
    return (*weight[:row], weight[row] + boxes, *weight[row + 1 :])


def is_dominant(weight: Weight) -> bool:
    return all(upper >= lower for upper, lower in itertools.pairwise(weight))


@functools.cache
def neighbours(weight: Weight, boxes: int) -> dict[int, Weight]:
    """Pieri's rule: the parts of κ ⊗ V for one box, and of κ ⊗ conj V for −1, by the row that changes."""
    changed = {row: moved(weight, row, boxes) for row in range(len(weight))}
    return {row: other for row, other in changed.items() if is_dominant(other)}


def changed_row(first: Weight, second: Weight) -> int:
    return next(row for row in range(len(first)) if first[row] != second[row])


def content(weight: Weight, row: int) -> int:
    """The eigenvalue of Ω on the part of κ ⊗ V that has a box more in this row."""
    return weight[row] - row


@functools.cache
def dimension(weight: Weight) -> int:
    """Weyl's formula."""
    ratio = Fraction(1)
    for upper, lower in itertools.combinations(range(len(weight)), 2):
        ratio *= Fraction(content(weight, upper) - content(weight, lower), lower - upper)
    return int(ratio)


@functools.cache
def squared_norm(smaller: Weight, larger: Weight) -> Fraction:
    """n = Σ ψ_i† ψ_i."""
    row = changed_row(smaller, larger)
    norm = Fraction(1)
    for upper in range(row):
        gap = content(smaller, upper) - content(smaller, row)
        norm *= Fraction(gap, gap - 1)
    return norm


def swapped(path: Path) -> dict[Path, Fraction]:
    """What exchanging the two copies of V does to ψ^a ψ^b, for a path that adds two boxes."""
    start, middle, end = path
    first = changed_row(start, middle)
    second = changed_row(middle, end)
    gap = Fraction(content(middle, second) - content(start, first))
    if abs(gap) == 1:
        return {path: gap}
    other = (start, moved(start, second, 1), end)
    return {path: 1 / gap, other: Fraction(1) if first > second else 1 - 1 / gap**2}


@functools.cache
def _valleys(left: Weight, peak: Weight, right: Weight) -> dict[Weight, Fraction]:
    """ψ_i ψ_k†, by way of the peak, as a sum of ψ_k† ψ_i, by way of these."""
    if left != right:
        return {tuple(map(min, left, right)): Fraction(1)}
    added = content(left, changed_row(left, peak))
    share = squared_norm(left, peak) * Fraction(dimension(peak), dimension(left) ** 2)
    return {
        valley: share * dimension(valley) / (squared_norm(valley, left) * (added - content(valley, row)))
        for row, valley in neighbours(left, -1).items()
    }


@functools.cache
def transposed(path: Path) -> dict[Path, Fraction]:
    """ψψψ†ψ†, a path two boxes up and two down, as a sum of ψ†ψ†ψψ, which go down first."""
    terms = {path: Fraction(1)}
    for place in (2, 1, 3, 2):
        reordered: dict[Path, Fraction] = {}
        for term, factor in terms.items():
            for valley, coefficient in _valleys(*term[place - 1 : place + 2]).items():
                lower = (*term[:place], valley, *term[place + 1 :])
                reordered[lower] = reordered.get(lower, 0) + factor * coefficient
        terms = reordered
    return terms
