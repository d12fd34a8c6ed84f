"""Subspaces of k copies that permutations of the copies single out, and H^⊗k between them.

A subspace is named by a standard Young tableau, written as the content (column minus row) of each box in turn:
(0, 1, 2) is the symmetric subspace of three copies, and (0, −1, −2) the antisymmetric one. Its basis is built one
copy at a time, as a chain of real isometries, so nothing of size (dA·dB)ᵏ is ever formed.
"""

import functools
import math

import numpy as np

Tableau = tuple[int, ...]

PIECE = 2**22  # numbers in the largest intermediate array


@functools.cache
def dimension(d: int, tableau: Tableau) -> int:
    """By the hook content formula; 0 if the tableau has more than d rows."""
    rows: list[int] = []
    for content in tableau:
        row = next((i for i, length in enumerate(rows) if length - i == content), len(rows))
        rows[row : row + 1] = [content + row + 1]
    hooks = (
        length - j + sum(other > j for other in rows[i + 1 :]) for i, length in enumerate(rows) for j in range(length)
    )
    return math.prod(max(0, d + content) for content in tableau) // math.prod(hooks)


@functools.lru_cache(256)
def _link(d: int, tableau: Tableau) -> tuple[np.ndarray, np.ndarray]:
    """The isometry (old basis, d, new basis) that adds the last copy; and, in the new basis, Σ |a⟩⟨b| over copies."""
    if not tableau:
        return np.empty(0), np.zeros((d, d, 1, 1))
    sums = _link(d, tableau[:-1])[1]
    size = sums.shape[-1] * d
    # The sum of the swaps of the last copy with each earlier one has the last box's content as its eigenvalue.
    values, vectors = np.linalg.eigh(sums.transpose(2, 1, 3, 0).reshape(size, size))
    link = vectors[:, abs(values - tableau[-1]) < 0.5].reshape(sums.shape[-1], d, -1)
    flat = link.reshape(size, -1)
    earlier = flat.T @ (sums @ link.reshape(len(link), -1)).reshape(d, d, size, -1)
    return link, earlier + np.tensordot(link, link, (0, 0)).transpose(0, 2, 1, 3)


def expand(coordinates: np.ndarray, d: int, tableau: Tableau) -> np.ndarray:
    """From the subspace's basis, on the last axis, to the dᵏ levels."""
    vectors = coordinates.reshape(-1, coordinates.shape[-1], 1)
    for k in range(len(tableau), 0, -1):
        link = _link(d, tableau[:k])[0]
        vectors = (link.reshape(-1, link.shape[-1]) @ vectors).reshape(len(vectors), len(link), -1)
    return vectors.reshape(*coordinates.shape[:-1], -1)


def _add_copy(block: np.ndarray, operator: np.ndarray, links: list[np.ndarray]) -> np.ndarray:
    """block and operator have the axes (bra A, bra B, ket A, ket B), and `links` are in that order too."""
    bra_a, bra_b, ket_a, ket_b = links
    size_if_b_first = bra_b.shape[2] * ket_b.shape[2] * len(bra_a) * len(ket_a)
    size_if_a_first = bra_a.shape[2] * ket_a.shape[2] * len(bra_b) * len(ket_b)
    if size_if_b_first > size_if_a_first:
        turn = (1, 0, 3, 2)  # the side that grows less goes first
        return _add_copy(block.transpose(turn), operator.transpose(turn), [links[i] for i in turn]).transpose(turn)
    half = np.tensordot(block, ket_b, (3, 0))  # (u′, v′, u, b, V)
    pieces = []
    step = max(1, PIECE * len(bra_b) // (half.size * max(operator.shape)))
    for first in range(0, bra_b.shape[2], step):
        piece = np.tensordot(half, bra_b[..., first : first + step], (1, 0))  # (u′, u, b, V, b′, V′)
        piece = np.tensordot(piece, operator, ((4, 2), (1, 3)))  # (u′, u, V, V′, a′, a)
        piece = np.tensordot(np.tensordot(piece, ket_a, ((1, 5), (0, 1))), bra_a, ((0, 3), (0, 1)))  # (V, V′, U, U′)
        pieces.append(piece.transpose(3, 1, 2, 0))
    return np.concatenate(pieces, axis=1)


def restricted_power(
    operator: np.ndarray, dims: tuple[int, int], bra: tuple[Tableau, Tableau], ket: tuple[Tableau, Tableau]
) -> np.ndarray:
    """H^⊗k as a matrix between two products of a subspace of A's copies with one of B's."""
    block = np.ones((1, 1, 1, 1))
    for k in range(1, len(bra[0]) + 1):
        links = [_link(d, tableau[:k])[0] for d, tableau in zip(2 * dims, bra + ket, strict=True)]
        block = _add_copy(block, operator.reshape(2 * dims), links)
    return block.reshape(block.shape[0] * block.shape[1], -1)
