"""The moments that a symmetry leaves free, and the cones and relations as sparse maps of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...caching import cached_property
from ...referee.moments import CONES, RELATIONS, TWICE_THE_STATE, Cone, Moments, Terms, all_pairs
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
        all_classes = classes(self.charges.labels(*cone.signs))
        first_rows = np.empty(self.moments.rows, int)
        for rows in all_classes:
            first_rows[rows] = rows[0]
        least = self._least_in_orbit(first_rows, self.moments.moved_rows)
        counts = np.bincount([least[rows[0]] for rows in all_classes])
        return [(rows, counts[rows[0]]) for rows in all_classes if least[rows[0]] == rows[0]]

    def _block(self, number: int, rows: np.ndarray, images: int) -> Block:
        cone = CONES[number]
        weights = np.full(len(rows), (CONE_SCALES[number] * images**0.5) ** 0.5)
        if cone.is_symmetric:  # one of two equal rows stands for both
            i, j, _ = np.unravel_index(rows, self.moments.shape)
            weights = (weights * np.where(i < j, 2**0.5, 1.0))[i <= j]
            rows = rows[i <= j]
        count = len(cone.parts)
        parts = sparse.vstack([self._entries(terms, *all_pairs(rows)) for line in cone.parts for terms in line], "csr")
        row_by_row = np.arange(parts.shape[0]).reshape(count, count, len(rows), len(rows)).swapaxes(1, 2).ravel()
        weights = np.tile(weights, count)
        entries = sparse.diags_array(np.outer(weights, weights).ravel()) @ parts[row_by_row]
        return Block(number, (self.moments.rows * np.arange(count)[:, None] + rows).ravel(), weights, entries)

    @cached_property
    def blocks(self) -> list[Block]:
        return [
            self._block(number, rows, images)
            for number, cone in enumerate(CONES)
            for rows, images in self.representatives(cone)
        ]

    @cached_property
    def relations(self) -> Relations:
        """Without those that are empty, or that repeat another."""
        long_entries = np.divmod(self._numbers[self._orbits.indices], self.moments.rows)
        places = []
        maps = []
        for number, terms in enumerate(RELATIONS):
            rows, columns = long_entries if "i" in terms[0].letters else self._conserving(1)
            places.append(np.column_stack([np.full(len(rows), number), rows, columns]))
            maps.append(self._entries(terms, rows, columns))
        entries = sparse.vstack(maps, "csr")
        fingerprints = abs(entries @ np.random.default_rng(0).standard_normal(len(self))).round(11)
        distinct, firsts = np.unique(fingerprints, return_index=True)
        kept = np.sort(firsts[distinct > 0])
        return Relations(np.concatenate(places)[kept], entries[kept])

    @cached_property
    def _state(self) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        rows, columns = self._conserving(1)
        return rows, columns, self._entries(TWICE_THE_STATE, rows, columns).T / 2

    def cost(self, operator: np.ndarray) -> np.ndarray:
        """The c with ⟨ψ|K|ψ⟩ = c†x."""
        rows, columns, to_unknowns = self._state
        return to_unknowns @ operator[rows, columns]

    @cached_property
    def trace(self) -> np.ndarray:
        return self.cost(np.eye(self.moments.levels_a * self.moments.levels_b))
