"""Small dense complex matrices, within kernels."""

import numpy as np

from ..runtime.jit import helper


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
