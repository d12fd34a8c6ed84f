"""The semidefinite program whose solutions are cores for all copies. It needs Clarabel.

For fixed weights of L it is linear in Q and in the weights of M. The blocks are the referee's, in doubles and
with rows of length one. Each symmetric block is kept as its upper triangle, with √2 on the entries off the diagonal.
"""

import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...referee.all_copies.blocks import Blocks, InnerSpace, PathRow, contents_of
from ...referee.all_copies.core import werner_eigenvalues

Entry = tuple[PathRow, PathRow]


class Solution(NamedTuple):
    left_map: np.ndarray
    right_map: np.ndarray
    q: np.ndarray
    alpha: float
    slack: float


def _triangle(rows: list[PathRow]) -> list[Entry]:
    """Column by column, as Clarabel wants it."""
    return [(rows[first], rows[second]) for second in range(len(rows)) for first in range(second + 1)]


class Program:
    def __init__(self, space: InnerSpace) -> None:
        self._space = space
        all_rows = [row for kind in space.rows.values() for rows in kind.values() for row in rows]
        self._lengths = {row: math.sqrt(space.squared_norm(row)) for row in all_rows}
        self._entries = [entry for rows in space.rows[1].values() for entry in _triangle(rows)]
        self._transposed_entries = [entry for rows in space.rows[-1].values() for entry in _triangle(rows)]
        self._is_free = np.array([bool(first.part and second.part) for first, second in self._entries])
        self._transpose = self._transpose_matrix()

        units = np.eye(len(contents_of(space.highest)), dtype=int).tolist()
        left, right = ([space.side_map(side, list(map(Fraction, unit))) for unit in units] for side in (0, 1))
        products = [space.choi_matrix(*maps) for maps in itertools.product(left, right)]
        shape = (len(units), len(units), -1)
        self._choi = np.reshape([self._packed(blocks) for blocks in products], shape)
        self._eigenvalues = np.array([werner_eigenvalues(space, blocks) for blocks in products], float).reshape(shape)

    def _scale(self, entry: Entry) -> float:
        first, second = entry
        return self._lengths[first] * self._lengths[second] * (1.0 if first == second else math.sqrt(2))

    def _packed(self, blocks: Blocks) -> np.ndarray:
        values = np.concatenate([block.astype(float)[np.tril_indices(len(block))] for block in blocks.values()])
        return values * [self._scale(entry) for entry in self._entries]

    def _transpose_matrix(self) -> sparse.csr_array:
        places = {entry: place for place, entry in enumerate(self._transposed_entries)}
        matrix = sparse.dok_array((len(places), len(self._entries)))
        for column, entry in enumerate(self._entries):
            for first, second in {entry, entry[::-1]}:
                for left, right, value in self._space.transposed_entry(first, second):
                    if (left, right) in places:
                        matrix[places[left, right], column] += value * self._scale((left, right)) / self._scale(entry)
        return matrix.tocsr()

    def q_entries(self, q: np.ndarray) -> np.ndarray:
        """As a core stores them."""
        free = itertools.compress(self._entries, self._is_free)
        values = {entry: value / self._scale(entry) for entry, value in zip(free, q, strict=True)}
        rows = self._space.rows[1]
        return np.array([values[rows[weight][i], rows[weight][j]] for weight, i, j in self._space.free_entries()])

    def _conditions(self, choi: np.ndarray) -> tuple[sparse.csr_array, list[int]]:
        """The three positive matrices, from (Q, the columns of `choi`, slack); and their blocks' orders."""
        free = self._is_free
        own = sparse.eye_array(len(free), format="csc")[:, free]
        j = sparse.hstack([0 * own, choi], format="csr")
        q = sparse.hstack([own, choi * ~free[:, None]], format="csr")
        matrices = sparse.vstack([j + q, (j - q)[free], self._transpose @ q])
        entries = [*self._entries, *itertools.compress(self._entries, free), *self._transposed_entries]
        diagonal = np.array([[float(first == second)] for first, second in entries])
        blocks = self._space.rows[1].values()
        orders = [*map(len, blocks), *(sum(bool(row.part) for row in rows) for rows in blocks)]
        orders += map(len, self._space.rows[-1].values())
        return sparse.hstack([matrices, -diagonal], format="csr"), [order for order in orders if order]

    def solve(self, left_map: np.ndarray, right_map: np.ndarray, step: float, alpha: float | None = None) -> Solution:
        """The largest α, or for a given α the largest slack. L's weights may change by the share `step`."""
        import clarabel

        count = len(left_map)
        changing = count - 1 if step else 0  # only their ratios matter
        # The unknowns beside Q and the slack: M's weights, and the relative changes of L's.
        terms = [np.outer(left_map, unit) for unit in np.eye(count)]
        terms += [np.outer(left_map * unit, right_map) for unit in np.eye(count)[:changing]]
        conditions, orders = self._conditions(np.tensordot(terms, self._choi).T)
        unknowns = np.eye(len(terms) + 1)
        antisymmetric, symmetric = np.tensordot(terms, self._eigenvalues).T @ unknowns[:-1]
        slack = unknowns[-1]
        changes = unknowns[count:-1]
        if alpha is None:
            gain = antisymmetric
            equations = [(antisymmetric + symmetric, 2.0), (slack, 0.0)]
        else:
            gain = slack
            equations = [(antisymmetric, 1 + alpha), (symmetric, 1 - alpha)]
        limits = [(-unknown, 0.0) for unknown in unknowns[:count]] + [
            (change, step) for change in (*changes, *-changes)
        ]

        sides, bounds = zip(*equations, *limits, strict=True)
        q_count = int(self._is_free.sum())
        scalar_rows = sparse.hstack([sparse.csr_array((len(sides), q_count)), np.array(sides)])
        matrix = sparse.csc_matrix(sparse.vstack([scalar_rows, -conditions]))
        matrix.eliminate_zeros()
        cones: list[Any] = [clarabel.ZeroConeT(len(equations)), clarabel.NonnegativeConeT(len(limits))]
        cones += map(clarabel.PSDTriangleConeT, orders)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.chordal_decomposition_enable = False
        settings.direct_solve_method = "faer"
        settings.max_threads = 1
        cost = np.append(np.zeros(q_count), -gain)
        right_side = np.append(bounds, np.zeros(conditions.shape[0]))
        no_squares = sparse.csc_matrix((len(cost), len(cost)))
        solved = np.array(clarabel.DefaultSolver(no_squares, cost, matrix, right_side, cones, settings).solve().x)
        q, rest = np.split(solved, [q_count])
        factors = 1 + np.append(changes @ rest, np.zeros(count - changing))
        return Solution(left_map * factors, rest[:count].clip(0), q, antisymmetric @ rest - 1, slack @ rest)
