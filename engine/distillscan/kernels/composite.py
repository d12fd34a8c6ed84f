"""The composite parameterisation (arXiv:1004.5252) as in-place Givens rotations.

Indices count from 0. U_CS angles have shape (2, k, d − k): [0, m, n] is the rotation λ(m, k+n) and
[1, m, n] the phase λ(k+n, m).
"""

import cmath
import math

import numpy as np

from .jit import helper, inlined, kernel


@inlined
def rotate(matrix: np.ndarray, m: int, n: int, rotation: float, phase: float) -> None:
    """matrix ← Λ(m, n) matrix, with Λ = exp(i P_n phase) exp(i σ_mn rotation)."""
    c, s, turn = math.cos(rotation), math.sin(rotation), complex(math.cos(phase), math.sin(phase))
    for j in range(matrix.shape[1]):
        upper, lower = matrix[m, j], matrix[n, j]
        matrix[m, j], matrix[n, j] = c * upper + s * lower, turn * (c * lower - s * upper)


@inlined
def unrotate(matrix: np.ndarray, m: int, n: int, rotation: float, phase: float) -> None:
    """matrix ← Λ(m, n)† matrix."""
    c, s, turn = math.cos(rotation), math.sin(rotation), complex(math.cos(phase), -math.sin(phase))
    for j in range(matrix.shape[1]):
        upper, lower = matrix[m, j], turn * matrix[n, j]
        matrix[m, j], matrix[n, j] = c * upper - s * lower, s * upper + c * lower


@helper
def eliminate(matrix: np.ndarray, m: int, n: int) -> tuple[float, float]:
    """Apply the Λ(m, n)† that makes matrix[n, m] zero; returns its angles, in the paper's ranges."""
    pivot, entry = matrix[m, m], matrix[n, m]
    if entry == 0:
        return 0.0, 0.0
    rotation = math.atan2(abs(entry), abs(pivot))
    phase = (cmath.phase(-entry) - cmath.phase(pivot)) % (2 * math.pi)
    unrotate(matrix, m, n, rotation, phase)
    return rotation, phase


@helper
def fill_subspace(basis: np.ndarray, angles: np.ndarray) -> None:
    """basis (d, k) ← the first k columns of U_CS, in O(d·k²)."""
    d, k = basis.shape
    for i in range(d):
        for j in range(k):
            basis[i, j] = 1.0 if i == j else 0.0
    for m in range(k - 1, -1, -1):
        for n in range(d - 1, k - 1, -1):
            rotate(basis, m, n, angles[0, m, n - k], angles[1, m, n - k])


@helper
def fill_subspace_angles(angles: np.ndarray, basis: np.ndarray) -> None:
    """angles ← those of the span of the orthonormal `basis`, which is overwritten."""
    d, k = basis.shape
    for row in range(k - 1, 0, -1):  # turn the basis within its span until its top is upper triangular
        for j in range(row):
            if basis[row, j] != 0:
                length = math.hypot(abs(basis[row, j]), abs(basis[row, row]))
                p, q = basis[row, row] / length, basis[row, j] / length
                for i in range(d):
                    left, right = basis[i, j], basis[i, row]
                    basis[i, j], basis[i, row] = p * left - q * right, np.conj(q) * left + np.conj(p) * right
                basis[row, j] = 0.0
    for m in range(k):
        for n in range(k, d):
            angles[0, m, n - k], angles[1, m, n - k] = eliminate(basis, m, n)


@kernel("(c16[:,:,::1], f8[:,:,:,::1])")
def fill_subspaces(bases: np.ndarray, angles: np.ndarray) -> None:
    for i in range(len(bases)):
        fill_subspace(bases[i], angles[i])


@kernel("(f8[:,:,:,::1], c16[:,:,::1])")
def fill_subspaces_angles(angles: np.ndarray, bases: np.ndarray) -> None:
    for i in range(len(bases)):
        fill_subspace_angles(angles[i], bases[i])


def subspaces(angles: np.ndarray) -> np.ndarray:
    """Bases (batch, d, k) for angles (batch, 2, k, d − k)."""
    batch, _, k, rest = angles.shape
    bases = np.empty((batch, k + rest, k), complex)
    fill_subspaces(bases, np.array(angles, float, order="C"))
    return bases


def subspaces_angles(bases: np.ndarray) -> np.ndarray:
    """Angles (batch, 2, k, d − k) for orthonormal bases (batch, d, k)."""
    batch, d, k = bases.shape
    angles = np.empty((batch, 2, k, d - k))
    fill_subspaces_angles(angles, np.array(bases, complex, order="C"))
    return angles
