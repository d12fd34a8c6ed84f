"""Carrying a witness from n − 1 copies to n, with a product vector on the new copy."""

import functools

import numpy as np

from ..states.state import dagger, kron
from .problem import Problem

ROUNDS = 6  # the climb that follows finishes the job


def extreme_product(problem: Problem, highest: np.ndarray) -> list[np.ndarray]:
    """A column for each local space, making ⟨v|H|v⟩ large where `highest`, else small, by alternating."""
    signed = problem.forms * np.where(highest, 1.0, -1.0)[:, None, None]
    signed = signed if signed.imag.any() else signed.real
    identities = [np.broadcast_to(np.eye(d), (len(problem), d, d)) for d in problem.local_dims]
    # Beginning at the best basis vector keeps real and sparse structure, and can only improve on it.
    corner = np.unravel_index(np.diagonal(signed, axis1=1, axis2=2).real.argmax(axis=1), problem.local_dims)
    vectors = [np.eye(d)[level, :, None] for d, level in zip(problem.local_dims, corner, strict=True)]
    for space in ROUNDS * list(range(len(vectors))):
        frame = functools.reduce(kron, [*vectors[:space], identities[space], *vectors[space + 1 :]])
        vectors[space] = np.linalg.eigh(dagger(frame) @ signed @ frame)[1][..., -1:]
    return vectors


def lifted(problem: Problem, previous: np.ndarray) -> np.ndarray:
    """Factors for `problem.copies` from the level below. The margin is multiplied by ⟨v|H|v⟩."""
    sides = list(np.split(previous["factors"], [problem.dims[0] ** (problem.copies - 1)], axis=1))
    for vector in extreme_product(problem, previous["margin"] > 0):
        side = int(sides[0].shape[1] == problem.levels[0])  # A's spaces come first
        sides[side] = kron(sides[side], vector)
    return np.concatenate(sides, axis=1)
