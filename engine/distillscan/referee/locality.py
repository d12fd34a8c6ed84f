"""Checking that a restricted search's witnesses have the form that the restriction demands."""

from typing import NamedTuple

import numpy as np

from ..model.settings import Target
from ..states.products import by_party, leading_vectors, product, product_basis, unfold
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
    basis, good = product_basis(np.linalg.qr(factor)[0], parties, copies), np.ones(len(factor), bool)
    u, v = (leading_vectors(basis[..., k], parties, copies) for k in range(2))
    for k, vectors in enumerate([u, v]):
        good &= abs(np.vecdot(product(vectors, parties, copies), basis[..., k])) > 1 - TOLERANCE**2
    for pair in zip(u, v, strict=True):
        good &= np.minimum(overlap := abs(np.vecdot(*pair)), 1 - overlap) < TOLERANCE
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
        rest = both - left[..., :1] @ (left[..., :1].conj().swapaxes(1, 2) @ both)
        moves += 2**0.5 * (np.linalg.norm(rest, axis=(1, 2)) + 8 * UNIT_ROUNDOFF * np.linalg.norm(both, axis=(1, 2)))
    return moves


def locality(restriction: Restriction, copies: int, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which witnesses have the form, and how far each must move for its proof to hold for the pair exactly."""
    if restriction.measured:
        moves = _distance_from_pair(restriction.parties[1], copies, a, b)
        return moves < TOLERANCE, moves
    sides = zip((a, b), restriction.parties, strict=True)
    return np.all([_product_planes(factor, parties, copies) for factor, parties in sides], axis=0), np.zeros(len(a))
