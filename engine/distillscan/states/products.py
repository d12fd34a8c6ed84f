"""Vectors of one side that are products over its parties, each party holding n copies of its own.

A side's index runs over copy 1 of every party, then copy 2, and so on. Leading axes are a batch.
"""

import numpy as np

from .state import dagger

PROBES = 4


def by_party(vectors: np.ndarray, parties: tuple[int, ...], copies: int) -> np.ndarray:
    """From (batch, D) to (batch, D₀, D₁, …), with one axis for each party."""
    order = [1 + copy * len(parties) + party for party in range(len(parties)) for copy in range(copies)]
    return vectors.reshape(-1, *copies * parties).transpose(0, *order).reshape(-1, *(d**copies for d in parties))


def product(locals_: list[np.ndarray], parties: tuple[int, ...], copies: int) -> np.ndarray:
    """(batch, D) from each party's (batch, D_party)."""
    whole = locals_[0]
    for vector in locals_[1:]:
        whole = (whole[:, :, None] * vector[:, None, :]).reshape(len(whole), -1)
    order = [1 + party * copies + copy for copy in range(copies) for party in range(len(parties))]
    return whole.reshape(-1, *np.repeat(parties, copies)).transpose(0, *order).reshape(whole.shape)


def unfold(tensors: np.ndarray, party: int) -> np.ndarray:
    """(batch, D_party, everything else) from the result of `by_party`."""
    return np.moveaxis(tensors, 1 + party, 1).reshape(len(tensors), tensors.shape[1 + party], -1)


def leading_vectors(vectors: np.ndarray, parties: tuple[int, ...], copies: int) -> list[np.ndarray]:
    """Each party's main unit vector: the factors themselves, if `vectors` are products."""
    tensors = by_party(vectors, parties, copies)
    return [np.linalg.svd(unfold(tensors, party), full_matrices=False)[0][..., 0] for party in range(len(parties))]


def product_basis(planes: np.ndarray, parties: tuple[int, ...], copies: int) -> np.ndarray:
    """Turn orthonormal planes (batch, D, 2) to their basis of two product vectors, where they have one.

    If two parties differ between those vectors, every operator on one party is diagonal in that basis.
    """
    rng = np.random.default_rng(0)
    columns = [by_party(planes[..., k], parties, copies) for k in range(2)]
    probes = np.zeros((PROBES, len(planes), 2, 2), complex)
    for party, d in enumerate(parties):
        local = np.stack([unfold(column, party) for column in columns], axis=-1)
        directions = rng.normal(size=(PROBES, d**copies, 2)).view(complex)
        for probe, direction in zip(probes, directions, strict=True):
            projected = np.einsum("i,bijk->bjk", direction[:, 0], local)
            probe += dagger(projected) @ projected
    values, vectors = np.linalg.eigh(probes)
    clearest = (values[..., 1] - values[..., 0]).argmax(axis=0)
    return planes @ vectors[clearest, np.arange(len(planes))]
