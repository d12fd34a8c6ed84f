"""The moments that a symmetry leaves free, and the cones and relations as sparse maps of them."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...caching import cached_property
from ...referee.squares.moments import CONES, RELATIONS, TWICE_THE_STATE, Cone, Moments, Terms, all_pairs
from ...symmetry.charges import Charges, classes
from ...symmetry.permutations import Steps

CONE_SCALES = (1.0, 1 / 12, 1.0, 1 / 12, 1.0, 1 / 3)  # make the cones alike in size, which the solver needs


class Block(NamedTuple):
    """Some rows of a cone, and the same columns, each times its weight. It stands for all its images."""

    cone: int
    rows: np.ndarray
    weights: np.ndarray
    entries: sparse.csr_array  # row by row, as a map of the unknowns


class Relations(NamedTuple):
    places: np.ndarray  # of each: which relation, its row and its column
    entries: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Unknowns:
    """One for each orbit of the moments that conserve charge, scaled so that norms are kept."""

    charges: Charges
    steps: Steps
    _representatives: dict[tuple[int, ...], list[tuple[np.ndarray, int]]] = field(default_factory=dict, repr=False)

    @cached_property
    def moments(self) -> Moments:
        return Moments(len(self.charges.of_a), len(self.charges.of_b))

    def _least_in_orbit(self, labels: np.ndarray, places_after: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        for step in self.steps:
            least = labels.copy()
            for permutation in step[1:]:
                places = places_after(permutation)
                least[places] = np.minimum(least[places], labels)
            labels = least
        return labels

    def _conserving(self, *signs: int) -> tuple[np.ndarray, np.ndarray]:
        pairs = [all_pairs(rows) for rows in classes(self.charges.labels(*signs))]
        rows, columns = np.concatenate(pairs, axis=1)
        return rows, columns

    @cached_property
    def _conserving_of_state(self) -> tuple[np.ndarray, np.ndarray]:
        return self._conserving(1)

    @cached_property
    def _numbers(self) -> np.ndarray:
        """Of X's moments that conserve charge, ascending."""
        rows, columns = self._conserving(1, 1)
        return np.sort(rows * self.moments.rows + columns)

    @cached_property
    def _orbits(self) -> Any:
        """As from `numpy.unique_all`: the first moment of each, the orbit of each moment, and their sizes."""

        def places_after(permutation: np.ndarray) -> np.ndarray:
            return np.searchsorted(self._numbers, self.moments.moved(self._numbers, permutation))

        return np.unique_all(self._least_in_orbit(np.arange(len(self._numbers)), places_after))

    def __len__(self) -> int:
        return 2 * len(self._orbits.counts)

    def _entries(self, terms: Terms, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        values = []
        unknowns = []
        for term in terms:
            numbers = self.moments.numbers(term, rows, columns) % self.moments.rows**2
            orbits = self._orbits.inverse_indices[np.searchsorted(self._numbers, numbers)]
            values.append(term.weight / np.sqrt(self._orbits.counts[orbits]))
            unknowns.append(orbits + term.moment * len(self._orbits.counts))
        by_entry = np.concatenate(values).T
        starts = np.arange(len(rows) + 1) * by_entry.shape[1]
        entries = sparse.csr_array(
            (by_entry.ravel(), np.concatenate(unknowns).T.ravel(), starts), (len(rows), len(self))
        )
        entries.sum_duplicates()
        return entries

    def representatives(self, cone: Cone) -> list[tuple[np.ndarray, int]]:
        """One class of equal charge from each orbit, with the number of classes in that orbit."""
        if cone.signs not in self._representatives:
            self._representatives[cone.signs] = self._representatives_for(cone.signs)
        return self._representatives[cone.signs]

    def _representatives_for(self, signs: tuple[int, ...]) -> list[tuple[np.ndarray, int]]:
        all_classes = classes(self.charges.labels(*signs))
        first_rows = np.empty(self.moments.rows, int)
        for rows in all_classes:
            first_rows[rows] = rows[0]
        least = self._least_in_orbit(first_rows, self.moments.moved_rows)
        counts = np.bincount([least[rows[0]] for rows in all_classes])
        return [(rows, counts[rows[0]]) for rows in all_classes if least[rows[0]] == rows[0]]

    def _weighted_rows(self, number: int, rows: np.ndarray, images: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of one block, in all the cone's parts, and their weights."""
        cone = CONES[number]
        weights = np.full(len(rows), (CONE_SCALES[number] * images**0.5) ** 0.5)
        if cone.is_symmetric:  # one of two equal rows stands for both
            i, j, _ = np.unravel_index(rows, self.moments.shape)
            weights = (weights * np.where(i < j, 2**0.5, 1.0))[i <= j]
            rows = rows[i <= j]
        count = len(cone.parts)
        return (self.moments.rows * np.arange(count)[:, None] + rows).ravel(), np.tile(weights, count)

    def _blocks_of(self, number: int) -> Iterator[Block]:
        """One cone's. They are built together, because each sparse matrix has a high fixed cost."""
        cone = CONES[number]
        weighted = [self._weighted_rows(number, *representative) for representative in self.representatives(cone)]
        pairs = np.concatenate([all_pairs(rows) for rows, _ in weighted], axis=1)
        (down, across), (rows, columns) = np.divmod(pairs, self.moments.rows)
        part_of = down * len(cone.parts) + across
        parts = [
            self._entries(terms, rows[part_of == part], columns[part_of == part])
            for part, terms in enumerate(itertools.chain(*cone.parts))
        ]
        entries = sparse.vstack(parts, "csr")[np.argsort(np.argsort(part_of, kind="stable"))]
        scales = np.concatenate([np.outer(weights, weights).ravel() for _, weights in weighted])
        entries.data *= scales.repeat(np.diff(entries.indptr))
        end = 0
        for block_rows, weights in weighted:
            yield Block(number, block_rows, weights, entries[end : end + len(weights) ** 2])
            end += len(weights) ** 2

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for number in range(len(CONES)) for block in self._blocks_of(number)]

    @cached_property
    def relations(self) -> Relations:
        """Without those that are empty, or that repeat another."""
        long_entries = np.divmod(self._numbers[self._orbits.indices], self.moments.rows)
        places = []
        maps = []
        for number, terms in enumerate(RELATIONS):
            rows, columns = long_entries if "i" in terms[0].letters else self._conserving_of_state
            places.append(np.column_stack([np.full(len(rows), number), rows, columns]))
            maps.append(self._entries(terms, rows, columns))
        entries = sparse.vstack(maps, "csr")
        fingerprints = abs(entries @ np.random.default_rng(0).standard_normal(len(self))).round(11)
        distinct, firsts = np.unique(fingerprints, return_index=True)
        kept = np.sort(firsts[distinct > 0])
        return Relations(np.concatenate(places)[kept], entries[kept])

    @cached_property
    def _state(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        rows, columns = self._conserving_of_state
        return rows, columns, self._entries(TWICE_THE_STATE, rows, columns).T / 2

    def cost(self, operator: np.ndarray) -> np.ndarray:
        """The c with ⟨ψ|K|ψ⟩ = c†x."""
        rows, columns, to_unknowns = self._state
        return to_unknowns @ operator[rows, columns]

    @cached_property
    def trace(self) -> np.ndarray:
        return self.cost(np.eye(self.moments.levels_a * self.moments.levels_b))
