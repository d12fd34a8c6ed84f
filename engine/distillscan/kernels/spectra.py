"""Eigenvalues of many small Hermitian matrices, one matrix in each lane. No norm may be far from 1."""

import numpy as np

from .certificates.certificate import exceeds
from .runtime.jit import helper, inlined, kernel
from .runtime.lanes import (
    WIDTH,
    Lanes,
    Mask,
    Strip,
    after,
    as_complex,
    as_real,
    conj,
    fma,
    magnitude,
    real,
    sqrt,
    to_bits,
    to_mask,
    where,
    workspace,
    zero,
)
from .witnesses.climb import fill_lane, read_lane

EPSILON = 2.0**-52
DECOUPLED = 1e-35  # a squared coupling that is negligible even beside an eigenvalue of zero
TINY = 1e-60  # a square; smaller ones are left out, so that no product underflows
MOST_SWEEPS = 40  # for one eigenvalue


@inlined
def reflect_leading_block(matrix: Strip, size: int, k: int, v: Strip, weight: Lanes, p: Strip) -> None:
    """M ← RMR on the first k rows and columns, for R = 1 − weight·vv†."""
    overlap = real(0.0)
    for i in range(k):
        total = zero(matrix)
        for j in range(k):
            total = fma(matrix[i * size + j], v[j], total)
        p[i] = weight * total
        overlap = overlap + real(conj(v[i]) * p[i])
    for i in range(k):
        p[i] = (0.5 * weight * overlap) * v[i] - p[i]
    for i in range(k):
        for j in range(i + 1):
            entry = fma(v[i], conj(p[j]), fma(p[i], conj(v[j]), matrix[i * size + j]))
            matrix[j * size + i] = conj(entry)
            matrix[i * size + j] = entry


@helper
def tridiagonalise(diagonal: Strip, couplings: Strip, matrix: Strip, size: int, scratch: Strip) -> None:
    """By Householder's reflections. Coupling k − 1 is the squared entry between rows k − 1 and k."""
    v = scratch
    for k in range(size - 1, 0, -1):
        squares = real(0.0)
        for i in range(k):
            v[i] = matrix[i * size + k]
            squares = squares + real(conj(v[i]) * v[i])
        length = sqrt(squares)
        last = sqrt(real(conj(v[k - 1]) * v[k - 1]))
        has_phase = last > TINY
        phase = where(has_phase, 1.0 / last, 0.0) * v[k - 1] + where(has_phase, 0.0, 1.0)
        v[k - 1] = fma(length, phase, v[k - 1])
        weight = where(squares > TINY, 1.0 / fma(length, last, squares), 0.0)
        reflect_leading_block(matrix, size, k, v, weight, after(scratch, size))
        diagonal[k] = real(matrix[k * size + k])
        couplings[k - 1] = squares
    diagonal[0] = real(matrix[0])


@inlined
def wilkinson_shift(upper: Lanes, lower: Lanes, coupling: Lanes) -> Lanes:
    """The eigenvalue of a 2 × 2 block that is nearer to its lower entry."""
    gap = 0.5 * (upper - lower)
    repulsion = coupling / (magnitude(gap) + sqrt(fma(gap, gap, coupling)))
    return where(gap < 0.0, lower + repulsion, lower - repulsion)


@inlined
def sweep(diagonal: Strip, couplings: Strip, last: int, active: Mask) -> None:
    """One QR step on the rows up to `last`, in the form of Pal, Walker and Kahan, which takes no roots."""
    shift = wilkinson_shift(diagonal[last - 1], diagonal[last], couplings[last - 1])
    cos2 = real(1.0)
    sin2 = real(0.0)
    gamma = diagonal[0] - shift
    pivot = gamma * gamma
    for i in range(last):
        coupling = couplings[i] + TINY
        total = pivot + coupling
        if i:
            couplings[i - 1] = where(active, sin2 * total, couplings[i - 1])
        at_zero_pivot = cos2 * coupling
        growth = total / pivot
        cos2 = pivot / total
        sin2 = coupling / total
        following = cos2 * (diagonal[i + 1] - shift) - sin2 * gamma
        diagonal[i] = where(active, gamma + (diagonal[i + 1] - following), diagonal[i])
        gamma = following
        pivot = where(pivot > TINY**4, gamma * gamma * growth, at_zero_pivot)
    couplings[last - 1] = where(active, sin2 * pivot, couplings[last - 1])
    diagonal[last] = where(active, shift + gamma, diagonal[last])


@inlined
def is_decoupled(diagonal: Strip, couplings: Strip, last: int) -> Mask:
    rounding = EPSILON * diagonal[last]
    return couplings[last - 1] <= fma(rounding, rounding, DECOUPLED)


@helper
def diagonalise(diagonal: Strip, couplings: Strip, size: int) -> None:
    """The diagonal becomes the eigenvalues, with NaN for one that does not settle."""
    for last in range(size - 1, 0, -1):
        for _ in range(MOST_SWEEPS):
            active = ~to_bits(is_decoupled(diagonal, couplings, last)) & (2**WIDTH - 1)
            if not active:
                break
            sweep(diagonal, couplings, last, to_mask(active))
        diagonal[last] = where(is_decoupled(diagonal, couplings, last), diagonal[last], np.nan)


@kernel("(f8[:,::1], f8[:,::1], f8[:,::1])")
def fill_spectra(values: np.ndarray, matrices: np.ndarray, memory: np.ndarray) -> None:
    count, size = values.shape
    diagonal = as_real(memory)
    couplings = after(diagonal, size)
    entries = after(couplings, size)
    matrix = as_complex(entries)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            fill_lane(entries, lane, matrices, min(first + lane, count - 1))
        tridiagonalise(diagonal, couplings, matrix, size, after(matrix, size * size))
        diagonalise(diagonal, couplings, size)
        for lane in range(min(WIDTH, count - first)):
            read_lane(diagonal, lane, values, first + lane)


@kernel("(b1[::1], f8[:,::1], f8[:,::1], i8, f8[:,::1])")
def fill_exceeding(
    answers: np.ndarray, matrices: np.ndarray, floors: np.ndarray, size: int, memory: np.ndarray
) -> None:
    count = len(answers)
    floor = as_real(memory)
    entries = after(floor, 1)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            row = min(first + lane, count - 1)
            fill_lane(floor, lane, floors, row)
            fill_lane(entries, lane, matrices, row)
        bits = to_bits(exceeds(as_complex(entries), size, floor[0]))
        for lane in range(min(WIDTH, count - first)):
            answers[first + lane] = bits >> lane & 1


def _as_rows(matrices: np.ndarray) -> np.ndarray:
    count, size, columns = matrices.shape
    if size != columns or not size:
        raise ValueError(f"shape {matrices.shape} is not that of square matrices")
    return np.ascontiguousarray(matrices, complex).reshape(count, size * size).view(float)


def lane_spectra(matrices: np.ndarray) -> np.ndarray:
    """As `numpy.linalg.eigvalsh`, but both triangles are read."""
    count, size, _ = matrices.shape
    values = np.empty((count, size))
    fill_spectra(values, _as_rows(matrices), workspace(1, 2 * size * (size + 3)))
    values.sort()
    unsettled = np.isnan(values[:, -1])
    if unsettled.any():
        values[unsettled] = np.linalg.eigvalsh(matrices[unsettled])
    return values


def exceeding(matrices: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Which matrices have all their eigenvalues above their floor."""
    count, size, _ = matrices.shape
    answers = np.empty(count, bool)
    column = np.array(floors, float).reshape(count, 1)
    fill_exceeding(answers, _as_rows(matrices), column, size, workspace(1, 1 + 2 * size * size))
    return answers
