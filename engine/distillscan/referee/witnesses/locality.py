"""Checking that a restricted search's witnesses have the structure that the restriction demands."""

from typing import NamedTuple

import numpy as np

from ...model.settings import Target
from ...states.products import by_party, leading_vectors, product, product_basis, unfold
from .witness import UNIT_ROUNDOFF

TOLERANCE = 1e-6


class Restriction(NamedTuple):
    parties: tuple[tuple[int, ...], tuple[int, ...]]  # the dimension of each, on either side
    measured: int  # for a pair, so many of B's last parties only measure


def restriction_of(target: Target) -> Restriction | None:
    if not target.is_local:
        return None
    return Restriction(target.cut.parties(target.parties), len(target.cut.measured))


def _product_planes(factor: np.ndarray, parties: tuple[int, ...], copies: int) -> np.ndarray:
    """Whether two product vectors span each plane, every party's two vectors being equal or orthogonal."""
    orthonormal, _ = np.linalg.qr(factor)
    basis = product_basis(orthonormal, parties, copies)
    u = leading_vectors(basis[..., 0], parties, copies)  # one vector for each party
    v = leading_vectors(basis[..., 1], parties, copies)
    good = np.ones(len(factor), bool)
    for k, vectors in enumerate([u, v]):
        overlap = abs(np.vecdot(product(vectors, parties, copies), basis[..., k]))
        good &= overlap > 1 - TOLERANCE**2
    for u_of_party, v_of_party in zip(u, v, strict=True):
        overlap = abs(np.vecdot(u_of_party, v_of_party))
        good &= np.minimum(overlap, 1 - overlap) < TOLERANCE
    return good


def _distance_from_pair(parties: tuple[int, ...], copies: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A bound on how far ψ is from a vector in which each measuring party holds one vector of its own.

    `parties` are side B's, and all but the first measure. The SVD only proposes the vectors: see docs/proofs.md.
    """
    moves = np.zeros(len(a))
    lengths = np.linalg.norm(a, axis=1)
    columns = [by_party(b[..., k] * lengths[:, k, None], parties, copies) for k in range(2)]
    for party in range(1, len(parties)):
        both = np.concatenate([unfold(column, party) for column in columns], axis=2)
        left, _, _ = np.linalg.svd(both, full_matrices=False)
        leading = left[..., :1]
        rest = both - leading @ (leading.conj().swapaxes(1, 2) @ both)
        rounding = 8 * UNIT_ROUNDOFF * np.linalg.norm(both, axis=(1, 2))
        moves += 2**0.5 * (np.linalg.norm(rest, axis=(1, 2)) + rounding)
    return moves


def locality(restriction: Restriction, copies: int, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which witnesses have the structure, and how far each must move for its proof to hold for the pair exactly."""
    parties_a, parties_b = restriction.parties
    if restriction.measured:
        moves = _distance_from_pair(parties_b, copies, a, b)
        return moves < TOLERANCE, moves
    is_local = _product_planes(a, parties_a, copies) & _product_planes(b, parties_b, copies)
    return is_local, np.zeros(len(a))
