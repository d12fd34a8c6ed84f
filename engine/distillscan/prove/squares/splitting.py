"""Splitting some real matrices into their common diagonal blocks, from two random combinations of them.

The first one's eigenspaces each lie within one block, or within copies of it. The second one shows which belong
together, and lines the copies up (Murota, Kanno, Kojima and Kojima's method).
"""

import math

import numpy as np

NEGLIGIBLE = 1e-9  # relative


def _eigenspaces(symmetric: np.ndarray) -> list[np.ndarray]:
    values, vectors = np.linalg.eigh(symmetric)
    return np.split(vectors, np.flatnonzero(np.diff(values) > NEGLIGIBLE) + 1, axis=1)


def _tree(joined: np.ndarray, root: int) -> dict[int, int]:
    """The spaces that are joined to this one, each with an earlier one through which it is."""
    parents = {root: root}
    reached = [root]
    for parent in reached:
        for index in np.flatnonzero(joined[parent]).tolist():
            if index not in parents:
                parents[index] = parent
                reached.append(index)
    return parents


def _one_copy(spaces: list[np.ndarray], parents: dict[int, int], mixer: np.ndarray) -> np.ndarray:
    """A vector from each space, each reached from an earlier one's by the mixer or by its transpose."""
    root, *others = parents
    vectors = {root: spaces[root][:, 0]}
    for index in others:
        earlier = vectors[parents[index]]
        reached = max((earlier @ way @ spaces[index] for way in (mixer, mixer.T)), key=lambda way: way @ way)
        vectors[index] = spaces[index] @ reached / max(math.sqrt(reached @ reached), NEGLIGIBLE)
    return np.column_stack(list(vectors.values()))


def _stands_for(basis: np.ndarray, whole: np.ndarray, mixer: np.ndarray) -> bool:
    """Whether the basis spans a block, of which the whole holds only copies."""
    inner = basis.T @ mixer @ basis
    is_block = max(abs(mixer @ basis - basis @ inner).max(), abs(mixer.T @ basis - basis @ inner.T).max()) <= 1e-7
    copies = whole.shape[1] / basis.shape[1]
    return bool(is_block) and math.isclose(copies * (inner**2).sum(), ((mixer @ whole) ** 2).sum(), rel_tol=1e-6)


def split(combinations: np.ndarray) -> list[np.ndarray]:
    """A basis for each block that is not zero. Of equal blocks one is kept, and scaled to the norm of them all."""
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
        parents = _tree(joined, int(waiting.argmax()))
        waiting[list(parents)] = False
        whole = np.hstack([spaces[index] for index in parents])
        if whole.shape[1] == len(parents):  # there is only one copy
            bases.append(whole)
            continue
        basis = _one_copy(spaces, parents, mixer)
        if _stands_for(basis, whole, mixer):
            bases.append(basis * (whole.shape[1] / basis.shape[1]) ** 0.25)
        else:
            bases.append(whole)
    return bases
