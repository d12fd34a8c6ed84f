"""Invariant operators on R ⊗ conj R ⊗ V ⊗ V, as small blocks of fractions.

An operator is Σ q[α, β] x_α x_β†, where x_α takes one irreducible representation into the space. It is positive
exactly if each block q is. A row α is a part of R ⊗ conj R, and a path of two boxes from its weight.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .parts import Decomposition, Row
from .representation import Refusal
from .weights import Path, Weight, changed_row, content, dimension, neighbours, squared_norm, swapped, transposed

Blocks = dict[Weight, np.ndarray]  # of fractions


class PathRow(NamedTuple):
    part: int
    path: Path


def identity(order: int) -> np.ndarray:
    return np.eye(order, dtype=int).astype(object)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Most entries are zero, and a product of fractions is slow even then."""
    total = np.zeros(first.shape, object)
    for row, middle in np.argwhere(first):
        columns = np.flatnonzero(second[middle])
        total[row, columns] += first[row, middle] * second[middle, columns]
    return total


def _with_eigenvalues(coupling: np.ndarray, contents: list[int], values: Sequence[Fraction]) -> np.ndarray:
    """The polynomial in a coupling that has these values at its eigenvalues, the contents."""
    total = np.zeros(coupling.shape, object)
    for own, value in zip(contents, values, strict=True):
        term = identity(len(coupling)) * value
        for other in contents:
            if other != own:
                term = _product(term, coupling - other * identity(len(coupling))) * Fraction(1, own - other)
        total += term
    return total


def contents_of(weight: Weight) -> list[int]:
    """Falling."""
    return [content(weight, row) for row in neighbours(weight, 1)]


class InnerSpace:
    """`rows[+1]` are those of an operator's blocks, and `rows[-1]` those of its partial transpose."""

    def __init__(self, highest: Weight, tell: Callable[[float], None] = lambda share: None) -> None:
        self.highest = highest
        self.conjugate = tuple(-entry for entry in reversed(highest))
        self._decomposition = Decomposition(highest, tell)
        self.parts = self._decomposition.parts
        self.rows = {boxes: self._rows(boxes) for boxes in (1, -1)}
        self._one_box_rows: dict[Weight, list[Row]] = defaultdict(list)
        for number, larger in self._decomposition.coupling:
            self._one_box_rows[larger].append((number, larger))

    def _rows(self, boxes: int) -> dict[Weight, list[PathRow]]:
        rows = defaultdict(list)
        for number, part in enumerate(self.parts):
            for middle in neighbours(part.weight, boxes).values():
                for end in neighbours(middle, boxes).values():
                    rows[end].append(PathRow(number, (part.weight, middle, end)))
        covered = sum(len(members) * dimension(weight) for weight, members in rows.items())
        if covered != (self._decomposition.levels * len(self.highest)) ** 2:
            raise Refusal("a block is missing")
        return dict(sorted(rows.items()))

    def squared_norm(self, row: PathRow) -> Fraction:
        """x†x, for a row of either kind."""
        norm = self.parts[row.part].squared_norm
        for start, end in itertools.pairwise(row.path):
            if sum(end) > sum(start):
                norm *= squared_norm(start, end)
            else:
                norm *= squared_norm(end, start) * Fraction(dimension(start), dimension(end))
        return norm

    def free_entries(self) -> Iterator[tuple[Weight, int, int]]:
        """Those of Q that a core stores, in order: each block's upper triangle, without the rows of u."""
        for weight, rows in self.rows[1].items():
            free = [place for place, row in enumerate(rows) if row.part]
            for first, second in itertools.combinations_with_replacement(free, 2):
                yield weight, first, second

    def side_map(self, side: int, values: Sequence[Fraction]) -> Blocks:
        """The Choi matrix of L (side 0) or M (side 1) on R ⊗ conj R ⊗ V, as the matrices by which it acts on rows."""
        contents = contents_of(self.conjugate if side else self.highest)
        matrices = {}
        for larger, rows in self._one_box_rows.items():
            columns = [self._decomposition.coupling[column] for column in rows]
            coupling = np.array([[column.get(row, 0) for column in columns] for row in rows], object)
            if side:  # B = Ω − A
                weights = [self.parts[number].weight for number, _ in rows]
                total = np.array([content(weight, changed_row(weight, larger)) for weight in weights], object)
                coupling = np.diag(total) - coupling
            matrices[larger] = _with_eigenvalues(coupling, contents, values)
        return matrices

    def _on_first_level(self, side_map: Blocks, rows: list[PathRow]) -> np.ndarray:
        matrix = np.zeros((len(rows), len(rows)), object)
        for middle in {row.path[1] for row in rows}:
            places = [place for place, row in enumerate(rows) if row.path[1] == middle]
            matrix[np.ix_(places, places)] = side_map[middle]
        return matrix

    def choi_matrix(self, first_map: Blocks, second_map: Blocks) -> Blocks:
        """J. The second map acts on the second V, so the two are exchanged before it and after."""
        blocks = {}
        for weight, rows in self.rows[1].items():
            swap = np.zeros((len(rows), len(rows)), object)
            for column, row in enumerate(rows):
                for path, value in swapped(row.path).items():
                    swap[rows.index(PathRow(row.part, path)), column] = value
            second = _product(swap, _product(self._on_first_level(second_map, rows), swap))
            inverse_norms = np.array([1 / self.squared_norm(row) for row in rows])
            blocks[weight] = _product(self._on_first_level(first_map, rows), second) * inverse_norms
        return blocks

    def transposed_entry(self, first: PathRow, second: PathRow) -> Iterator[tuple[PathRow, PathRow, Fraction]]:
        """x_α x_β†, with both V transposed, as entries of the blocks in `rows[-1]`."""
        for path, value in transposed((*first.path, *second.path[1::-1])).items():
            yield PathRow(first.part, path[:3]), PathRow(second.part, path[:1:-1]), value

    def partial_transpose(self, blocks: Blocks) -> Blocks:
        images = {weight: np.zeros((len(rows), len(rows)), object) for weight, rows in self.rows[-1].items()}
        places = {row: place for rows in self.rows[-1].values() for place, row in enumerate(rows)}
        for weight, rows in self.rows[1].items():
            for (first, second), entry in np.ndenumerate(blocks[weight]):
                for left, right, value in self.transposed_entry(rows[first], rows[second]):
                    images[left.path[-1]][places[left], places[right]] += value * entry
        return images


def is_positive_definite(block: np.ndarray) -> bool:
    """Its fractions are long, so the block is first rounded down to a smaller matrix of whole numbers."""
    if not np.array_equal(block, block.T) or not (block.diagonal() > 0).all():
        return False
    sizes = [
        Fraction(entry).numerator.bit_length() - Fraction(entry).denominator.bit_length() for entry in block.diagonal()
    ]
    scales = np.array([Fraction(2) ** (32 - size // 2) for size in sizes])
    # Each entry moves by less than 1, and so the matrix by less than its order.
    whole = np.vectorize(math.floor, [object])(block * scales * scales[:, None]) - len(block) * identity(len(block))
    previous = 1
    while len(whole):  # Bareiss' elimination: each pivot is a leading minor, and each division is exact
        pivot = whole[0, 0]
        if pivot <= 0:
            return False
        whole = (pivot * whole[1:, 1:] - np.outer(whole[1:, 0], whole[0, 1:])) // previous
        previous = pivot
    return True
