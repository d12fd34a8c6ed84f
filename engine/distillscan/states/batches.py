"""Many states at once, admitted exactly as each would be alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .admission import checked_precision
from .precision import (
    MOST_DIGITS,
    NOTABLE_GROWTH,
    SINGLE_ERROR,
    TOLERATED_DEFECT,
    falls_short,
    farthest_states,
    normalised_precision,
)
from .state import State, all_exceed, dagger, frobenius_norms, mixing_precision, precision_is_assumed, rounding

PIECE_BYTES = 2**21  # of matrices handled at a time, so that they stay in the cache

FloorTest = Callable[[np.ndarray, float], bool]


@dataclass(frozen=True, eq=False)
class StateBatch:
    matrices: np.ndarray
    precisions: np.ndarray
    assumed: np.ndarray  # whether each precision is the number format's alone
    dims: tuple[int, ...]
    mixing_precisions: np.ndarray  # see `mixing_precision`
    unknown_errors: np.ndarray  # each state's `error_is_unknown`

    @classmethod
    def of(cls, states: Sequence[State]) -> "StateBatch":
        return cls(
            matrices=np.array([state.matrix for state in states]),
            precisions=np.array([float(state.precision) for state in states]),
            assumed=np.array([precision_is_assumed(state) for state in states]),
            dims=states[0].dims,
            mixing_precisions=np.array([mixing_precision(state) for state in states]),
            unknown_errors=np.array([state.error_is_unknown for state in states]),
        )

    def __len__(self) -> int:
        return len(self.matrices)

    def __getitem__(self, index: int) -> State:
        precision = float(self.precisions[index])
        mixing = float(self.mixing_precisions[index])
        farthest = mixing if mixing > precision else 0.0
        assumed = bool(self.assumed[index])
        is_unknown = bool(self.unknown_errors[index])
        return State(self.matrices[index], self.dims, precision, assumed, farthest, error_is_unknown=is_unknown)

    def __iter__(self) -> Iterator[State]:
        return (self[index] for index in range(len(self)))

    def select(self, indices: np.ndarray | slice) -> "StateBatch":
        return StateBatch(
            self.matrices[indices],
            self.precisions[indices],
            self.assumed[indices],
            self.dims,
            self.mixing_precisions[indices],
            self.unknown_errors[indices],
        )

    def for_mixing(self) -> "StateBatch":
        return replace(self, precisions=self.mixing_precisions)


def _fill_their_format(values: np.ndarray, single: bool) -> np.ndarray:
    """Where the diagonal alone shows that the numbers are neither rounded to decimals nor widened."""
    diagonals = abs(np.diagonal(values, axis1=1, axis2=2).real).astype(float)
    digits = 5 if single else MOST_DIGITS
    noise = 0.03 if single else 1e-3
    scaled = diagonals * 10.0 ** (digits - 1 - np.floor(np.log10(diagonals.clip(1e-100))))
    has_more_digits = (abs(scaled - np.round(scaled)) > noise).any(axis=1)
    if single:
        return has_more_digits
    needs_double = (diagonals.astype(np.float32) != diagonals).any(axis=1)
    return has_more_digits & needs_double


def _admit_plain(values: np.ndarray, precision: float | None, exceed: FloorTest, out: StateBatch) -> np.ndarray:
    """Fills in `out`, and returns for which states that is all there is to say."""
    single = np.finfo(values.dtype).bits == 32
    matrices = values.astype(complex, order="C")
    traces = np.trace(matrices, axis1=1, axis2=2).real
    plain = (abs(traces - 1) < 0.5) & (abs(matrices.view(float)).max(axis=(1, 2)) < 2)
    matrices[~plain] = np.eye(values.shape[-1])
    traces[~plain] = 1.0
    matrices /= traces[:, None, None]
    hermitian = (matrices + dagger(matrices)) / 2
    skew = frobenius_norms(matrices - hermitian)
    floor = rounding(matrices)
    negative = np.zeros(len(values))
    if not exceed(hermitian, 1e-13):
        lowest = np.minimum(np.linalg.eigvalsh(hermitian), 0)
        negative = np.sqrt(np.vecdot(lowest, lowest))
    if precision is None:
        if single:
            deltas = SINGLE_ERROR * frobenius_norms(matrices)
        else:
            deltas = 4 * frobenius_norms(matrices) * float(np.finfo(float).eps)
        radii = deltas * traces
        plain &= _fill_their_format(values, single)
    else:
        deltas = normalised_precision(precision, traces)
        radii = np.full(len(values), precision)
        plain &= ~(falls_short(traces) & (precision >= traces))
        plain[np.flatnonzero(deltas > NOTABLE_GROWTH * precision)[:1]] = False  # one gives the notice for all
    plain &= np.maximum(skew, negative) <= floor + deltas + TOLERATED_DEFECT
    plain &= abs(traces - 1) <= values.shape[-1] * (floor + deltas) + TOLERATED_DEFECT
    slack = 4 * np.minimum(skew + negative, TOLERATED_DEFECT)
    mixing = np.maximum(deltas, farthest_states(hermitian, traces, radii))
    out.matrices[:] = hermitian
    out.precisions[:] = floor + deltas + slack
    out.mixing_precisions[:] = floor + mixing + slack
    return plain


def admit_stack(
    values: np.ndarray,
    alone: Callable[[int], State],
    precision: float | None,
    binary: bool = True,
    exceed: FloorTest = all_exceed,
) -> StateBatch:
    """For (count, rows, rows). `alone(i)` admits state i by itself; the first, and any odd one, go that way.

    `exceed` may be a faster `all_exceed`.
    """
    first = alone(0)
    count = len(values)
    if not binary or values.dtype.kind not in "fc" or np.finfo(values.dtype).bits not in (32, 64):
        return StateBatch.of([first, *map(alone, range(1, count))])
    batch = StateBatch(
        matrices=np.empty(values.shape, complex),
        precisions=np.empty(count),
        assumed=np.full(count, precision is None),
        dims=first.dims,
        mixing_precisions=np.empty(count),
        unknown_errors=np.zeros(count, bool),
    )
    step = max(1, PIECE_BYTES // (16 * values[0].size))
    for begin in range(0, count, step):
        piece = slice(begin, begin + step)
        with np.errstate(all="ignore"):
            plain = _admit_plain(values[piece], checked_precision(precision), exceed, out=batch.select(piece))
        for index in (begin + np.flatnonzero(~plain)).tolist():
            state = alone(index)
            batch.matrices[index] = state.matrix
            batch.precisions[index] = state.precision
            batch.assumed[index] = precision_is_assumed(state)
            batch.mixing_precisions[index] = mixing_precision(state)
            batch.unknown_errors[index] = state.error_is_unknown
    return batch
