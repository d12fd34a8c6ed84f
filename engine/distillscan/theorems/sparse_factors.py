"""Finding factors with many zeros for a witness ψ = A Bᵀ, in floating point. Factors are A above B."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.optimize

from ..symmetry.charges import find_charges

MOST_AMPLITUDES = 10**7  # in any vector
WORK = 2 * 10**8  # amplitudes that all climbs together may pass through
LEAST_WORK = 8000  # of one evaluation, since calling NumPy takes time too
STEPS = 60  # of one climb
KEPT_SHARE = 0.1  # of a witness's margin; with less, its numbers would get long
SINGLE_TRIES = 6  # of the smallest entries, once no two can go at a time
NEGLIGIBLE = 1e-7  # relative to the largest entry
PIVOTS = 64  # the largest rows of each factor, which a choice of columns may make zero
REAL_PARTS = np.array([True, False, True, False])  # of a row's coordinates


class _Step(NamedTuple):
    """One side's indices when H acts on one copy. An index is the levels of earlier copies, then those of the rest."""

    spread: np.ndarray  # for each level of this copy and ending after it, its ending before; −1 if there is none
    kept: np.ndarray  # the beginnings, with this copy's level, that some row has


def _steps(rows: np.ndarray, d: int, copies: int) -> list[_Step]:
    steps = []
    for copy in range(copies):
        rest = d ** (copies - 1 - copy)
        endings = np.unique(rows % (rest * d))
        later = np.unique(rows % rest)
        spread = np.full((d, len(later)), -1)
        spread[endings // rest, np.searchsorted(later, endings % rest)] = np.arange(len(endings))
        beginnings = np.unique(rows // rest)
        earlier = np.unique(beginnings // d)
        steps.append(_Step(spread, np.searchsorted(earlier, beginnings // d) * d + beginnings % d))
    return steps


class Support:
    """H^⊗n between vectors that have only the rows which these factors use. It never holds the other levels."""

    def __init__(self, operator: np.ndarray, dims: tuple[int, int], copies: int, factors: np.ndarray) -> None:
        self.tensor = operator.reshape(*dims, *dims)
        self.rows = np.flatnonzero(factors.any(axis=1))
        rows_a, rows_b = np.split(self.rows, [np.searchsorted(self.rows, dims[0] ** copies)])
        self.height_a = len(rows_a)
        sides = _steps(rows_a, dims[0], copies), _steps(rows_b - dims[0] ** copies, dims[1], copies)
        self.steps = list(zip(*sides, strict=True))
        beginnings = [1] + [len(a.kept) * len(b.kept) for a, b in self.steps[:-1]]
        self.sizes = [n * a.spread.size * b.spread.size for n, (a, b) in zip(beginnings, self.steps, strict=True)]

    def split(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and B, from the used rows of the factors."""
        return used[: self.height_a], used[self.height_a :]

    def acted(self, psi: np.ndarray) -> np.ndarray:
        vector = (psi if psi.imag.any() else psi.real)[None, None]  # axes: A's beginning, B's, A's ending, B's
        for a, b in self.steps:
            padded = np.zeros((*vector.shape[:2], vector.shape[2] + 1, vector.shape[3] + 1), vector.dtype)
            padded[:, :, :-1, :-1] = vector
            vector = np.tensordot(self.tensor, padded[:, :, a.spread][..., b.spread], ([2, 3], [2, 4]))
            earlier_a, level_a = np.divmod(a.kept[:, None], self.tensor.shape[0])
            earlier_b, level_b = np.divmod(b.kept, self.tensor.shape[1])
            vector = vector[level_a, level_b, earlier_a, earlier_b]
        return vector[:, :, 0, 0]

    def value_and_gradient(self, used: np.ndarray) -> tuple[float, np.ndarray]:
        """Of ⟨ψ|H^⊗n|ψ⟩/⟨ψ|ψ⟩."""
        a, b = self.split(used)
        psi = a @ b.T
        weight = np.vdot(psi, psi).real
        if not weight:
            return np.inf, np.zeros_like(used)
        acted = self.acted(psi)
        value = float(np.vdot(psi, acted).real / weight)
        residual = 2 * (acted - value * psi) / weight
        return value, np.vstack([residual @ b.conj(), residual.T @ a.conj()])


def _coordinates(factors: np.ndarray) -> np.ndarray:
    """Each row's two real and two imaginary parts, in turn."""
    return np.array(factors, complex, order="C").view(float)


def _coordinate_sizes(factors: np.ndarray) -> np.ndarray:
    return abs(_coordinates(factors))


def _row_sizes(factors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(factors, axis=1, keepdims=True)


def _sparseness(columns: np.ndarray) -> np.ndarray:
    """Less for a column with more zeros."""
    return np.sqrt(abs(columns) / np.linalg.norm(columns, axis=0).clip(1e-300)).sum(axis=0)


def _without_negligible(factors: np.ndarray, share: float = NEGLIGIBLE) -> np.ndarray:
    coordinates = _coordinates(factors)
    return np.where(abs(coordinates) > share * abs(coordinates).max(), coordinates, 0.0).view(complex)


class Sparsifier:
    """A witness must keep a value below −`allowance`, which is what δ can add for a unit vector."""

    def __init__(self, operator: np.ndarray, dims: tuple[int, int], copies: int, allowance: float) -> None:
        self.operator = operator
        self.dims = dims
        self.copies = copies
        self.allowance = allowance
        self.height_a = dims[0] ** copies
        self.work_left = WORK

    def support(self, factors: np.ndarray) -> Support:
        return Support(self.operator, self.dims, self.copies, factors)

    def _fits(self, factors: np.ndarray) -> bool:
        a, b = np.split(factors, [self.height_a])
        return bool(a.any() and b.any()) and max(self.support(factors).sizes) <= MOST_AMPLITUDES

    def _value(self, factors: np.ndarray) -> float:
        support = self.support(factors)
        return support.value_and_gradient(factors[support.rows])[0]

    def _balanced(self, factors: np.ndarray) -> np.ndarray:
        """A unit vector's Schmidt vectors, each times the root of its coefficient. Zero rows stay zero."""
        a, b = np.split(factors, [self.height_a])
        plane_a, rest_a = np.linalg.qr(a)
        plane_b, rest_b = np.linalg.qr(b)
        left, coefficients, right = np.linalg.svd(rest_a @ rest_b.T)
        roots = np.sqrt(coefficients / np.linalg.norm(coefficients))
        return np.vstack([plane_a @ left, plane_b @ right.T]) * roots * factors.any(axis=1, keepdims=True)

    def _trimmed(self, factors: np.ndarray) -> tuple[np.ndarray, float] | None:
        """Without the rows that a search has left nearly zero; and the value. None if too many rows are needed."""
        sizes = _row_sizes(factors)
        cut = {int(kept.sum()): factors * kept for kept in (sizes > sizes.max() * 0.1**k for k in range(1, 13))}
        for trimmed in filter(self._fits, cut.values()):
            value = self._value(trimmed)
            if value < -self.allowance:
                return trimmed, value
        if self._fits(factors) and (value := self._value(factors)) < 0:
            return factors, value
        return None

    def _climbed(self, start: np.ndarray, free: np.ndarray, scale: float) -> tuple[np.ndarray, float]:
        """Only the free coordinates move. The value is infinite if the work is used up."""
        if not self._fits(start):
            return start, np.inf
        support = self.support(start)
        work = max(LEAST_WORK, sum(support.sizes))
        if STEPS * work > self.work_left:
            return start, np.inf
        used = _coordinates(start[support.rows])
        free = free[support.rows]

        def objective(moving: np.ndarray) -> tuple[float, np.ndarray]:
            self.work_left -= work
            used[free] = moving
            value, gradient = support.value_and_gradient(used.view(complex))
            return value / scale, _coordinates(gradient)[free] / scale

        options = {"maxfun": STEPS, "ftol": 1e-12, "gtol": 1e-8}
        result = scipy.optimize.minimize(objective, used[free], jac=True, method="L-BFGS-B", options=options)
        used[free] = result.x
        end = np.zeros(start.shape, complex)
        end[support.rows] = used.view(complex)
        return end, objective(result.x)[0] * scale

    def _keeping(self, factors: np.ndarray, free: np.ndarray, ceiling: float) -> np.ndarray | None:
        """With only these coordinates, if a climb brings the value below the ceiling."""
        free = free & (_coordinates(factors) != 0)
        end, value = self._climbed((_coordinates(factors) * free).view(complex), free, -ceiling)
        return end if value < ceiling else None

    def _pruned(self, factors: np.ndarray, sizes_of: Callable[[np.ndarray], np.ndarray], ceiling: float) -> np.ndarray:
        """Drops the smallest rows or coordinates: half of them at a time, then fewer, and at last single ones."""
        count = factors.size
        failures = 0
        while failures < SINGLE_TRIES:
            sizes = sizes_of(factors)
            order = np.argsort(sizes, axis=None, kind="stable")[np.count_nonzero(sizes == 0) :]
            count = max(1, min(count, len(order) // 2))
            if failures >= len(order):
                break
            kept = np.ones(sizes.shape, bool)
            kept.flat[order[failures : failures + count]] = False
            fewer = self._keeping(factors, kept, ceiling)
            if fewer is not None:
                factors = fewer
                failures = 0
            elif count > 1:
                count //= 2
            else:
                failures += 1
        return factors

    def _with_sparse_columns(self, factors: np.ndarray) -> np.ndarray:
        """A G and B G⁻ᵀ give the same ψ. Each column of G is chosen to put zeros into one column of each."""
        a, b = np.split(self._balanced(factors), [self.height_a])
        turn = np.array([[0, 1], [-1, 0]])
        pivots_a, pivots_b = (side[np.argsort(-np.linalg.norm(side, axis=1))[:PIVOTS]] for side in (a, b))
        directions = np.vstack([pivots_a @ turn, pivots_b, np.eye(2)])
        directions = directions[directions.any(axis=1)]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        directions = directions[np.argsort(_sparseness(a @ directions.T) + _sparseness(b @ turn @ directions.T))]
        is_apart = abs(directions @ directions[0].conj()) < 0.8
        gauge = np.column_stack([directions[0], directions[is_apart.argmax()]])
        return _without_negligible(np.vstack([a @ gauge, b @ np.linalg.inv(gauge).T]))

    def _phase_freedom(self) -> np.ndarray:
        """By how much each entry of the factors turns, for each continuous phase that leaves the value alone."""
        charges = find_charges(self.operator != 0, self.dims)
        turns = []
        for side, d in zip(charges[:2], self.dims, strict=True):
            levels = np.indices((d,) * self.copies).reshape(self.copies, -1).T
            turns.append(side[:, charges.moduli == 0][levels].reshape(len(levels), -1))
        of_copies = np.vstack(turns).repeat(2, axis=0)
        signs = np.where(np.arange(len(of_copies) // 2) < self.height_a, 1, -1)
        return np.hstack([of_copies, np.kron(signs[:, None], np.eye(2))])

    def _most_real(self, factors: np.ndarray) -> np.ndarray:
        """Those phases make the largest entries positive, as many as they can turn independently."""
        freedom = self._phase_freedom()
        entries = factors.ravel()
        chosen: list[int] = []
        for entry in np.argsort(-abs(entries).round(6), kind="stable")[: min(np.count_nonzero(entries), 16 * PIVOTS)]:
            if np.linalg.matrix_rank(freedom[[*chosen, entry]]) > len(chosen):
                chosen.append(entry)
        angles = np.linalg.lstsq(freedom[chosen], -np.angle(entries[chosen]))[0]
        return _without_negligible(factors * np.exp(1j * freedom @ angles).reshape(factors.shape))

    def _tidied(self, factors: np.ndarray) -> np.ndarray:
        return self._most_real(self._with_sparse_columns(factors))

    def stages(self, factors: np.ndarray) -> Iterator[np.ndarray]:
        """Factors of witnesses, ever sparser, with ever less margin."""
        trimmed = self._trimmed(self._balanced(factors))
        if trimmed is None:
            return
        factors, value = trimmed
        climbed, lower = self._climbed(factors, np.ones((len(factors), 4), bool), -value)
        if lower < value:
            factors, value = climbed, lower
        if value >= -self.allowance:  # the exact bound on δ's effect is finer, and may still be met
            self.allowance = -(1 - KEPT_SHARE) * value
        yield self._tidied(factors)
        if lower == np.inf:  # too large for climbs
            return
        for share in (1 - KEPT_SHARE, KEPT_SHARE):
            ceiling = share * (value + self.allowance) - self.allowance
            factors = self._tidied(self._pruned(factors, _row_sizes, ceiling))
            yield factors
            real = self._keeping(factors, REAL_PARTS, ceiling)
            factors = self._pruned(factors if real is None else real, _coordinate_sizes, ceiling)
            yield factors
