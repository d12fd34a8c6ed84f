"""Climbing the yield of a protocol over the two local filters that begin it.

A filter is A = 2(1 + XX†)⁻¹X. A singular value s of X becomes 2s/(1 + s²), so A is a contraction for every X, and 1 is
reached smoothly. A point holds X for A and then for B. Y = (A ⊗ B) R (A ⊗ B)† is what passes of the copies R.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.dense import adjoint, as_matrix, as_point, product, spectrum, with_spectrum
from ..numerics.minimiser import add_multiple, empty_history, minimiser
from ..runtime.jit import helper, kernel

# Goals. The last two need filters that leave qubits.
HASH_A, HASH_B, EXCESS, RECURRENCE = range(4)
BEST_ROUNDS = -1
MOST_ROUNDS = 600
TINY = 1e-30  # stands in for an eigenvalue of zero under a logarithm
HOPELESS = 1e-9  # a loss this near zero means that the filters have closed in on a product state
SCOUTING = 25  # evaluations after which a climb may be given up

# Its columns are Bell states, with phases such that local unitaries act on them as the real rotations.
MAGIC = np.array([[0, 1, 1j, 0], [1, 0, 0, 1j], [-1, 0, 0, 1j], [0, 1, -1j, 0]]) / math.sqrt(2)


class Task(NamedTuple):
    copies: np.ndarray  # R, with all of A's levels before B's
    levels_a: int
    kept_a: int
    kept_b: int
    goal: int
    rounds: int


@helper
def _contraction(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The filter, and 2(1 + XX†)⁻¹."""
    values, vectors = spectrum(product(free, adjoint(free)))
    for i in range(len(values)):
        values[i] = 2 / (1 + values[i])
    damping = with_spectrum(values, vectors)
    return product(damping, free), damping


@helper
def _pull_back(slope: np.ndarray, free: np.ndarray, contraction: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """From a gradient in the filter to that in X."""
    damped = product(damping, slope)
    mixed = product(damped, adjoint(contraction))
    add_multiple(as_point(mixed), 1.0, as_point(adjoint(mixed)))
    gradient = as_point(damped)
    add_multiple(gradient, -0.5, as_point(product(mixed, free)))
    return gradient


@helper
def _entropy(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """−tr M log₂ M, and log₂ M."""
    values, vectors = spectrum(matrix)
    total = 0.0
    for i in range(len(values)):
        logarithm = math.log2(max(values[i], 1e-15 * values[-1], TINY))
        total -= values[i] * logarithm
        values[i] = logarithm
    return total, with_spectrum(values, vectors)


@helper
def _hashing_loss(passed: np.ndarray, task: Task) -> tuple[float, np.ndarray]:
    """Minus the yield, and its gradient in Y. The terms in the trace of Y cancel."""
    if task.goal == HASH_A:
        kept, traced = task.kept_a, task.kept_b
        kept_stride, traced_stride = task.kept_b, 1
    else:
        kept, traced = task.kept_b, task.kept_a
        kept_stride, traced_stride = 1, task.kept_b
    marginal = np.zeros((kept, kept), np.complex128)
    for k in range(0, traced * traced_stride, traced_stride):
        for i in range(kept):
            for j in range(kept):
                marginal[i, j] += passed[k + i * kept_stride, k + j * kept_stride]
    whole, slope = _entropy(passed)
    part, logarithm = _entropy(marginal)
    add_multiple(as_point(slope), -2.0, as_point(slope))
    for k in range(0, traced * traced_stride, traced_stride):
        for i in range(kept):
            for j in range(kept):
                slope[k + i * kept_stride, k + j * kept_stride] += logarithm[i, j]
    return whole - part, slope


@helper
def _sort_rows(table: np.ndarray) -> None:
    """By the first column, falling."""
    for last in range(1, len(table)):
        for row in range(last, 0, -1):
            if table[row, 0] > table[row - 1, 0]:
                for j in range(table.shape[1]):
                    table[row, j], table[row - 1, j] = table[row - 1, j], table[row, j]


@helper
def _recur(table: np.ndarray) -> None:
    """One round, on rows that hold a Bell weight and then its derivatives. It halves them, for the pair it spends."""
    a, b, c, d = table[0, 0], table[1, 0], table[2, 0], table[3, 0]
    for j in range(5):
        share = 1.0 if j else 0.5
        da, db, dc, dd = table[0, j], table[1, j], table[2, j], table[3, j]
        table[0, j] = share * (a * da + d * dd)
        table[1, j] = share * (a * dd + d * da)
        table[2, j] = share * (b * db + c * dc)
        table[3, j] = share * (b * dc + c * db)


@helper
def _log_yield(weights: np.ndarray, rounds: int) -> tuple[np.ndarray, int]:
    """ln of the yield from these unnormalised Bell weights, followed by its four derivatives; and the rounds taken."""
    table = np.zeros((4, 5))
    for k in range(4):
        table[k, 0] = max(weights[k], 0.0)
        table[k, k + 1] = 1.0
    survivors = np.zeros(5)
    best = np.zeros(5)
    best[0] = -np.inf
    best_rounds = 0
    for done in range(MOST_ROUNDS):
        _sort_rows(table)
        total = table[0, 0] + table[1, 0] + table[2, 0] + table[3, 0]
        survivors[0] += math.log(total)
        for k in range(4):
            table[k, 0] /= total
        for j in range(1, 5):
            growth = (table[0, j] + table[1, j] + table[2, j] + table[3, j]) / total
            survivors[j] += growth
            for k in range(4):
                table[k, j] = table[k, j] / total - growth * table[k, 0]
        if not table[0, 0] > 0.5 or survivors[0] < best[0]:
            break
        if rounds in (BEST_ROUNDS, done):
            hashed = np.zeros(5)
            hashed[0] = 1.0
            for k in range(4):
                add_multiple(hashed, math.log2(max(table[k, 0], TINY)), table[k])
            if hashed[0] > 0 and survivors[0] + math.log(hashed[0]) > best[0]:
                best = survivors.copy()
                best[0] += math.log(hashed[0])
                add_multiple(best[1:], 1 / hashed[0], hashed[1:])
                best_rounds = done
            if rounds == done:
                break
        _recur(table)
    return best, best_rounds


@helper
def _bell_loss(passed: np.ndarray, task: Task) -> tuple[float, np.ndarray, int]:
    """In the best Bell basis, the weights are the eigenvalues of the real part of Y in the magic basis."""
    magic = MAGIC.copy()
    turned = product(adjoint(magic), product(passed, magic))
    for i in range(4):
        for j in range(4):
            turned[i, j] = turned[i, j].real
    weights, vectors = spectrum(turned)
    slopes = np.ones(4)
    rounds = 0
    if task.goal == EXCESS:  # the chance of passing, times 1 − 2F
        slopes[3] = -1.0
        loss = np.dot(slopes, weights)
    else:
        logarithm, rounds = _log_yield(weights, task.rounds)
        loss = -logarithm[0]
        for k in range(4):
            slopes[k] = -logarithm[k + 1]
    return loss, with_spectrum(slopes, product(magic, vectors)), rounds


@helper
def _evaluate(point: np.ndarray, task: Task) -> tuple[float, np.ndarray, int]:
    split = 2 * task.kept_a * task.levels_a
    free_a = as_matrix(point[:split], task.kept_a)
    free_b = as_matrix(point[split:], task.kept_b)
    a, damping_a = _contraction(free_a)
    b, damping_b = _contraction(free_b)
    levels_b = b.shape[1]
    both = np.empty((task.kept_a * task.kept_b, len(task.copies)), np.complex128)
    for i in range(task.kept_a):
        for j in range(task.kept_b):
            for k in range(task.levels_a):
                for m in range(levels_b):
                    both[i * task.kept_b + j, k * levels_b + m] = a[i, k] * b[j, m]
    half = product(both, task.copies)
    passed = product(half, adjoint(both))
    rounds = 0
    if task.goal in (HASH_A, HASH_B):
        loss, slope = _hashing_loss(passed, task)
    else:
        loss, slope, rounds = _bell_loss(passed, task)
    pull = product(slope, half)
    slope_a = np.zeros(a.shape, np.complex128)
    slope_b = np.zeros(b.shape, np.complex128)
    for i in range(task.kept_a):
        for j in range(task.kept_b):
            for k in range(task.levels_a):
                for m in range(levels_b):
                    entry = pull[i * task.kept_b + j, k * levels_b + m]
                    slope_a[i, k] += entry * np.conj(b[j, m])
                    slope_b[j, m] += entry * np.conj(a[i, k])
    gradient = np.zeros(len(point))
    add_multiple(gradient[:split], 2.0, _pull_back(slope_a, free_a, a, damping_a))
    add_multiple(gradient[split:], 2.0, _pull_back(slope_b, free_b, b, damping_b))
    return loss, gradient, rounds


@helper
def _objective(point: np.ndarray, task: Task) -> tuple[float, np.ndarray]:
    loss, gradient, _ = _evaluate(point, task)
    return loss, gradient


_minimise = minimiser(_objective)


@kernel("(c16[:,::1], i8, i8, i8, i8, i8, f8[::1], f8, i8)")
def climb_yield(
    copies: np.ndarray,
    levels_a: int,
    kept_a: int,
    kept_b: int,
    goal: int,
    rounds: int,
    start: np.ndarray,
    tolerance: float,
    most: int,
) -> tuple[np.ndarray, float, int]:
    """The end point, its loss and its rounds. The tolerance is relative to the yield."""
    task = Task(copies, levels_a, kept_a, kept_b, goal, rounds)
    history = empty_history(len(start))
    point = start
    allowed = tolerance * HOPELESS if goal != RECURRENCE else tolerance
    spent = 0
    while spent < most:
        share = min(most - spent, SCOUTING + spent)
        point, loss, evaluations = _minimise(point, task, history, allowed, share)
        spent += evaluations
        if evaluations < share:
            break
        if goal != RECURRENCE:
            if loss > -HOPELESS and (spent > 2 * SCOUTING or loss < 1e3 * HOPELESS):
                break
            allowed = tolerance * abs(loss)
    loss, _, rounds = _evaluate(point, task)
    return point, loss, rounds
