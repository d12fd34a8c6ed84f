"""U_C and its inverse for the paper's d × d matrix of angles, unchecked. Leading axes are a batch."""

import math

import numpy as np

from . import composite


def flatten_batch(array: np.ndarray, core: int) -> np.ndarray:
    return array.reshape(math.prod(array.shape[:-core]), *array.shape[-core:])


def chain_of(lam: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of the first k rows of λ, and their angles (batch, 2, pairs)."""
    pairs = composite.chain_pairs(lam.shape[-1], k)
    m, n = pairs.T
    flat = flatten_batch(lam, 2)
    return pairs, np.stack([flat[:, m, n], flat[:, n, m]], axis=1)


def lam_of(angles: np.ndarray, d: int, k: int) -> np.ndarray:
    """The inverse of `chain_of`, with zeros elsewhere."""
    m, n = composite.chain_pairs(d, k).T
    lam = np.zeros((len(angles), d, d))
    lam[:, m, n] = angles[:, 0]
    lam[:, n, m] = angles[:, 1]
    return lam


def leading_columns(lam: np.ndarray, k: int) -> np.ndarray:
    """The first k columns of U_CD."""
    return composite.chain_columns(lam.shape[-1], k, *chain_of(lam, k)).reshape(*lam.shape[:-1], k)


def unitaries(lam: np.ndarray) -> np.ndarray:
    return leading_columns(lam, lam.shape[-1]) * np.exp(1j * np.diagonal(lam, axis1=-2, axis2=-1))[..., None, :]


def unitaries_angles(matrices: np.ndarray) -> np.ndarray:
    d = matrices.shape[-1]
    angles, phases = composite.chain_angles(flatten_batch(matrices, 2), composite.chain_pairs(d, d))
    return (lam_of(angles, d, d) + phases[:, None] * np.eye(d)).reshape(matrices.shape)
