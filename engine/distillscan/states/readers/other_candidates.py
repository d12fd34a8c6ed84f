"""Whether a variable that is not read could hold states all the same. If so, no other may be taken unasked."""

import itertools
import math
import pickletools
from collections.abc import Iterator

import numpy as np

from ..folding import ROUNDED
from ..state import dagger
from .shapes import SMALLEST

MOST_PICKLED_BYTES = 2**20  # a larger pickle is not looked through
_LOOSE = 0.1  # of its norm, how far from Hermitian a measured matrix may be
_STATE_CLASSES = ("qutip", "qiskit", "sympy")


def pickle_could_hold_states(data: bytes) -> bool:
    """Whether it has enough numbers for a matrix. Its instructions are only listed, never run."""
    if len(data) > MOST_PICKLED_BYTES:
        return True
    numbers = 0
    try:
        for instruction, argument, _ in pickletools.genops(data):
            if isinstance(argument, str) and argument.startswith(_STATE_CLASSES):
                return True
            if isinstance(argument, bytes | bytearray) or instruction.name == "BINSTRING":
                numbers += len(argument or "") // 4
            elif isinstance(argument, float):
                numbers += 1
    except ValueError:
        return True
    return numbers >= SMALLEST**2


def _runs(shape: tuple[int, ...]) -> Iterator[int]:
    """The number of entries in the last axis, the last two, and so on."""
    for axis in reversed(range(len(shape))):
        yield math.prod(shape[axis:])


def _orders(shape: tuple[int, ...]) -> list[int]:
    """The sizes of the matrices that the last axes could be folded into."""
    return [math.isqrt(run) for run in _runs(shape) if run >= SMALLEST**2 and math.isqrt(run) ** 2 == run]


def shape_could_hold_matrices(shape: tuple[int, ...]) -> bool:
    return bool(_orders(shape) or _orders(shape[::-1]))


def has_square(shape: tuple[int, ...]) -> bool:
    return any(rows == columns >= SMALLEST for rows, columns in itertools.pairwise(shape))


def records_could_hold_states(shape: tuple[int, ...], dtype: np.dtype) -> bool:
    fields = [dtype[name] for name in dtype.names or ()]
    return has_square(shape) or any(math.prod(field.shape) >= SMALLEST for field in fields)


def _fitting(matrices: np.ndarray) -> np.ndarray:
    """Which are near to multiples of states: Hermitian, and with a trace no less than their norm."""
    with np.errstate(all="ignore"):
        matrices = matrices.astype(complex)
        sizes = np.linalg.norm(matrices, axis=(1, 2))
        skew = np.linalg.norm(matrices - dagger(matrices), axis=(1, 2))
        traces = np.trace(matrices, axis1=1, axis2=2).real
        return (sizes > 0) & (skew <= _LOOSE * sizes) & (traces >= (1 - _LOOSE) * sizes)


def look_like_states(matrices: np.ndarray) -> bool:
    """More than half of them, because real and imaginary parts in turn would make exactly half."""
    return bool(_fitting(matrices).mean() > 0.5)


def _include_states(matrices: np.ndarray) -> bool:
    """A sweep may have left some of its points empty. A constant table has rank 1, but no trace of 1."""
    filled = matrices[np.isfinite(matrices).all(axis=(1, 2)) & matrices.any(axis=(1, 2))]
    constant = (filled == filled[:, :1, :1]).all(axis=(1, 2)) & (abs(filled.trace(axis1=1, axis2=2) - 1) > ROUNDED)
    return bool(len(filled) and (_fitting(filled) & ~constant).mean() >= 0.5)


def _arrangements(values: np.ndarray) -> Iterator[np.ndarray]:
    """With the axes of each state last, in each way that they could have been laid out."""
    yield values
    yield values.T
    for axis in range(1, values.ndim - 2):  # rows and columns amid the grid's axes
        if values.shape[axis] == values.shape[axis + 1]:
            yield np.moveaxis(values, (axis, axis + 1), (-2, -1))
    if values.ndim == 3 and values.shape[0] == values.shape[2]:
        yield values.swapaxes(0, 1)


def values_could_hold_states(values: np.ndarray) -> bool:
    """Matrices, flattened or with an axis for each party, or unit vectors; perhaps as real and imaginary parts."""
    values = np.squeeze(values).astype(complex)
    wholes = [values]
    for axis in (0, -1):
        if values.ndim > 2 and values.shape[axis] == 2:
            wholes.append(values.take(0, axis) + 1j * values.take(1, axis))
    with np.errstate(all="ignore"):
        for arranged in (arranged for whole in wholes for arranged in _arrangements(whole)):
            if any(_include_states(arranged.reshape(-1, order, order)) for order in _orders(arranged.shape)):
                return True
            for levels in _runs(arranged.shape):
                lengths = np.linalg.norm(arranged.reshape(-1, levels), axis=1)
                if levels >= SMALLEST and (abs(lengths - 1) <= ROUNDED).mean() > 0.5:
                    return True
    return False
