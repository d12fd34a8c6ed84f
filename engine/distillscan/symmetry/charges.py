"""Phase symmetry, read off a matrix's zeros: each level gets a charge, and entries join only equal total charges."""

from typing import NamedTuple

import numpy as np


class Charges(NamedTuple):
    """A charge is a row of whole numbers. Each column counts modulo its modulus, or freely where that is 0."""

    of_a: np.ndarray
    of_b: np.ndarray
    moduli: np.ndarray

    def doubled(self) -> "Charges":
        """For two copies, each with charges of its own."""

        def of_pairs(single: np.ndarray) -> np.ndarray:
            return np.hstack([single.repeat(len(single), axis=0), np.tile(single, (len(single), 1))])

        return Charges(of_pairs(self.of_a), of_pairs(self.of_b), np.tile(self.moduli, 2))

    def labels(self, *signs: int) -> np.ndarray:
        """Equal for equal total charges: of some levels of A, taken with these signs, and one of B."""
        totals = self.of_b
        for sign in reversed(signs):
            totals = (sign * self.of_a[:, None] + totals).reshape(-1, len(self.moduli))
        cyclic = self.moduli > 0
        totals[:, cyclic] %= self.moduli[cyclic]
        return _ranks(totals)


def _ranks(rows: np.ndarray) -> np.ndarray:
    """Of each row among the distinct ones. `numpy.unique` gives the same, but sorts rows several times more slowly."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.diff(rows[order], axis=0).any(axis=1)
    ranks = np.zeros(len(rows), int)
    ranks[order[1:]] = is_new.cumsum()
    return ranks


def transfers(rows: np.ndarray, columns: np.ndarray, dims: tuple[int, int]) -> np.ndarray:
    """For each of these entries: +1 at the two levels of its row, and −1 at those of its column."""
    of_a, of_b = np.split(np.eye(sum(dims), dtype=int), [dims[0]])
    occupied = (of_a[:, None] + of_b).reshape(-1, sum(dims))
    return occupied[rows] - occupied[columns]


def _diagonalised(lattice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A change of basis in whole numbers, after which the rows span multiples of the axes; and those multiples."""
    size = lattice.shape[1]
    basis = np.eye(size, dtype=int)
    multiples = np.zeros(size, int)
    lattice = lattice.copy()
    while lattice.any():
        magnitudes = np.where(lattice != 0, abs(lattice), np.inf)
        row, column = np.unravel_index(magnitudes.argmin(), lattice.shape)
        pivot = lattice[row, column]
        down = lattice[:, column] // pivot
        down[row] = 0
        lattice -= np.outer(down, lattice[row])
        across = lattice[row] // pivot
        across[column] = 0
        lattice -= np.outer(lattice[:, column], across)
        basis -= np.outer(basis[:, column], across)
        if np.count_nonzero(lattice[row]) == np.count_nonzero(lattice[:, column]) == 1:
            multiples[column] = abs(pivot)
            lattice[row] = 0
    return basis, multiples


def find_charges(pattern: np.ndarray, dims: tuple[int, int]) -> Charges:
    """The finest that the nonzero entries allow."""
    rows, columns = np.nonzero(np.triu(pattern, 1))
    basis, moduli = _diagonalised(np.unique(transfers(rows, columns, dims), axis=0))
    useful = moduli != 1
    of_a, of_b = np.split(basis[:, useful], [dims[0]])
    return Charges(of_a, of_b, moduli[useful])


def classes(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of equal labels, each in ascending order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
