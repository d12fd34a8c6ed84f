"""The composite parameterisation (arXiv:1004.5252) as in-place Givens rotations.

U_C, U_CD and U_CS are each a chain Λ(m₁, n₁) Λ(m₂, n₂) …; they differ only in their `pairs` (P, 2),
which count from 0. `angles` (batch, 2, P) holds the rotations λ(m, n), then the phases λ(n, m).
`lam` is the paper's d × d matrix of angles, unchecked, whose leading axes are a batch.
"""

import cmath
import functools
import math

import numpy as np

from ..runtime.jit import helper, inlined, kernel


@functools.lru_cache(maxsize=32)
def chain_pairs(d: int, k: int, first: int = 0) -> np.ndarray:
    """(m, n) for m < k and max(m + 1, first) ≤ n < d, in the paper's order. U_CS has first = k."""
    m, n = np.indices((k, d))
    return np.ascontiguousarray(np.argwhere(n >= np.maximum(m + 1, first)))


@inlined
def rotate(matrix: np.ndarray, m: int, n: int, rotation: float, phase: float) -> None:
    """matrix ← Λ(m, n) matrix, with Λ = exp(i P_n phase) exp(i σ_mn rotation)."""
    c, s = math.cos(rotation), math.sin(rotation)
    turn = complex(math.cos(phase), math.sin(phase))
    for j in range(matrix.shape[1]):
        upper = matrix[m, j]
        lower = matrix[n, j]
        matrix[m, j], matrix[n, j] = c * upper + s * lower, turn * (c * lower - s * upper)


@helper
def unrotate(matrix: np.ndarray, m: int, n: int, rotation: float, phase: float) -> None:
    """matrix ← Λ(m, n)† matrix."""
    c, s = math.cos(rotation), math.sin(rotation)
    turn = complex(math.cos(phase), -math.sin(phase))
    for j in range(matrix.shape[1]):
        upper = matrix[m, j]
        lower = turn * matrix[n, j]
        matrix[m, j], matrix[n, j] = c * upper - s * lower, s * upper + c * lower


@kernel("(c16[:,:,::1], i8[:,::1], f8[:,:,::1])")
def apply_chain(matrices: np.ndarray, pairs: np.ndarray, angles: np.ndarray) -> None:
    """matrices ← chain · matrices."""
    for i in range(len(matrices)):
        for p in range(len(pairs) - 1, -1, -1):
            rotate(matrices[i], pairs[p, 0], pairs[p, 1], angles[i, 0, p], angles[i, 1, p])


@kernel("(c16[:,:,::1], i8[:,::1], f8[:,:,::1])")
def undo_chain(matrices: np.ndarray, pairs: np.ndarray, angles: np.ndarray) -> None:
    """Find the angles, in the paper's ranges, with which each Λ(m, n)† in turn clears entry [n, m]."""
    for i in range(len(matrices)):
        for p in range(len(pairs)):
            m = pairs[p, 0]
            n = pairs[p, 1]
            pivot = matrices[i, m, m]
            entry = matrices[i, n, m]
            rotation = math.atan2(abs(entry), abs(pivot))
            phase = 0.0
            if entry != 0:
                phase = (cmath.phase(-entry) - cmath.phase(pivot)) % (2 * math.pi)
            unrotate(matrices[i], m, n, rotation, phase)
            angles[i, 0, p] = rotation
            angles[i, 1, p] = phase


@kernel("(f8[:,:,::1], c16[:,:,::1], c16[:,:,::1], i8[:,::1], f8[:,:,::1])")
def pull_back_chain(
    slopes: np.ndarray, matrices: np.ndarray, gradients: np.ndarray, pairs: np.ndarray, angles: np.ndarray
) -> None:
    """slopes += the gradient in the angles, given the chain's product and the gradient there.

    Both are unwound one factor at a time, so nothing is stored.
    """
    for i in range(len(matrices)):
        y = matrices[i]
        g = gradients[i]
        for p in range(len(pairs)):
            m = pairs[p, 0]
            n = pairs[p, 1]
            for j in range(y.shape[1]):  # the phase's generator is i P_n
                slopes[i, 1, p] -= (np.conj(g[n, j]) * y[n, j]).imag
            unrotate(y, m, n, angles[i, 0, p], angles[i, 1, p])
            unrotate(g, m, n, angles[i, 0, p], angles[i, 1, p])
            for j in range(y.shape[1]):  # the rotation's is |m⟩⟨n| − |n⟩⟨m|
                slopes[i, 0, p] += (np.conj(g[m, j]) * y[n, j] - np.conj(g[n, j]) * y[m, j]).real


@kernel("(c16[:,:,::1],)")
def triangulate_top(bases: np.ndarray) -> None:
    """Turn each basis within its span until its top k × k block is upper triangular."""
    for basis in bases:
        for row in range(basis.shape[1] - 1, 0, -1):
            for j in range(row):
                if basis[row, j] != 0:
                    length = math.hypot(abs(basis[row, j]), abs(basis[row, row]))
                    p = basis[row, row] / length
                    q = basis[row, j] / length
                    for i in range(len(basis)):
                        left = basis[i, j]
                        right = basis[i, row]
                        basis[i, j], basis[i, row] = p * left - q * right, np.conj(q) * left + np.conj(p) * right
                    basis[row, j] = 0.0


def _flat(angles: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return np.array(angles, float, order="C").reshape(len(angles), 2, len(pairs))


def chain_columns(d: int, k: int, pairs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The chain's first k columns, (batch, d, k), in O(k·P)."""
    columns = np.tile(np.eye(d, k, dtype=complex), (len(angles), 1, 1))
    apply_chain(columns, pairs, _flat(angles, pairs))
    return columns


def chain_angles(columns: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angles that give these orthonormal columns, and each column's phase that is left over."""
    columns = np.array(columns, complex, order="C")
    angles = np.empty((len(columns), 2, len(pairs)))
    undo_chain(columns, pairs, angles)
    return angles, np.angle(np.diagonal(columns, axis1=1, axis2=2)) % (2 * np.pi)


def chain_gradient(columns: np.ndarray, gradients: np.ndarray, pairs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """∂L/∂angles from ∂L/∂Re + i ∂L/∂Im at the chain's `columns`."""
    slopes = np.zeros((len(angles), 2, len(pairs)))
    columns = np.array(columns, complex, order="C")  # copies, since the kernel unwinds both
    gradients = np.array(np.broadcast_to(gradients, columns.shape), complex, order="C")
    pull_back_chain(slopes, columns, gradients, pairs, _flat(angles, pairs))
    return slopes


def subspaces(angles: np.ndarray) -> np.ndarray:
    """U_CS's bases (batch, d, k) for angles (batch, 2, k, d − k)."""
    _, _, k, rest = angles.shape
    return chain_columns(k + rest, k, chain_pairs(k + rest, k, k), angles)


def subspaces_angles(bases: np.ndarray) -> np.ndarray:
    """U_CS's angles (batch, 2, k, d − k) for the spans of orthonormal bases (batch, d, k)."""
    batch, d, k = bases.shape
    bases = np.array(bases, complex, order="C")
    triangulate_top(bases)
    angles, _ = chain_angles(bases, chain_pairs(d, k, k))
    return angles.reshape(batch, 2, k, d - k)


def flatten_batch(array: np.ndarray, core: int) -> np.ndarray:
    return array.reshape(math.prod(array.shape[:-core]), *array.shape[-core:])


def chain_of(lam: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of the first k rows of λ, and their angles (batch, 2, pairs)."""
    pairs = chain_pairs(lam.shape[-1], k)
    m, n = pairs.T
    flat = flatten_batch(lam, 2)
    return pairs, np.stack([flat[:, m, n], flat[:, n, m]], axis=1)


def lam_of(angles: np.ndarray, d: int, k: int) -> np.ndarray:
    """The inverse of `chain_of`, with zeros elsewhere."""
    m, n = chain_pairs(d, k).T
    lam = np.zeros((len(angles), d, d))
    lam[:, m, n] = angles[:, 0]
    lam[:, n, m] = angles[:, 1]
    return lam


def leading_columns(lam: np.ndarray, k: int) -> np.ndarray:
    """The first k columns of U_CD."""
    return chain_columns(lam.shape[-1], k, *chain_of(lam, k)).reshape(*lam.shape[:-1], k)


def unitaries(lam: np.ndarray) -> np.ndarray:
    return leading_columns(lam, lam.shape[-1]) * np.exp(1j * np.diagonal(lam, axis1=-2, axis2=-1))[..., None, :]


def unitaries_angles(matrices: np.ndarray) -> np.ndarray:
    d = matrices.shape[-1]
    angles, phases = chain_angles(flatten_batch(matrices, 2), chain_pairs(d, d))
    return (lam_of(angles, d, d) + phases[:, None] * np.eye(d)).reshape(matrices.shape)
