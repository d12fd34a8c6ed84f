"""Witnesses in whole numbers, as few and as small as still prove the claim. Factors are A above B, with ψ = A Bᵀ."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ..states.state import partial_transpose
from .checker.point_witness import holds_for_state
from .exact_matrix import ExactMatrix
from .sparse_factors import MOST_AMPLITUDES, Sparsifier

SCALES = np.unique(np.round(2 ** np.r_[0:4:0.125, 4:8:0.5, 8:25:2]))  # the largest entry of a rounded column
FURTHER_SCALES = 2  # times the first that holds; entries may cancel or share a factor there
FLOAT_ERROR = 1e-15  # of a unit vector's value, for an operator of norm 1
JUDGED = 4  # of the shortest candidates, before plain rounding takes over
FALLBACK_BITS = (12, 24, 40, 60, 120)  # the last moves a value far less than the referee allows for its own rounding


def _integers(values: np.ndarray) -> np.ndarray:
    """Python's, which never overflow."""
    return np.vectorize(int, [object])(values)


def _entries(factors: np.ndarray, height_a: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For factors in whole numbers: the row, column and two parts of each nonzero entry of ψ, in lowest terms."""
    a, b = np.split(factors, [height_a])
    rows, columns = np.flatnonzero(a.any(axis=1)), np.flatnonzero(b.any(axis=1))
    if len(rows) * len(columns) > MOST_AMPLITUDES:
        raise InputError(f"the witness has up to {len(rows) * len(columns):,} entries, which is too many to write out")
    re_a, im_a, re_b, im_b = map(_integers, (a[rows].real, a[rows].imag, b[columns].real.T, b[columns].imag.T))
    parts = np.stack([re_a @ re_b - im_a @ im_b, re_a @ im_b + im_a @ re_b], axis=-1)
    i, j = np.nonzero((parts != 0).any(axis=-1))
    return rows[i], columns[j], parts[i, j] // (math.gcd(*parts[i, j].flat) or 1)


def _as_json(dims: tuple[int, int], copies: int, factors: np.ndarray) -> dict[str, Any]:
    rows, columns, parts = _entries(factors, dims[0] ** copies)
    levels_a = np.transpose(np.unravel_index(rows, (dims[0],) * copies)).tolist()
    levels_b = np.transpose(np.unravel_index(columns, (dims[1],) * copies)).tolist()
    listed = zip(levels_a, levels_b, parts, strict=True)
    return {"copies": copies, "entries": [{"a": a, "b": b, "re": str(re), "im": str(im)} for a, b, (re, im) in listed]}


def rounded_witness(dims: tuple[int, int], copies: int, factors: np.ndarray, bits: int = 40) -> dict[str, Any]:
    """Each factor is rounded to so many binary digits of its largest entry."""
    sides = np.split(factors, [dims[0] ** copies])
    whole = [np.round(side * 2.0 ** (bits - math.frexp(abs(side).max())[1])) for side in sides]
    return _as_json(dims, copies, np.vstack(whole))


def _length(factors: np.ndarray, height_a: int) -> float:
    """About the bits that ψ takes to write down."""
    _, _, parts = _entries(factors, height_a)
    return np.count_nonzero(parts) * (1 + math.log2(1 + abs(parts).max()))


def _leading(columns: np.ndarray) -> np.ndarray:
    """The largest entry of each, or 1 for a column of zeros."""
    largest = columns[abs(columns).argmax(axis=0), range(columns.shape[1])]
    return np.where(largest == 0, 1, largest)


def _weighted(sparsifier: Sparsifier, whole: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
    """With A's two columns times the smallest whole numbers that give a witness, in about these proportions."""
    support = sparsifier.support(whole)
    a, b = support.split(whole[support.rows])
    terms = [np.outer(a[:, k], b[:, k]) for k in range(2)]
    shifted = [support.acted(term) + sparsifier.allowance * term for term in terms]
    form = np.array([[np.vdot(bra, ket) for ket in shifted] for bra in terms])
    rounded = np.round(np.outer(SCALES, weights / _leading(weights[:, None])))
    holds = np.vecdot(rounded, rounded @ form.T).real < 0
    if not holds.any():
        return None
    whole_a, whole_b = np.split(whole, [sparsifier.height_a])
    return np.vstack([whole_a * rounded[holds.argmax()], whole_b])


def _roundings(sparsifier: Sparsifier, factors: np.ndarray) -> Iterator[np.ndarray]:
    """Factors in small whole numbers that seem to be witnesses. Each column is rounded on its own scale."""
    a, b = np.split(factors, [sparsifier.height_a])
    columns = np.vstack([a / _leading(a), b / _leading(b)])
    last_scale = np.inf
    for scale in SCALES:
        if scale > last_scale:
            return
        whole = _weighted(sparsifier, np.round(scale * columns), _leading(a) * _leading(b))
        if whole is not None:
            last_scale = min(last_scale, FURTHER_SCALES * scale)
            yield whole


def _candidates(
    state: ExactMatrix, delta: Fraction, dims: tuple[int, int], copies: int, factors: np.ndarray
) -> Iterator[dict[str, Any]]:
    """The shortest first. Floating point only proposes them."""
    operator = partial_transpose(state.rounded(), dims)
    norm = float(np.linalg.norm(operator, 2))
    operator = (operator if operator.imag.any() else operator.real) / norm
    allowance = math.expm1(copies * math.log1p(delta / norm)) + FLOAT_ERROR
    sparsifier = Sparsifier(operator, dims, copies, allowance)
    rounded = [whole for stage in sparsifier.stages(factors) for whole in _roundings(sparsifier, stage)]
    for whole in sorted(rounded, key=lambda whole: _length(whole, sparsifier.height_a))[:JUDGED]:
        yield _as_json(dims, copies, whole)
    for bits in FALLBACK_BITS:
        yield rounded_witness(dims, copies, factors, bits)


def short_witness(
    state: ExactMatrix, delta: Fraction, dims: tuple[int, int], copies: int, factors: np.ndarray
) -> dict[str, Any]:
    """A witness for every state within δ, checked in exact arithmetic. The given factors must be one already."""
    state_json = state.as_json(dims)
    for witness in _candidates(state, delta, dims, copies, np.asarray(factors, complex)):
        if holds_for_state(witness, state_json, delta):
            return witness
    raise InputError("the stored witness does not hold for this state and its precision, in exact arithmetic")
