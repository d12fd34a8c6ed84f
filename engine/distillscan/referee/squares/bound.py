"""The check of a sum of squares: a lower bound on ⟨ψ|K^⊗p|ψ⟩ for every unit ψ of Schmidt rank two.

    ⟨ψ|K^⊗p|ψ⟩ − t ⟨ψ|ψ⟩ − Σ tr(GG† · cone) − Σ Re(conj(y) · relation)

is a linear function of the moments. With r its coefficients, ⟨ψ|K^⊗p|ψ⟩ ≥ t − √6 ‖r‖, whatever was stored. The two
sums are added up over the stored permutations, which turn each ψ into another: so a wrong one only makes ‖r‖ large.
docs/squares.md has the proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..spectrum import UP, Array
from ..tensors import in_arithmetic
from .moments import (
    CONES,
    MOMENTS_SQUARED_NORM,
    RELATIONS,
    TWICE_THE_STATE,
    Linear,
    Moments,
    Terms,
    all_pairs,
    concatenated,
    total,
)

MOST_IMAGES = 1e30  # so that no sum over permutations can magnify an underflow


class SumOfSquares(NamedTuple):
    """For p copies, which have D_A and D_B levels."""

    floor: float  # t
    blocks: np.ndarray  # for each G: its cone, and its numbers of rows and columns
    block_rows: np.ndarray  # the cone's rows that each G has, end to end; those of a second part follow the first's
    squares: np.ndarray  # each G row by row, end to end
    relations: np.ndarray  # for each y: its relation, and the row and column of its entry
    multipliers: np.ndarray  # y
    permutations: np.ndarray  # where A's levels go, and then B's, in each row
    steps: np.ndarray  # how many of those each sum over permutations takes

    def is_well_formed(self, moments: Moments) -> bool:
        return self._has_its_types() and self._blocks_fit(moments) and self._rest_fits(moments)

    def _has_its_types(self) -> bool:
        """Narrower numbers would round more than the bound allows, or wrap around."""
        floor = np.asarray(self.floor)
        indices = self.blocks, self.block_rows, self.relations, self.permutations, self.steps
        return (
            floor.shape == ()
            and floor.dtype == np.float64
            and all(_is_double(array) for array in (self.squares, self.multipliers))
            and all(array.dtype == np.int64 for array in indices)
        )

    def _blocks_fit(self, moments: Moments) -> bool:
        if self.blocks.shape[1:] != (3,) or not len(self.blocks):
            return False
        cones, rows, columns = self.blocks.T
        if not _within(cones, len(CONES)):
            return False
        cone_rows = np.array([moments.rows * len(cone.parts) for cone in CONES])[cones]
        # Each count is bounded first, so that no sum of them can wrap around.
        if not _within(rows - 1, cone_rows) or not _within(columns - 1, self.squares.size):
            return False
        if self.block_rows.shape != (rows.sum(),) or self.squares.shape != (rows @ columns,):
            return False
        return _within(self.block_rows, cone_rows.repeat(rows))

    def _rest_fits(self, moments: Moments) -> bool:
        if self.multipliers.ndim != 1 or self.relations.shape != (len(self.multipliers), 3):
            return False
        if self.steps.ndim != 1 or not len(self.steps) or not _within(self.steps - 1, self.permutations.size):
            return False
        if self.permutations.shape != (self.steps.sum(), sum(moments)):
            return False
        sides = np.split(self.permutations, [moments.levels_a], axis=1)
        return (
            _within(self.relations, np.array([len(RELATIONS), moments.rows, moments.rows]))
            and all((np.sort(side) == np.arange(side.shape[1])).all() for side in sides)
            and bool(np.log(self.steps).sum() < np.log(MOST_IMAGES))
        )


class _Entries(NamedTuple):
    """Some entries of a matrix, each with a coefficient as in `Linear`."""

    rows: np.ndarray
    columns: np.ndarray
    coefficients: Array
    sizes: np.ndarray
    chain: int

    def select(self, chosen: np.ndarray) -> "_Entries":
        return _Entries(
            self.rows[chosen], self.columns[chosen], self.coefficients[chosen], self.sizes[chosen], self.chain
        )

    def in_moments(self, terms: Terms, moments: Moments, factor: float) -> Iterator[Linear]:
        """For the matrix with these terms, times a factor."""
        for term in terms:
            weight = factor * term.weight
            coefficients = self.coefficients * weight
            sizes = self.sizes * abs(weight)
            for numbers in moments.numbers(term, self.rows % moments.rows, self.columns % moments.rows):
                yield Linear(numbers, coefficients, sizes, self.chain + 1)


def _within(indices: np.ndarray, ends: np.ndarray | int) -> bool:
    return bool(((indices >= 0) & (indices < ends)).all())


def _is_double(array: np.ndarray) -> bool:
    return array.dtype in (np.float64, np.complex128)


def _gram_entries(proof: SumOfSquares, exact: bool) -> tuple[np.ndarray, _Entries]:
    """The entries of every GG†, and the cone of each."""
    cones, row_counts, column_counts = proof.blocks.T
    rows = np.split(proof.block_rows, row_counts.cumsum()[:-1])
    flat_factors = np.split(proof.squares, (row_counts * column_counts).cumsum()[:-1])
    grams = []
    sizes = []
    for flat, count in zip(flat_factors, row_counts, strict=True):
        stored = flat.reshape(count, -1)
        factor = in_arithmetic(stored, exact)
        grams.append((factor @ factor.conj().swapaxes(0, 1)).reshape(-1))
        sizes.append((abs(stored) @ abs(stored).T).ravel())
    entry_rows, entry_columns = np.concatenate([all_pairs(of_block) for of_block in rows], axis=1)
    chain = 2 * int(column_counts.max())  # BLAS may add up all the real products of a complex sum in one run
    entries = _Entries(entry_rows, entry_columns, concatenated(grams), np.concatenate(sizes), chain)
    return cones.repeat(row_counts**2), entries


def _minus_the_sums(proof: SumOfSquares, moments: Moments, exact: bool) -> Linear:
    functions: list[Linear] = []
    cone_of_entry, grams = _gram_entries(proof, exact)
    for number, cone in enumerate(CONES):
        for down, across in np.ndindex(len(cone.parts), len(cone.parts)):
            in_part = (grams.rows // moments.rows == down) & (grams.columns // moments.rows == across)
            functions += grams.select((cone_of_entry == number) & in_part).in_moments(
                cone.parts[down][across], moments, -1
            )

    relation_of_entry, rows, columns = proof.relations.T
    multipliers = _Entries(rows, columns, in_arithmetic(proof.multipliers, exact), abs(proof.multipliers), 0)
    for number, terms in enumerate(RELATIONS):
        functions += multipliers.select(relation_of_entry == number).in_moments(terms, moments, -1)

    sums = total(functions)
    for step in np.split(proof.permutations, proof.steps.cumsum()[:-1]):
        sums = total([sums._replace(numbers=moments.moved(sums.numbers, permutation)) for permutation in step])
    return sums


def _entries_of(operator: np.ndarray, exact: bool) -> _Entries:
    rows, columns = np.nonzero(operator)
    values = operator[rows, columns]
    return _Entries(rows, columns, in_arithmetic(values, exact), abs(values), 0)


def _product_entries(left: _Entries, right: _Entries, dims: tuple[int, int]) -> _Entries:
    """Of K₁ ⊗ K₂, with all of A's levels before B's."""
    first, second = np.divmod(np.arange(len(left.rows) * len(right.rows)), max(1, len(right.rows)))

    def of_pairs(of_left: np.ndarray, of_right: np.ndarray) -> np.ndarray:
        a1, b1 = np.divmod(of_left[first], dims[1])
        a2, b2 = np.divmod(of_right[second], dims[1])
        return np.ravel_multi_index((a1, a2, b1, b2), np.repeat(dims, 2))

    values = left.coefficients[first] * right.coefficients[second]
    sizes = left.sizes[first] * right.sizes[second]
    return _Entries(of_pairs(left.rows, right.rows), of_pairs(left.columns, right.columns), values, sizes, 1)


def _floor_of_mean(proof: SumOfSquares, matrices: list[_Entries], moments: Moments, exact: bool) -> float:
    """t − √6 ‖r‖, for the mean of one or two matrices; −∞ if the arrays are malformed."""
    has_a_plane = moments.levels_a >= 2  # without one there is no P, and the relations contradict each other
    if not (has_a_plane and proof.is_well_formed(moments)):
        return -np.inf
    diagonal = np.arange(moments.levels_a * moments.levels_b)
    floors = np.full(len(diagonal), proof.floor)
    identity = _Entries(diagonal, diagonal, in_arithmetic(floors, exact), abs(floors), 0)
    functions: list[Linear] = []
    for entries in matrices:
        functions += entries.in_moments(TWICE_THE_STATE, moments, 0.5 / len(matrices))
    functions += identity.in_moments(TWICE_THE_STATE, moments, -0.5)
    residual = total([*functions, _minus_the_sums(proof, moments, exact)])
    return float(proof.floor) - (UP - 1) * abs(proof.floor) - UP * MOMENTS_SQUARED_NORM**0.5 * residual.norm_bound()


def proved_floor(proof: SumOfSquares, operator: np.ndarray, dims: tuple[int, int], power: int, exact: bool) -> float:
    """For K on these dims, and a power of 1 or 2."""
    if not _is_double(operator):
        return -np.inf
    entries = _entries_of(operator, exact)
    if power == 2:
        entries = _product_entries(entries, entries, dims)
    return _floor_of_mean(proof, [entries], Moments(dims[0] ** power, dims[1] ** power), exact)


def proved_cross_floor(
    proof: SumOfSquares, first: np.ndarray, second: np.ndarray, dims: tuple[int, int], exact: bool
) -> float:
    """Likewise for (K₁ ⊗ K₂ + K₂ ⊗ K₁)/2."""
    if not (_is_double(first) and _is_double(second)):
        return -np.inf
    left = _entries_of(first, exact)
    right = _entries_of(second, exact)
    products = [_product_entries(left, right, dims), _product_entries(right, left, dims)]
    return _floor_of_mean(proof, products, Moments(dims[0] ** 2, dims[1] ** 2), exact)
