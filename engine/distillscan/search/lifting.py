"""Carrying a witness from n − 1 copies to n, with a product vector on the new copy."""

import functools
import itertools

import numpy as np

from ..kernels.paper.composite import subspaces_angles
from ..kernels.witnesses.schmidt import schmidt_forms
from ..model.records import Verdict, by_copies
from ..states.state import dagger, kron
from .problem import Problem

ROUNDS = 6  # the climb that follows finishes the job


def extreme_product(problem: Problem, highest: np.ndarray) -> list[np.ndarray]:
    """A column for each local space, making ⟨v|H|v⟩ large where `highest`, else small, by alternating."""
    signed = problem.operators * np.where(highest, 1.0, -1.0)[:, None, None]
    if not signed.imag.any():
        signed = signed.real
    identities = [np.broadcast_to(np.eye(d), (len(problem), d, d)) for d in problem.local_dims]
    # Beginning at the best basis vector keeps real and sparse structure, and can only improve on it.
    corner = np.unravel_index(np.diagonal(signed, axis1=1, axis2=2).real.argmax(axis=1), problem.local_dims)
    vectors = [np.eye(d)[n_copy, :, None] for d, n_copy in zip(problem.local_dims, corner, strict=True)]
    for _ in range(ROUNDS):
        for space, identity in enumerate(identities):
            frame = functools.reduce(kron, [*vectors[:space], identity, *vectors[space + 1 :]])
            vectors[space] = np.linalg.eigh(dagger(frame) @ signed @ frame).eigenvectors[..., -1:]
    return vectors


def lifted(problem: Problem, previous: np.ndarray) -> np.ndarray:
    """Factors for `problem.copies` from those for one copy fewer. The margin is multiplied by ⟨v|H|v⟩."""
    sides = list(np.split(previous["factors"], [problem.dims[0] ** (problem.copies - 1)], axis=1))
    for vector in extreme_product(problem, previous["margin"] > 0):
        side = int(sides[0].shape[1] == problem.levels[0])  # A's spaces come first
        sides[side] = kron(sides[side], vector)
    return np.concatenate(sides, axis=1)


def lift_proofs(problem: Problem, records: np.ndarray) -> None:
    """Carry each witness to all more copies with no search: on each new copy, both sides pick one level.

    That multiplies the margin by the level's population, and a proof for fewer copies is a proof for more.
    """
    for n, (below, n_copy) in enumerate(itertools.pairwise(by_copies(records)), start=2):
        lacking = (below["verdict"] == Verdict.DISTILLABLE) & (n_copy["verdict"] != Verdict.DISTILLABLE)
        points = np.flatnonzero(lacking)
        if not len(points):
            continue
        populations = np.diagonal(problem.rhos, axis1=1, axis2=2).real
        sides = np.split(below["factors"][points], [problem.dims[0] ** (n - 1)], axis=1)
        picks = np.unravel_index(populations[points].argmax(axis=1), problem.dims)
        a, b = (kron(side, np.eye(d)[pick, :, None]) for side, d, pick in zip(sides, problem.dims, picks, strict=True))
        factors = np.concatenate([a, b], axis=1)
        n_copy["factors"][points] = factors
        planes, _ = schmidt_forms(factors, a.shape[1])
        plane_a, plane_b = np.split(planes, [a.shape[1]], axis=1)
        n_copy["angles_a"][points] = subspaces_angles(plane_a)
        n_copy["angles_b"][points] = subspaces_angles(plane_b.conj())
        n_copy["margin"][points] = below["margin"][points] * populations[points].max(axis=1)
        n_copy["verdict"][points] = Verdict.DISTILLABLE
        n_copy["hits"][points] = 0
