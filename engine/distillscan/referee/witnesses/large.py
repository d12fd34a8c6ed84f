"""Plain NumPy for witnesses too long to hold: one block of the first copies' indices at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..spectrum import squared_norm_bound
from . import witness

BLOCK = 2**22  # amplitudes


def _copies_in_block(order: int, copies: int) -> int:
    return max(count for count in range(copies + 1) if order**count <= BLOCK)


def referee_bytes(dims: tuple[int, int], copies: int) -> float:
    """What ruling on one witness holds: at most four vectors of a block's length."""
    order = dims[0] * dims[1]
    return 4 * 16.0 * order ** _copies_in_block(order, copies)


def _head_row(tensor: np.ndarray, digits_a: tuple[int, ...], digits_b: tuple[int, ...]) -> np.ndarray:
    """One row of M ⊗ … ⊗ M on the first copies, as a matrix over their indices on A and on B."""
    row: np.ndarray = np.eye(1)
    for digit_a, digit_b in zip(digits_a, digits_b, strict=True):
        row = np.kron(row, tensor[digit_a, digit_b])
    return row


def _sandwich(
    matrix: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    ket: tuple[np.ndarray, np.ndarray],
    bra: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """⟨a_k b_l| M^⊗n |A Bᵀ⟩, 2 × 2, for the columns a and b of `bra` and the factors of `ket`."""
    da, db = dims
    tail = _copies_in_block(len(matrix), copies)  # the last copies, whose indices run within a block
    head = copies - tail  # the first copies, whose indices choose the block
    tensor = matrix.reshape(da, db, da, db)
    ket_a, ket_b = ket
    bra_a, bra_b = bra

    # The axes of these are (head, tail, column).
    ket_blocks_a = ket_a.reshape(da**head, da**tail, -1)
    ket_blocks_b = ket_b.reshape(db**head, db**tail, -1)
    bra_blocks_b = bra_b.reshape(db**head, db**tail, -1)
    pushed = np.zeros((da**head, da**tail, bra_a.shape[-1]), complex)  # M^⊗n |A Bᵀ⟩, with ⟨b_l| applied

    a_before_b = [*range(0, 2 * tail, 2), *range(1, 2 * tail, 2)]  # undoes `interleave`
    for i, digits_a in enumerate(np.ndindex((da,) * head)):
        for j, digits_b in enumerate(np.ndindex((db,) * head)):
            row = _head_row(tensor, digits_a, digits_b)
            used = np.flatnonzero(row.any(axis=1))
            if len(used) == 0:
                continue
            block = np.tensordot(ket_blocks_a[used], np.tensordot(row[used], ket_blocks_b, 1), ([0, 2], [0, 2]))
            vector = witness.interleave(block[None], dims, tail)
            for copy in range(tail):
                vector = witness.on_copy(matrix[None], vector, copy)
            block = vector.reshape(dims * tail).transpose(a_before_b).reshape(block.shape)
            pushed[i] += block @ bra_blocks_b[j].conj()
    return bra_a.conj().T @ pushed.reshape(bra_a.shape)


def _operator_norms(matrices: np.ndarray) -> np.ndarray:
    """Proved upper bounds."""
    return np.sqrt(squared_norm_bound(matrices) + witness.UNDERFLOW)


def values_with_bounds(
    operators: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, witness.Bound]:
    """As in `witness`, with the cruder bound of docs/proofs.md that needs no vector."""
    values = np.empty(len(operators))
    for point, operator in enumerate(operators):
        psi = a[point], b[point]
        values[point] = _sandwich(operator, dims, copies, psi, psi).trace().real
    operations = 4 * (a.shape[1] + b.shape[1]) + copies * (operators.shape[1] + 2)
    rounding = 2 * operations * witness.UNIT_ROUNDOFF * _operator_norms(abs(operators)) ** copies
    operator_norm = _operator_norms(operators)
    norm_a = witness.norms(a)
    norm_b = witness.norms(b)
    size = witness.norms(operators)
    underflow = witness.underflow_bound(values, norm_a, norm_b)

    def bound(deltas: np.ndarray) -> np.ndarray:
        uncertainty = copies * deltas * (operator_norm + deltas) ** (copies - 1)
        total = (rounding + uncertainty) * (norm_a * norm_b) ** 2
        return witness.OWN_ROUNDING * total + underflow * np.maximum(1.0, size + deltas) ** copies

    return values, bound


def blocks(rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    sigmas = np.empty((len(rhos), 4, 4), complex)
    for point, i, j in np.ndindex(len(rhos), 2, 2):
        ket = a[point, :, i, None], b[point, :, j, None]
        bra = a[point], b[point]
        sigmas[point, :, 2 * i + j] = _sandwich(rhos[point], dims, copies, ket, bra).ravel()
    return sigmas


class Evaluator(NamedTuple):
    values_with_bounds: Callable[..., tuple[np.ndarray, witness.Bound]]
    blocks: Callable[..., np.ndarray]


def evaluator(dims: tuple[int, int], copies: int) -> Evaluator:
    """The functions that suit this size."""
    if (dims[0] * dims[1]) ** copies <= BLOCK:
        return Evaluator(witness.values_with_bounds, witness.blocks)
    return Evaluator(values_with_bounds, blocks)
