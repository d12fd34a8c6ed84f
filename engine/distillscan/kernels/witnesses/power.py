"""M^⊗n on one vector, a copy at a time: projected blocks, and witness values with proved error bounds.

Vectors have their copies interleaved, (a₁ b₁)(a₂ b₂)…, and M is held as compressed sparse rows.
"""

import functools
import math

import numpy as np
from numba import prange

from ..runtime.jit import helper, inlined, kernel
from ..runtime.threads import Share, threaded

UNIT_ROUNDOFF = 2.0**-53


@functools.lru_cache(maxsize=32)
def interleaving(dims: tuple[int, int], copies: int) -> tuple[np.ndarray, np.ndarray]:
    """Amplitude (α, β) sits at offset_a[α] + offset_b[β]."""
    offset_a = offset_b = np.zeros(1, dtype=np.int64)
    for _ in range(copies):
        offset_a = np.add.outer(offset_a * dims[0] * dims[1], dims[1] * np.arange(dims[0])).ravel()
        offset_b = np.add.outer(offset_b * dims[0] * dims[1], np.arange(dims[1])).ravel()
    return offset_a, offset_b


def sparse_rows(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Entries (batch, count), row starts and columns, leaving out what is zero in the whole batch."""
    count, order, _ = matrices.shape
    if count and matrices[0].all():  # gathering a dense batch would take longer than the kernel
        entries = np.require(matrices, complex, ["C", "W"]).reshape(count, -1)
        return entries, order * np.arange(order + 1), np.arange(order * order) % order
    pattern = np.asarray(matrices.any(axis=0))
    rows, columns = pattern.nonzero()
    row_start = rows.searchsorted(np.arange(len(pattern) + 1))
    return np.array(matrices[:, rows, columns], complex, order="C"), row_start, columns.copy()


@helper
def apply_copy(target: np.ndarray, source: np.ndarray, matrix: tuple, leading: bool) -> float:
    """Apply M to the leading copy, which becomes the last, or the reverse; returns the new norm."""
    entries, row_start, column = matrix
    order = len(row_start) - 1
    rest = len(source) // order
    squares = 0.0
    for j in range(rest):
        if leading:
            first = j
            stride = rest
        else:
            first = j * order
            stride = 1
        for r in range(order):
            total = 0j
            for entry in range(row_start[r], row_start[r + 1]):
                total += entries[entry] * source[first + column[entry] * stride]
            place = j * order + r if leading else r * rest + j
            target[place] = total
            squares += total.real**2 + total.imag**2
    return math.sqrt(squares)


@helper
def project(sigma: np.ndarray, rho: tuple, planes: np.ndarray, offsets: tuple, copies: int) -> None:
    """sigma ← (V_A ⊗ V_B)† ρ^⊗n (V_A ⊗ V_B), for `planes` holding V_A above V_B."""
    offset_a, offset_b = offsets
    levels_a = len(offset_a)
    levels_b = len(offset_b)
    vector = np.empty(levels_a * levels_b, np.complex128)
    spare = np.empty(levels_a * levels_b, np.complex128)
    for ket in range(4):
        for alpha in range(levels_a):
            for beta in range(levels_b):
                amplitude = planes[alpha, ket // 2] * planes[levels_a + beta, ket % 2]
                vector[offset_a[alpha] + offset_b[beta]] = amplitude
        for _ in range(copies):
            apply_copy(spare, vector, rho, True)
            vector, spare = spare, vector
        for bra in range(4):
            total = 0j
            for alpha in range(levels_a):
                row = 0j
                for beta in range(levels_b):
                    row += np.conj(planes[levels_a + beta, bra % 2]) * vector[offset_a[alpha] + offset_b[beta]]
                total += np.conj(planes[alpha, bra // 2]) * row
            sigma[bra, ket] = total


@kernel("(c16[:,:,::1], c16[:,::1], i8[::1], i8[::1], c16[:,:,::1], i8[::1], i8[::1], i8, i8, i8)")
def project_share(
    sigmas: np.ndarray,
    entries: np.ndarray,
    row_start: np.ndarray,
    column: np.ndarray,
    planes: np.ndarray,
    offset_a: np.ndarray,
    offset_b: np.ndarray,
    copies: int,
    threads: int,
    thread: int,
) -> None:
    for i in range(thread, len(sigmas), threads):
        owner = 0 if len(entries) == 1 else i
        rho = (entries[owner], row_start, column)
        project(sigmas[i], rho, planes[i], (offset_a, offset_b), copies)


@threaded(project_share)
def project_all(
    share: Share,
    threads: int,
    sigmas: np.ndarray,
    entries: np.ndarray,
    row_start: np.ndarray,
    column: np.ndarray,
    planes: np.ndarray,
    offset_a: np.ndarray,
    offset_b: np.ndarray,
    copies: int,
    count: int,
) -> None:
    for thread in prange(threads):
        share(sigmas, entries, row_start, column, planes, offset_a, offset_b, copies, count, np.int64(thread))


def require_fit(matrices: np.ndarray, dims: tuple[int, int], copies: int, columns: np.ndarray) -> None:
    """Kernels check no bounds, so their callers do."""
    order = dims[0] * dims[1]
    levels = dims[0] ** copies + dims[1] ** copies
    if min(dims) < 2 or matrices.shape[1:] != (order, order) or columns.shape[1:] != (levels, 2):
        raise ValueError(f"shapes {matrices.shape} and {columns.shape} do not fit {dims}, n = {copies}")


def projected_blocks(
    rhos: np.ndarray, dims: tuple[int, int], copies: int, planes: np.ndarray, threads: int = 1
) -> np.ndarray:
    """σ (batch, 4, 4) for planes (batch, D_A + D_B, 2), with one ρ for each or one for all."""
    require_fit(rhos, dims, copies, planes)
    if len(rhos) not in (1, len(planes)):
        raise ValueError(f"{len(rhos)} states for {len(planes)} pairs of planes")
    sigmas = np.empty((len(planes), 4, 4), complex)
    planes = np.array(planes, complex, order="C")
    threads = max(1, min(threads, len(planes)))
    project_all(threads, sigmas, *sparse_rows(rhos), planes, *interleaving(dims, copies), copies, threads)
    return sigmas


@inlined
def sum_error(terms: int) -> float:
    """Three times the share of Σ|x||y| by which a complex dot product of this length can be off.

    The spare two thirds let `verify`, which rounds differently, confirm every proof made here.
    """
    return 6 * (terms + 2) * UNIT_ROUNDOFF


@inlined
def norm(vector: np.ndarray) -> float:
    squares = 0.0
    for z in vector.flat:
        squares += z.real**2 + z.imag**2
    return math.sqrt(squares)


@helper
def bounded_value(
    operator: tuple, delta: float, factors: np.ndarray, offsets: tuple, copies: int
) -> tuple[float, float]:
    """⟨ψ|H^⊗n|ψ⟩, and how far from it the exact value can be for any H′ within δ of H.

    docs/proofs.md derives the bound and uses the same names.
    """
    entries, row_start, _ = operator
    offset_a, offset_b = offsets
    a = factors[: len(offset_a)]
    b = factors[len(offset_a) :]
    psi = np.empty(len(a) * len(b), np.complex128)
    for alpha in range(len(a)):
        for beta in range(len(b)):
            psi[offset_a[alpha] + offset_b[beta]] = a[alpha, 0] * b[beta, 0] + a[alpha, 1] * b[beta, 1]
    psi_error = sum_error(2) * norm(a) * norm(b)
    size = norm(entries)
    h = size + delta
    eta = delta + sum_error(len(row_start) - 1) * size

    # reach[k] bounds the norm of ψ after H′ has acted on the last k copies.
    reach = np.empty(copies + 1)
    vector = psi.copy()
    spare = np.empty_like(psi)
    length = norm(psi)
    drift = 0.0
    reach[0] = length
    for k in range(copies):
        drift = h * drift + eta * length
        length = apply_copy(spare, vector, operator, False)
        reach[k + 1] = length + drift
        vector, spare = spare, vector

    bound = 2 * psi_error * reach[copies] + psi_error**2 * h**copies
    vector = psi.copy()
    length = reach[0]
    for k in range(copies):
        bound += eta * length * reach[copies - 1 - k]
        length = apply_copy(spare, vector, operator, True)
        vector, spare = spare, vector
    value = 0.0
    for first in range(0, len(psi), len(b)):  # summing row by row keeps the error at D, not D²
        row = 0.0
        for i in range(first, first + len(b)):
            row += psi[i].real * vector[i].real + psi[i].imag * vector[i].imag
        value += row
    bound += sum_error(len(a) + len(b)) * reach[0] * length
    return value, 1.01 * bound + 1e-290  # allows for the bound's own rounding, and for underflow


@kernel("(f8[:,::1], c16[:,::1], i8[::1], i8[::1], f8[::1], c16[:,:,::1], i8[::1], i8[::1], i8)")
def fill_bounded_values(
    values: np.ndarray,
    entries: np.ndarray,
    row_start: np.ndarray,
    column: np.ndarray,
    deltas: np.ndarray,
    factors: np.ndarray,
    offset_a: np.ndarray,
    offset_b: np.ndarray,
    copies: int,
) -> None:
    for i in range(len(factors)):
        operator = (entries[i], row_start, column)
        values[0, i], values[1, i] = bounded_value(operator, deltas[i], factors[i], (offset_a, offset_b), copies)


def bounded_values(
    operators: np.ndarray, deltas: np.ndarray, dims: tuple[int, int], copies: int, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`bounded_value` for a batch of operators, uncertainties and witnesses."""
    require_fit(operators, dims, copies, factors)
    count = len(factors)
    values = np.empty((2, count))
    deltas = np.array(np.broadcast_to(deltas, count), float)
    each = operators if len(operators) == count else np.broadcast_to(operators, (count, *operators.shape[1:]))
    rows = sparse_rows(each)
    fill_bounded_values(
        values, *rows, deltas, np.array(factors, complex, order="C"), *interleaving(dims, copies), copies
    )
    return values[0], values[1]
