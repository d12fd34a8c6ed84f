"""Carrying a witness from n − 1 copies to n, with a product vector on the new copy."""

import numpy as np

from .problem import Problem

ROUNDS = 6  # the climb that follows finishes the job


def extreme_product(problem: Problem, highest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors a, b that make ⟨ab|H|ab⟩ large where `highest`, else small, by alternating."""
    (da, db), points = problem.dims, np.arange(len(problem))
    signed = problem.forms * np.where(highest, 1.0, -1.0)[:, None, None]
    signed = (signed if signed.imag.any() else signed.real).reshape(-1, da, db, da, db)
    # Beginning at the best basis vector keeps real and sparse structure, and can only improve on it.
    b = np.eye(db)[np.einsum("pijij->pij", signed).real.max(axis=1).argmax(axis=1)]
    for _ in range(ROUNDS):
        a = np.linalg.eigh(np.einsum("pijkl,pj,pl->pik", signed, b.conj(), b))[1][points, :, -1]
        b = np.linalg.eigh(np.einsum("pijkl,pi,pk->pjl", signed, a.conj(), a))[1][points, :, -1]
    return a, b


def lifted(problem: Problem, previous: np.ndarray) -> np.ndarray:
    """Factors for `problem.copies` from the level below. The margin is multiplied by ⟨ab|H|ab⟩."""
    split = problem.dims[0] ** (problem.copies - 1)
    sides = previous["factors"][:, :split], previous["factors"][:, split:]
    vectors = extreme_product(problem, previous["margin"] > 0)
    products = [np.einsum("pik,pj->pijk", side, vector) for side, vector in zip(sides, vectors, strict=True)]
    return np.concatenate([product.reshape(len(problem), -1, 2) for product in products], axis=1)
