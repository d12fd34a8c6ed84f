"""The Choi matrix J = Σ |i⟩⟨j| ⊗ Λ(|i⟩⟨j|) of a map Λ, from its other representations."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..precision import is_single, visible_rounding
from ..state import EPSILON, dagger

PAULIS: dict[str, np.ndarray] = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


class Choi(NamedTuple):
    matrix: np.ndarray
    inputs: int  # levels
    outputs: int
    error: float = 0.0  # Frobenius norm of what rounding the representation's numbers may have changed
    short: bool = False  # those numbers may have been typed exactly
    single: bool = False  # they were computed in single precision

    def on_input(self) -> np.ndarray:
        """The partial trace over the output: the identity if the map preserves the trace."""
        return np.einsum("iaja->ij", self.matrix.reshape(2 * (self.inputs, self.outputs)))

    def preserves_trace(self, tolerance: float) -> bool:
        return bool(np.linalg.norm(self.on_input() - np.eye(self.inputs)) <= tolerance)


def _with_rounding(choi: Choi, numbers: np.ndarray, gain: float) -> Choi:
    """Conversion hides how `numbers` were rounded, so that is read first. Their error grows by `gain`."""
    if not np.isfinite(numbers).all():
        return choi
    single = is_single(numbers)
    rounded = visible_rounding(numbers, single)
    if rounded is None:
        return choi._replace(single=single)
    short = rounded.may_be_exact(len(choi.matrix))
    if short and rounded.decimals < 4:
        return choi._replace(single=single)
    return choi._replace(error=choi.error + gain * rounded.error, short=short, single=single)


def reshuffled(superoperator: np.ndarray, inputs: int, outputs: int) -> np.ndarray:
    """J, from the matrix that acts on density matrices stacked column by column."""
    return superoperator.reshape(outputs, outputs, inputs, inputs).transpose(3, 1, 2, 0).reshape(inputs * outputs, -1)


def from_matrix(matrix: np.ndarray, inputs: int, outputs: int) -> Choi:
    return _with_rounding(Choi(matrix, inputs, outputs), matrix, 1.0)


def from_superoperator(matrix: np.ndarray, inputs: int, outputs: int) -> Choi:
    return from_matrix(reshuffled(matrix, inputs, outputs), inputs, outputs)


def _pauli(string: Iterable[str]) -> np.ndarray:
    matrix: np.ndarray = np.eye(1)
    for letter in string:
        matrix = np.kron(matrix, PAULIS[letter])
    return matrix


def _from_pauli_basis(matrix: np.ndarray, levels: int, conjugate: bool) -> np.ndarray:
    """Σ matrix[p, q] |P⟩⟩⟨⟨Q| / levels, with the Pauli strings, or their conjugates, stacked column by column."""
    strings = itertools.product(PAULIS, repeat=levels.bit_length() - 1)
    basis = np.array([_pauli(string).ravel(order="F") for string in strings]).T
    if conjugate:
        basis = basis.conj()
    return basis @ matrix @ dagger(basis) / levels


def from_chi(matrix: np.ndarray, levels: int, conjugate: bool = False) -> Choi:
    """For a χ matrix whose trace is that of J."""
    return _with_rounding(Choi(_from_pauli_basis(matrix, levels, conjugate), levels, levels), matrix, 1.0)


def from_pauli_transfer(matrix: np.ndarray, levels: int, conjugate: bool = False) -> Choi:
    superoperator = _from_pauli_basis(matrix, levels, conjugate)
    return _with_rounding(Choi(reshuffled(superoperator, levels, levels), levels, levels), matrix, 1.0)


def from_kraus(left: np.ndarray, right: np.ndarray) -> Choi:
    """For ρ → Σ left[k] ρ right[k]†. Each has the shape (operators, outputs, inputs)."""
    count, outputs, inputs = left.shape
    sides = np.array([left, right]).transpose(0, 3, 2, 1).reshape(2, inputs * outputs, count)
    size = float(np.linalg.norm(sides))
    choi = Choi(sides[0] @ dagger(sides[1]), inputs, outputs, error=count * EPSILON * size**2 / 2)
    return _with_rounding(choi, sides, 2 * size)


def from_stinespring(left: np.ndarray, right: np.ndarray, outputs: int) -> Choi:
    """For ρ → left ρ right†, with the environment, which comes after the output, traced out."""
    shape = outputs, -1, left.shape[1]
    return from_kraus(left.reshape(shape).swapaxes(0, 1), right.reshape(shape).swapaxes(0, 1))


def from_pauli_rates(rates: list[tuple[str, float]], levels: int) -> Choi:
    """For the exponential of ρ → Σ rate·(PρP − ρ), over Pauli strings P such as "XI"."""
    pair = np.eye(levels, dtype=complex).ravel()
    matrix = np.outer(pair, pair)
    for string, rate in rates:
        flip = np.kron(np.eye(levels), _pauli(string))
        weight = -np.expm1(-2 * rate) / 2
        matrix = (1 - weight) * matrix + weight * flip @ matrix @ flip
    return Choi(matrix, levels, levels, error=4 * len(rates) * EPSILON * float(np.linalg.norm(matrix)))
