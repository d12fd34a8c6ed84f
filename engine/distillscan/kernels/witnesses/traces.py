"""H^⊗n for H = s·1 + t|u⟩⟨u|, as for a Werner state in any basis, without touching all amplitudes.

    ⟨ψ|H^⊗n|ψ⟩ = Σ_J s^(n−|J|) t^|J| ‖⟨u|_J ψ‖²,   over the subsets J of the copies

Each ⟨u|_J ψ is a product of two reshaped factors. Multiplied in the cheaper order, the terms cost about
d^(3n/2) each, not d^(2n), and they are plain matrix products for BLAS.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..runtime.jit import helper, kernel
from ..runtime.threads import Share, one_blas_thread, threaded

SMALL = 1000  # levels
EXACT = 1e-14  # relative distance up to which H counts as having this structure
SHARES = 16  # of the subsets at most, each summed apart, so that the number of threads changes nothing


class Spike(NamedTuple):
    """H ≈ s·1 + t|u⟩⟨u|, with u as a dA × dB matrix."""

    s: float
    t: float
    u: np.ndarray
    error: float


class Term(NamedTuple):
    weight: float
    d: int
    ratio: float  # t/(s·d)
    absorbed: int  # it includes the subsets that add any of so many later copies; −1: none, and it uses Gram matrices


def find_spike(operator: np.ndarray, dims: tuple[int, int]) -> Spike | None:
    values, vectors = np.linalg.eigh(operator if operator.imag.any() else operator.real)
    s = float(np.median(values))
    odd = abs(values - s).argmax()
    t = float(values[odd] - s)
    u = vectors[:, odd]
    error = float(np.linalg.norm(operator - s * np.eye(len(operator)) - t * np.outer(u, u.conj())))
    size = float(np.linalg.norm(operator))
    if error <= EXACT * size:
        return Spike(s, t, u.reshape(dims), error + 1e-15 * size)
    return None


@helper
def fill_levels(levels: np.ndarray, subset: int, d: int, copies: int) -> int:
    """The levels whose digits are zero outside a subset of the copies; returns how many there are."""
    levels[0] = 0
    count = 1
    for copy in range(copies):
        if subset >> copy & 1:
            stride = np.uint64(d**copy)  # unsigned, so that indexing needs no test for a negative
            for i in range(count, count * d):
                levels[i] = levels[i - count] + stride
            count *= d
    return count


@helper
def absorb_copies(traced: np.ndarray, d: int, copies: int, ratio: float) -> None:
    """Apply 1 + ratio·|e⟩⟨e|, with e = Σ|ii⟩, to that many of the leading copies of ⟨u|_J ψ."""
    levels = stride = len(traced)
    for _ in range(copies):
        stride //= d
        firsts = [level for level in range(levels) if level // stride % d == 0]
        for row in firsts:
            for column in firsts:
                trace = 0j
                for shift in range(0, d * stride, stride):
                    trace += traced[row + shift, column + shift]
                for shift in range(0, d * stride, stride):
                    traced[row + shift, column + shift] += ratio * trace


@helper
def add_term(
    totals: np.ndarray, sides: np.ndarray, term: Term, inside: np.ndarray, outside: np.ndarray, free: np.ndarray
) -> None:
    """One subset's share of Φ B̄ and Φᵀ Ā. Arrays are (side, Schmidt index, level); `free` has eight rows."""
    rows = 2 * len(inside)
    columns = len(outside)
    left = free[0].reshape(rows, columns)
    right = free[1].reshape(rows, columns)
    of_a = free[2].reshape(rows, columns)
    of_b = free[3].reshape(rows, columns)
    for row in range(rows):
        k = row & 1
        first = inside[row >> 1]
        for column in range(columns):
            left[row, column] = sides[0, k, first + outside[column]]
            right[row, column] = sides[1, k, first + outside[column]]
    left_bar = free[4].reshape(rows, columns)
    right_bar = free[5].reshape(rows, columns)
    for i in range(rows * columns):
        left_entry = free[0, i]
        right_entry = free[1, i]
        free[4, i] = np.conj(left_entry)
        free[5, i] = np.conj(right_entry)
    if term.absorbed < 0:  # through the two small Gram matrices
        gram = free[6:].reshape(-1)[: rows * rows].reshape(rows, rows)
        np.dot(np.dot(right_bar, right.T, gram), left, of_a)
        np.dot(np.dot(left_bar, left.T, gram), right, of_b)
    else:  # through ⟨u|_J ψ itself
        traced = free[6:].reshape(-1)[: columns * columns].reshape(columns, columns)
        np.dot(left.T, right, traced)
        absorb_copies(traced, term.d, term.absorbed, term.ratio)
        np.dot(right_bar, traced.T, of_a)
        np.dot(left_bar, traced, of_b)
    for row in range(rows):
        k = row & 1
        first = inside[row >> 1]
        for column in range(columns):
            totals[0, k, first + outside[column]] += term.weight * of_a[row, column]
            totals[1, k, first + outside[column]] += term.weight * of_b[row, column]


@kernel("(c16[:,:,:,::1], c16[:,:,::1], f8[::1], i8[:,::1], i8, i8, i8)")
def add_shares(
    totals: np.ndarray, sides: np.ndarray, weights: np.ndarray, subsets: np.ndarray, d: int, threads: int, thread: int
) -> None:
    copies = len(weights) - 1
    levels = sides.shape[2]
    ratio = weights[1] / weights[0]
    inside = np.empty(levels, np.uint64)
    outside = np.empty(levels, np.uint64)
    free = np.empty((8, 2 * levels), np.complex128)
    for share in range(thread, len(totals), threads):
        for subset, size, absorbed in subsets[share :: len(totals)]:
            within = fill_levels(inside, subset, d, copies)
            without = fill_levels(outside, ~subset, d, copies)
            term = Term(weights[size], d, ratio, absorbed)
            add_term(totals[share], sides, term, inside[:within], outside[:without], free)


@threaded(add_shares)
def add_all_terms(
    share: Share,
    threads: int,
    totals: np.ndarray,
    sides: np.ndarray,
    weights: np.ndarray,
    subsets: np.ndarray,
    d: int,
    count: int,
) -> None:
    for thread in prange(threads):
        share(totals, sides, weights, subsets, d, count, np.int64(thread))


def _subsets(d: int, copies: int) -> np.ndarray:
    """A row for each term: its subset of the copies as bits, that subset's size, and `Term.absorbed`."""
    # From this size on ⟨u|_J ψ is the cheaper way, and those of larger subsets are partial traces of it.
    top = next(size for size in range(copies + 1) if 8 * d**size >= 3 * d ** (copies - size))
    rows = []
    for subset in sorted(range(2**copies), key=int.bit_count):  # dealt out in this order, the shares cost the same
        size = subset.bit_count()
        if size < top:
            rows.append((subset, size, -1))
        elif size == top:
            rows.append((subset, size, copies - subset.bit_length()))
    return np.array(rows)


class TracePower:
    """H^⊗n for dA = dB and a u that is maximally entangled, which one side's basis turns into Σ|ii⟩."""

    def __init__(self, spike: Spike, copies: int, threads: int) -> None:
        d = len(spike.u)
        shares = 4 if d**copies < SMALL else SHARES  # clearing and adding them up must stay cheap
        self._copies = copies
        self._threads = min(threads, shares)
        self._totals = np.empty((shares, 2, 2, d**copies), complex)
        sizes = np.arange(copies + 1)
        self._weights = spike.s ** (copies - sizes) * (spike.t / d) ** sizes
        self._subsets = _subsets(d, copies)
        left, _, right = np.linalg.svd(spike.u)
        self._turn = left @ right
        # What rounding in the two changes of basis does is charged to H, like any other error in it.
        skew = float(np.linalg.norm(spike.u - self._turn / d**0.5)) + 8 * d * d * 2.0**-53
        self.operator_error = spike.error + 3 * skew * (abs(spike.s) + abs(spike.t))
        self.absolute_norm = abs(spike.s) + abs(spike.t)

    @staticmethod
    def suits(spike: Spike) -> bool:
        weights = np.linalg.svd(spike.u, compute_uv=False)
        return spike.u.shape[0] == spike.u.shape[1] and bool(weights[0] - weights[-1] < EXACT) and spike.s > 1e-6

    def _on_every_copy(self, matrix: np.ndarray, side: np.ndarray) -> np.ndarray:
        for _ in range(self._copies):  # the leading digit, which then moves to the end
            side = side.reshape(len(matrix), -1).T @ matrix.T
        return side.reshape(2, -1).T

    def contract(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Φ B̄ and Φᵀ Ā."""
        with one_blas_thread():
            sides = np.array([self._on_every_copy(self._turn.conj().T, a).T, b.T], complex, order="C")
            self._totals[:] = 0
            step = SHARES * max(1, int(2e8 / len(b) ** 1.5))  # short calls, so that signals get through
            for first in range(0, len(self._subsets), step):
                subsets = self._subsets[first : first + step]
                add_all_terms(
                    self._threads, self._totals, sides, self._weights, subsets, len(self._turn), self._threads
                )
            of_a, of_b = self._totals.sum(axis=0)
            return self._on_every_copy(self._turn, of_a.T), of_b.T
