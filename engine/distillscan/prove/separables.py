"""The lemma's A and S as the kernels hold them: rows (a, b) of the product vectors of k·A, and then those of k·S."""

import numpy as np

from ..referee.lemma import Separables


def random_units(rng: np.random.Generator, count: int, length: int) -> np.ndarray:
    vectors = rng.standard_normal((count, 2 * length)).view(complex)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_products(rng: np.random.Generator, count: int, dims: tuple[int, int]) -> np.ndarray:
    """Of a separable operator near the identity, end to end."""
    scale = (dims[0] * dims[1] / max(1, count)) ** 0.25
    return scale * np.hstack([random_units(rng, count, dims[0]), random_units(rng, count, dims[1])]).ravel()


def lemma_starts(near_identity: tuple[np.ndarray, np.ndarray], shares: np.ndarray) -> np.ndarray:
    """For each k + 1: a small k·A, and a k·S of the trace that goes with it."""
    of_a, of_s = near_identity
    return np.hstack([np.tile(0.1**0.25 * of_a, (len(shares), 1)), (shares[:, None] - 0.9) ** 0.25 * of_s])


def separables_from(unknowns: np.ndarray, k: np.ndarray, dims: tuple[int, int]) -> Separables:
    pairs = unknowns.reshape(len(k), 2, -1, sum(dims)) / k[:, None, None, None] ** 0.25
    left, right = np.split(pairs, [dims[0]], axis=3)
    return Separables(left[:, 0], right[:, 0], left[:, 1], right[:, 1])


def unknowns_from(separables: Separables, k: np.ndarray) -> np.ndarray:
    of_a = np.concatenate([separables.a_left, separables.a_right], axis=2)
    of_s = np.concatenate([separables.s_left, separables.s_right], axis=2)
    return (np.concatenate([of_a, of_s], axis=1) * k[:, None, None] ** 0.25).reshape(len(k), -1)


def exchanged(separables: Separables) -> Separables:
    """For the state with its sides exchanged, and transposed."""
    vectors = separables.a_right, separables.a_left, separables.s_right, separables.s_left
    return Separables(*(side.conj() for side in vectors))
