"""Climbs over the filters on some copies of one state."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.rates.yields import BEST_ROUNDS, EXCESS, MAGIC, RECURRENCE, climb_yield
from ..model.rates import Recipe, Scheme
from ..referee.rates.protocol import tensor_power
from ..referee.witnesses.large import evaluator
from ..states.state import dagger

INSIDE = 0.97  # a start's largest singular value; at 1 the climb could not lower it
NEARLY_ONE = 0.9999  # a singular value that the climb was still raising to 1
TIE = 1e-10  # between Bell weights

Filters = tuple[np.ndarray, np.ndarray]


class Effort(NamedTuple):
    tolerance: float  # relative to the yield
    evaluations: int


LOOK = Effort(0.0, 1)
ROUGH = Effort(1e-4, 100)
FINE = Effort(1e-10, 600)


class End(NamedTuple):
    """Where a climb ended."""

    value: float  # the yield of the copies together, or for EXCESS that goal's value
    filters: Filters
    goal: int
    rounds: int


def _free(matrix: np.ndarray, largest: float) -> np.ndarray:
    """The kernel's X for this filter, scaled to that largest singular value."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    values = values / values[0] * largest
    return (left * (values / (1 + np.sqrt(1 - values**2))) @ right).ravel().view(float)


def _filter(free: np.ndarray) -> np.ndarray:
    return 2 * np.linalg.solve(np.eye(len(free)) + free @ dagger(free), free)


def _tidied(matrix: np.ndarray) -> np.ndarray:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    values = values / values[0]
    return left * np.where(values > NEARLY_ONE, 1.0, values) @ right


def _triangular(matrix: np.ndarray) -> np.ndarray:
    """Without the rotation of its output, on which no yield depends."""
    _, upper = np.linalg.qr(matrix)
    return np.exp(-1j * np.angle(upper.diagonal()))[:, None] * upper


def _without_phase(matrix: np.ndarray) -> np.ndarray:
    return matrix * np.exp(-1j * np.angle(matrix.flat[abs(matrix).argmax()]))


def _best_bell_basis(pair: np.ndarray) -> Filters:
    """The local unitaries after which two qubits have the most weight on the singlet, and then on Φ⁺, Φ⁻ and Ψ⁺."""
    tie_breaker = TIE * pair.trace().real * np.diag([3, 2, 1, 0])  # equal weights then need no odd rotation
    rotation = np.linalg.eigh((dagger(MAGIC) @ pair @ MAGIC).real + tie_breaker)[1][:, ::-1]
    rotation[:, 3] *= np.sign(np.linalg.det(rotation))
    both = MAGIC @ rotation.T @ dagger(MAGIC)
    left, _, right = np.linalg.svd(both.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    return math.sqrt(2) * left[:, 0].reshape(2, 2), math.sqrt(2) * right[0].reshape(2, 2)


@dataclass(frozen=True)
class Copies:
    """Some copies of a state as one matrix, or the part of them that lies on two planes."""

    count: int
    matrix: np.ndarray
    levels: tuple[int, int]
    planes: Filters | None = None  # with orthonormal rows

    @classmethod
    def whole(cls, rho: np.ndarray, dims: tuple[int, int], count: int) -> "Copies":
        matrix = np.ascontiguousarray(tensor_power(rho, dims, count))
        return cls(count, matrix, (dims[0] ** count, dims[1] ** count))

    @classmethod
    def on_planes(cls, rho: np.ndarray, dims: tuple[int, int], count: int, filters: Filters) -> "Copies":
        a, b = (np.linalg.qr(dagger(side))[0] for side in filters)
        (block,) = evaluator(dims, count).blocks(rho[None], dims, count, a[None], b[None])
        return cls(count, np.ascontiguousarray(block), (2, 2), (dagger(a), dagger(b)))

    def restricted(self, filters: Filters) -> Filters:
        if self.planes is None:
            return filters
        return filters[0] @ dagger(self.planes[0]), filters[1] @ dagger(self.planes[1])

    def climb(self, start: Filters, goal: int, effort: Effort, rounds: int = BEST_ROUNDS) -> End:
        a, b = start
        largest = 1.0 if effort == LOOK else INSIDE
        point = np.concatenate([_free(a, largest), _free(b, largest)])
        point, loss, rounds = climb_yield(self.matrix, self.levels[0], len(a), len(b), goal, rounds, point, *effort)
        free = point.view(complex)
        filters = _filter(free[: a.size].reshape(a.shape)), _filter(free[a.size :].reshape(b.shape))
        return End(math.exp(-loss) if goal == RECURRENCE else -loss, filters, goal, rounds)

    def finished(self, end: End) -> End:
        """Climbed to its summit, with singular values of exactly 1 where that is no worse."""
        end = max(end, self.climb(end.filters, end.goal, FINE), key=lambda summit: summit.value)
        tidy = self.climb((_tidied(end.filters[0]), _tidied(end.filters[1])), end.goal, LOOK)
        return tidy if tidy.value > end.value * (1 - 1e-11) else end

    def recipe(self, end: End) -> Recipe:
        a, b = map(_triangular, end.filters)
        if len(a) == len(b) == 2:
            both = np.kron(a, b)
            turn_a, turn_b = _best_bell_basis(both @ self.matrix @ dagger(both))
            a = turn_a @ a
            b = turn_b @ b
        if self.planes is not None:
            a = a @ self.planes[0]
            b = b @ self.planes[1]
        scheme = Scheme.FILTER_RECUR_AND_HASH if end.goal in (RECURRENCE, EXCESS) else Scheme.FILTER_AND_HASH
        return Recipe(scheme, self.count, _without_phase(a), _without_phase(b))
