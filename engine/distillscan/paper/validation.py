"""Checks on the arrays that users pass to the paper's maps."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..states.state import dagger

TOLERANCE = 1e-8  # how far a matrix may be from unitary, or from a state


def finite_array(name: str, value: Any, dtype: type) -> np.ndarray:
    try:
        array: np.ndarray = np.asarray(value).astype(dtype, casting="same_kind")
    except (TypeError, ValueError):
        kind = "real numbers" if dtype is float else "numbers"
        raise InputError(f"{name} must be an array of {kind}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a NaN or infinite entry")
    return array


def square_array(name: str, value: Any, dtype: type) -> np.ndarray:
    array = finite_array(name, value, dtype)
    if array.ndim < 2 or array.shape[-1] != array.shape[-2] or not array.shape[-1]:
        raise InputError(f"{name} must be a square matrix, or a batch of them, not of shape {array.shape}")
    return array


def require_orthonormal(columns: np.ndarray, complaint: str) -> None:
    defect = abs(dagger(columns) @ columns - np.eye(columns.shape[-1])).max(initial=0)
    if defect > TOLERANCE:
        raise InputError(f"{complaint}: the overlaps of its columns are off by {defect:.3g}")


def common_batch(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(f"the batches do not match: {shapes}") from None
