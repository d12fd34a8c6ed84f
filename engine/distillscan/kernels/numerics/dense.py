"""Small dense complex matrices, within kernels. One-sided Jacobi rotations spare tiny ones LAPACK's overhead."""

import math

import numpy as np

from ..runtime.jit import helper, inlined

ORTHOGONAL = 1e-15  # cosine below which two columns are left alone
SWEEPS = 30


@helper
def adjoint(matrix: np.ndarray) -> np.ndarray:
    result = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = np.conj(matrix[i, j])
    return result


@helper
def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.dot(left, right)


@helper
def spectrum(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues, and eigenvectors in columns."""
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors.copy()


@helper
def with_spectrum(values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    scaled = adjoint(vectors)
    for i in range(len(values)):
        for j in range(len(values)):
            scaled[i, j] *= values[i]
    return product(vectors, scaled)


@helper
def as_matrix(point: np.ndarray, rows: int) -> np.ndarray:
    """The complex view of a real vector."""
    return point.view(np.complex128).reshape(rows, len(point) // (2 * rows))


@helper
def as_point(matrix: np.ndarray) -> np.ndarray:
    return matrix.reshape(matrix.size).view(np.float64)


@inlined
def column_product(matrix: np.ndarray, p: int, q: int) -> complex:
    """⟨column p|column q⟩."""
    total = 0j
    for i in range(len(matrix)):
        total += np.conj(matrix[i, p]) * matrix[i, q]
    return total


@helper
def decoupling_turn(matrix: np.ndarray, p: int, q: int) -> tuple[float, complex]:
    """The (c, s) for `turn_columns` that makes columns p and q orthogonal; s = 0 if they are."""
    pp = column_product(matrix, p, p).real
    qq = column_product(matrix, q, q).real
    pq = column_product(matrix, p, q)
    squared_overlap = pq.real**2 + pq.imag**2
    if not squared_overlap > ORTHOGONAL**2 * pp * qq + 1e-300:
        return 1.0, 0j
    # The next turn waits for this one, so the chain of roots and divisions is kept short.
    gap = (qq - pp) / 2
    radius = math.sqrt(gap * gap + squared_overlap)
    adjacent = radius + abs(gap)
    scale = 1 / math.sqrt(2 * radius * adjacent)
    return scale * adjacent, math.copysign(scale, gap) * pq


@inlined
def turn_columns(matrix: np.ndarray, p: int, q: int, c: float, s: complex) -> None:
    for i in range(len(matrix)):
        left = matrix[i, p]
        right = matrix[i, q]
        matrix[i, p], matrix[i, q] = c * left - np.conj(s) * right, s * left + c * right


@helper
def orthogonalise_columns(matrix: np.ndarray, follower: np.ndarray) -> None:
    """matrix ← matrix·W with orthogonal columns, whose lengths are its singular values; follower ← follower·W."""
    for _ in range(SWEEPS):
        settled = True
        for p in range(matrix.shape[1]):
            for q in range(p + 1, matrix.shape[1]):
                c, s = decoupling_turn(matrix, p, q)
                if s != 0:
                    turn_columns(matrix, p, q, c, s)
                    turn_columns(follower, p, q, c, s)
                    settled = False
        if settled:
            return
