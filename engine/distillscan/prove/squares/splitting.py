"""Splitting some real matrices into their common diagonal blocks, from two random combinations of them.

The first one's eigenspaces each lie within one block, or within copies of it. The second one shows which belong
together, and lines the copies up (Murota, Kanno, Kojima and Kojima's method).
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

NEGLIGIBLE = 1e-9  # relative


def _eigenspaces(symmetric: np.ndarray) -> list[np.ndarray]:
    values, vectors = np.linalg.eigh(symmetric)
    return np.split(vectors, np.flatnonzero(np.diff(values) > NEGLIGIBLE) + 1, axis=1)


def _one_copy(spaces: list[np.ndarray], order: np.ndarray, parents: np.ndarray, mixer: np.ndarray) -> np.ndarray:
    """A vector from each space, each reached from an earlier one's by the mixer or by its transpose."""
    vectors = {order[0]: spaces[order[0]][:, 0]}
    for index in order[1:]:
        earlier = vectors[parents[index]]
        reached = max((earlier @ way @ spaces[index] for way in (mixer, mixer.T)), key=np.linalg.norm)
        vectors[index] = spaces[index] @ reached / max(np.linalg.norm(reached), NEGLIGIBLE)
    return np.column_stack(list(vectors.values()))


def _stands_for(basis: np.ndarray, whole: np.ndarray, mixer: np.ndarray) -> bool:
    """Whether the basis spans a block, of which the whole holds only copies."""
    inner = basis.T @ mixer @ basis
    is_block = all(
        np.allclose(way @ basis, basis @ part, 0, 1e-7) for way, part in [(mixer, inner), (mixer.T, inner.T)]
    )
    copies = whole.shape[1] / basis.shape[1]
    return is_block and bool(np.isclose(copies * (inner**2).sum(), ((mixer @ whole) ** 2).sum(), 1e-6, 0))


def split(matrices: np.ndarray) -> list[np.ndarray]:
    """A basis for each block that is not zero. Of equal blocks one is kept, and scaled to the norm of them all."""
    combinations = np.tensordot(np.random.default_rng(0).standard_normal((2, len(matrices))), matrices, 1)
    if abs(combinations).max() < NEGLIGIBLE:
        return []
    first, mixer = combinations / abs(combinations).max()
    spaces = _eigenspaces(first + first.T)
    vectors = np.hstack(spaces)
    starts = np.cumsum([0] + [space.shape[1] for space in spaces[:-1]])
    strengths = np.add.reduceat(np.add.reduceat(abs(vectors.T @ mixer @ vectors), starts, 0), starts, 1)
    joined = strengths + strengths.T > 100 * NEGLIGIBLE
    waiting = joined.sum(axis=0) > 0
    bases = []
    while waiting.any():
        order, parents = breadth_first_order(joined, waiting.argmax())
        waiting[order] = False
        whole = np.hstack([spaces[index] for index in order])
        basis = _one_copy(spaces, order, parents, mixer)
        if _stands_for(basis, whole, mixer):
            bases.append(basis * (whole.shape[1] / basis.shape[1]) ** 0.25)
        else:
            bases.append(whole)
    return bases
