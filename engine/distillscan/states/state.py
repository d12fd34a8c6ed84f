"""The State type: a density matrix, its parties' dimensions, and how precisely it is known."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, brief, whole_number

MAX_ORDER = 1024  # rows of a density matrix
EPSILON = 2.0**-52
TOLERATED_DEFECT = 1e-12  # what a chain of double-precision operations may leave


class Notice(UserWarning):
    """Something that was assumed or changed while reading a state."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


@dataclass(frozen=True, eq=False)
class State:
    """A Hermitian matrix of trace 1, within `precision` (Frobenius norm) of the state that is meant."""

    matrix: np.ndarray
    dims: tuple[int, ...]
    precision: float = 0.0

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.matrix, dtype=dtype, copy=copy)


def rounding(matrices: np.ndarray) -> np.ndarray:
    """The uncertainty that any matrix computed in double precision is given."""
    return 4 * max(8, matrices.shape[-1]) * EPSILON * np.linalg.norm(matrices, axis=(-2, -1))


def dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of two batches of matrices."""
    blocks = a[:, :, None, :, None] * b[:, None, :, None, :]
    return blocks.reshape(len(a), a.shape[1] * b.shape[1], a.shape[2] * b.shape[2])


def partial_transpose(matrices: np.ndarray, dims: tuple[int, int]) -> np.ndarray:
    """Transposed on the second party; leading axes are a batch."""
    return matrices.reshape(-1, *dims, *dims).transpose(0, 1, 4, 3, 2).reshape(matrices.shape)


def parse_dims(dims: Any) -> tuple[int, ...]:
    """From "3x3", "2,3" or a sequence."""
    if isinstance(dims, str) and re.fullmatch(r"\s*\d{1,9}(\s*[xX×,]\s*\d{1,9})+\s*", dims):
        dims = [int(word) for word in re.findall(r"\d+", dims)]
    if isinstance(dims, np.ndarray):
        dims = dims.tolist()
    if isinstance(dims, str) or not isinstance(dims, Sequence) or len(dims) < 2:
        raise InputError(f"dims must give two or more parties, such as 3x3 or [2, 3], not {brief(dims)}")
    return tuple(whole_number("each of dims", levels, 2, MAX_ORDER) for levels in dims)


def format_dims(dims: Sequence[int]) -> str:
    return "x".join(map(str, dims))


def require_order(order: int, name: str) -> None:
    if order > MAX_ORDER:
        raise InputError(f"{name} has {order:,} levels; the limit is {MAX_ORDER:,}")


def settle_dims(order: int, dims: Any, name: str) -> tuple[int, ...]:
    """The given dims if they fit; d × d for a square size. Unequal dims are never guessed."""
    if dims is not None:
        dims = parse_dims(dims)
        if math.prod(dims) != order:
            raise InputError(f"dims {format_dims(dims)} need {math.prod(dims)} levels, but {name} has {order}")
        return dims
    root = math.isqrt(order)
    if root > 1 and root * root == order:
        notify(f"no dims given: reading {name} as {root}x{root}")
        return root, root
    splits = [f"{a}x{order // a}" for a in range(2, order // 2 + 1) if order % a == 0]
    if not splits:
        raise InputError(f"{name} has {order} levels, which cannot be split between two parties")
    raise InputError(f"{name} has {order} levels: give its dims (--dims), such as {' or '.join(splits[:6])}")


def _numeric_matrix(array: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(array)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a rectangular array of numbers") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name} values")
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
        raise InputError(f"{name} must be a square matrix, but has shape {array.shape}")
    require_order(len(array), name)
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0] + 1
        raise InputError(f"{name} has a NaN or infinite entry in row {row}, column {column}")
    return array


def make_state(array: Any, dims: Any = None, name: str = "the matrix") -> State:
    """Check that a matrix is a state to within its own rounding, and normalise it."""
    array = _numeric_matrix(array, name)
    dims = settle_dims(len(array), dims, name)
    matrix = array.astype(complex)
    trace = np.trace(matrix).real
    if not trace > 0:
        raise InputError(f"{name} is not a state: its trace is {trace:.3g}")
    matrix /= trace
    spacing = float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else 0.0
    precision = float(rounding(matrix) + 4 * spacing * np.linalg.norm(matrix))
    hermitian = (matrix + dagger(matrix)) / 2
    skew = float(np.linalg.norm(matrix - hermitian))
    negative = float(np.linalg.norm(np.minimum(np.linalg.eigvalsh(hermitian), 0)))
    if skew > precision + TOLERATED_DEFECT:
        raise InputError(f"{name} is not Hermitian: it is {skew:.3g} away from its Hermitian part")
    if negative > precision + TOLERATED_DEFECT:
        raise InputError(f"{name} is not positive semidefinite: its negative part has size {negative:.3g}")
    if abs(trace - 1) > len(matrix) * precision + TOLERATED_DEFECT:
        notify(f"{name} has trace {trace:.6g}: normalised to 1")
    return State(hermitian, dims, precision + 4 * (skew + negative))


def as_state(rho: Any, dims: Any = None) -> State:
    """What the public functions accept as `rho`."""
    if not isinstance(rho, State):
        return make_state(rho, dims)
    checked = make_state(rho.matrix, rho.dims if dims is None else dims)
    return State(checked.matrix, checked.dims, max(rho.precision, checked.precision))
