"""The bound B² = Σ X² on the m-concurrence, and climbs of it over local unitaries.

ρ = R R†, with R of shape (dA·dB, rank). A climb's point is two complex matrices X_A and X_B, and each
unitary is the Q of X = QT: unlike the angles, that chart is well conditioned everywhere.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..numerics import lbfgs
from ..numerics.dense import column_product, orthogonalise_columns
from ..numerics.lbfgs import LOSS, PAIRS, Rules
from ..numerics.stepper import lanes_for
from ..runtime.jit import helper, inlined, kernel
from ..runtime.lanes import WIDTH, as_floats, as_real, real, to_bits, to_mask, workspace
from ..runtime.threads import Share, threaded
from ..witnesses.wootters import fill_spin_flip

DEPENDENT = 1e-26  # squared share of a vector below which what Gram–Schmidt leaves of it is rounding


class Scratch(NamedTuple):
    turned: np.ndarray  # (U_A ⊗ U_B)† R
    slope: np.ndarray  # the gradient of B² in it
    rows: np.ndarray  # (rank, 4): one term's rows of `turned`, then an orthonormal basis for them
    small: np.ndarray  # (5, 4, 4)


@helper
def gram_schmidt(matrix: np.ndarray, triangle: np.ndarray) -> None:
    """matrix ← Q and triangle ← T, for matrix = QT. A dependent column becomes zero."""
    for j in range(matrix.shape[1]):
        before = column_product(matrix, j, j).real
        for p in range(j):
            overlap = column_product(matrix, p, j)
            triangle[p, j] = overlap
            for i in range(len(matrix)):
                matrix[i, j] -= overlap * matrix[i, p]
        for p in range(j + 1, matrix.shape[1]):
            triangle[p, j] = 0j
        left = column_product(matrix, j, j).real
        triangle[j, j] = np.sqrt(left)
        scale = 1 / np.sqrt(left) if left > DEPENDENT * before else 0.0
        for i in range(len(matrix)):
            matrix[i, j] *= scale


@helper
def add_term(scratch: Scratch, levels: tuple[int, int, int, int]) -> float:
    """X of the block on these four levels; adds the gradient of X² to `scratch.slope`."""
    rows = scratch.rows
    triangle = scratch.small[0]
    factor = scratch.small[1]
    tau = scratch.small[2]
    right = scratch.small[3]
    signs = scratch.small[4]
    for i in range(4):
        for r in range(len(rows)):
            rows[r, i] = scratch.turned[levels[i], r]
    gram_schmidt(rows, triangle)
    for i in range(4):
        for j in range(4):
            factor[i, j] = triangle[j, i]
            right[i, j] = 1.0 if i == j else 0.0
            signs[i, j] = 0.0
    fill_spin_flip(tau, factor)
    orthogonalise_columns(tau, right)  # τ = UΣV†: `tau` is now UΣ and `right` is V

    largest = total = 0.0
    for j in range(4):
        root = np.sqrt(column_product(tau, j, j).real)
        largest = max(largest, root)
        total += root
    x = 2 * largest - total
    if not x > 0:
        return 0.0

    # dX = Re tr(Q† dτ) with Q = U diag(+, −, −, −) V†, so the gradient in L is S L̄ (Q + Qᵀ).
    for k in range(4):
        root = np.sqrt(column_product(tau, k, k).real)
        if root < 1e-14 * largest:
            weight = 0.0
        elif root > 0.5 * total:
            weight = 1 / root
        else:
            weight = -1 / root
        for i in range(4):
            for j in range(4):
                signs[i, j] += weight * tau[i, k] * np.conj(right[j, k])
    for i in range(4):
        for j in range(4):
            entry = 0j
            for k in range(4):
                entry += np.conj(factor[3 - i, k]) * (signs[k, j] + signs[j, k])
            entry *= 2 * x if 0 < i < 3 else -2 * x
            for r in range(len(rows)):
                scratch.slope[levels[i], r] += entry * rows[r, j]
    return x


@helper
def turn(target: np.ndarray, source: np.ndarray, unitary: np.ndarray, stride: int) -> None:
    """target ← U† source, with U acting on the digit of the row number that has this stride."""
    d = len(unitary)
    for row in range(len(source)):
        digit = row // stride % d
        for r in range(source.shape[1]):
            total = 0j
            for k in range(d):
                total += np.conj(unitary[k, digit]) * source[row + (k - digit) * stride, r]
            target[row, r] = total


@helper
def pull_back(gradient: np.ndarray, unitary: np.ndarray, triangle: np.ndarray, scratch: Scratch, stride: int) -> None:
    """gradient ← −∂B²/∂X = −Q Ω T⁻†, where Ω below the diagonal is the slope in each plane of rotation."""
    d = len(unitary)
    gradient[:] = 0.0
    for row in range(len(scratch.turned)):
        n = row // stride % d
        for m in range(n):
            other = row + (m - n) * stride
            omega = 0j
            for r in range(scratch.turned.shape[1]):
                omega += scratch.turned[row, r] * np.conj(scratch.slope[other, r])
                omega -= scratch.slope[row, r] * np.conj(scratch.turned[other, r])
            for i in range(d):
                gradient[i, m] -= unitary[i, n] * omega
    for j in range(d - 1, -1, -1):
        for i in range(d):
            for k in range(j + 1, d):
                gradient[i, j] -= gradient[i, k] * np.conj(triangle[j, k])
            gradient[i, j] *= 1 / triangle[j, j].real


@helper
def bound_squared(root: np.ndarray, unitary_a: np.ndarray, unitary_b: np.ndarray, scratch: Scratch) -> float:
    da = len(unitary_a)
    db = len(unitary_b)
    total = 0.0
    turn(scratch.slope, root, unitary_a, db)
    turn(scratch.turned, scratch.slope, unitary_b, np.int64(1))
    scratch.slope[:] = 0.0
    for ka in range(0, da * db, db):
        for la in range(ka + db, da * db, db):
            for kb in range(db):
                for lb in range(kb + 1, db):
                    total += add_term(scratch, (ka + kb, ka + lb, la + kb, la + lb)) ** 2
    return total


@inlined
def exchange(matrix: np.ndarray, floats: np.ndarray, first: int, outwards: bool) -> None:
    """Copy a matrix to or from its place among the optimiser's floats."""
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            at = first + 2 * (i * len(matrix) + j)
            if outwards:
                floats[at], floats[at + 1] = matrix[i, j].real, matrix[i, j].imag
            else:
                matrix[i, j] = complex(floats[at], floats[at + 1])


@kernel("(c16[:,:,::1], i8[::1], c16[:,:,::1], c16[:,:,::1], f8[::1], f8[::1], f8[:,::1], i8)")
def climb_share(
    roots: np.ndarray,
    owners: np.ndarray,
    unitaries_a: np.ndarray,
    unitaries_b: np.ndarray,
    values: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
    thread: int,
) -> None:
    """Climb from every `len(memories)`-th pair of unitaries, which are replaced by the ends."""
    sides = (unitaries_a, unitaries_b)
    rules = Rules(limits[0], limits[1], limits[2])
    da = unitaries_a.shape[1]
    db = unitaries_b.shape[1]
    length = (memories.shape[1] // WIDTH - lbfgs.SCALARS) // lbfgs.VECTORS
    memory, _ = lbfgs.lay_out(as_real(memories[thread]), length, True)
    rows = np.empty((roots.shape[2], 4), np.complex128)
    small = np.empty((5, 4, 4), np.complex128)
    scratch = Scratch(np.empty_like(roots[0]), np.empty_like(roots[0]), rows, small)
    triangles = (np.empty_like(unitaries_a[0]), np.empty_like(unitaries_b[0]))
    gradients = (np.empty_like(unitaries_a[0]), np.empty_like(unitaries_b[0]))
    firsts = (0, 2 * da * da)
    strides = (db, 1)
    for start in range(thread, len(owners), len(memories)):
        memories[thread] = 0.0
        for side in range(2):
            exchange(sides[side][start], as_floats(memory.trial), firsts[side], True)
        for count in range(int(rules.evaluations)):
            for side in range(2):
                exchange(sides[side][start], as_floats(memory.trial), firsts[side], False)
                gram_schmidt(sides[side][start], triangles[side])
            loss = -bound_squared(roots[owners[start]], sides[0][start], sides[1][start], scratch)
            for side in range(2):
                pull_back(gradients[side], sides[side][start], triangles[side], scratch, strides[side])
                exchange(gradients[side], as_floats(memory.trial_gradient), firsts[side], True)
            fresh = to_mask(np.int64(0 if count else -1))
            if to_bits(lbfgs.advance(memory, real(loss), fresh, count % PAIRS, rules)):
                break
        for side in range(2):
            exchange(sides[side][start], as_floats(memory.point), firsts[side], False)
            gram_schmidt(sides[side][start], triangles[side])
        values[start] = np.sqrt(-as_floats(memory.scalars)[LOSS * WIDTH]) + 0.0


@threaded(climb_share)
def climb_bounds_all(
    share: Share,
    threads: int,
    roots: np.ndarray,
    owners: np.ndarray,
    unitaries_a: np.ndarray,
    unitaries_b: np.ndarray,
    values: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(roots, owners, unitaries_a, unitaries_b, values, limits, memories, np.int64(thread))


def climb_bounds(
    roots: np.ndarray, unitaries: list[np.ndarray], rules: Rules, threads: int = 1
) -> tuple[np.ndarray, list[np.ndarray]]:
    """B (points, each) and the unitaries there, climbing from U_A and U_B of shape (points, each, d, d)."""
    points, each, da, _ = unitaries[0].shape
    db = unitaries[1].shape[-1]
    if roots.shape[:2] != (points, da * db) or unitaries[1].shape != (points, each, db, db):
        raise ValueError(f"roots {roots.shape} do not fit the unitaries")
    sides = [np.array(side, complex, order="C").reshape(-1, d, d) for side, d in zip(unitaries, (da, db), strict=True)]
    values = np.empty(points * each)
    if len(values):
        owners = np.repeat(np.arange(points), each)
        length = lbfgs.memory_length(lanes_for(2 * (da * da + db * db)))
        memories = workspace(min(threads, len(values)), length)
        climb_bounds_all(
            len(memories), np.array(roots, complex, order="C"), owners, *sides, values, np.array(rules, float), memories
        )
    return values.reshape(points, each), [side.reshape(points, each, *side.shape[1:]) for side in sides]
