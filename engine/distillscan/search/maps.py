"""The paper's maps as checked public functions. Leading axes of angles and bases are a batch."""

from typing import Any

import numpy as np

from ..errors import InputError, whole_number
from ..kernels import composite
from ..kernels.x1212 import signed_x1212
from ..machine import require_memory, usable_cores
from ..states.state import as_state, dagger
from .check import bipartite
from .settings import MAX_COPIES

ORTHONORMAL = 1e-8  # how far V†V may be from 1


def finite_array(name: str, value: Any, dtype: type) -> np.ndarray:
    try:
        array: np.ndarray = np.asarray(value).astype(dtype, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of {'real ' * (dtype is float)}numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has a NaN or infinite entry")
    return array


def flatten_batch(array: np.ndarray, core: int) -> np.ndarray:
    return array.reshape(int(np.prod(array.shape[:-core])), *array.shape[-core:])


def subspace(angles: Any) -> np.ndarray:
    """The first k columns of U_CS, (…, d, k), for angles of shape (…, 2, k, d − k)."""
    angles = finite_array("angles", angles, float)
    if angles.ndim < 3 or angles.shape[-3] != 2 or not angles.shape[-2]:
        raise InputError(f"angles must have shape (2, k, d − k), not {angles.shape}")
    bases = composite.subspaces(flatten_batch(angles, 3))
    return bases.reshape(*angles.shape[:-3], *bases.shape[1:])


def subspace_angles(V: Any) -> np.ndarray:
    """The angles, in the paper's ranges, of the span of V's orthonormal columns."""
    bases = finite_array("V", V, complex)
    if bases.ndim < 2 or not 0 < bases.shape[-1] <= bases.shape[-2]:
        raise InputError(f"V must have shape (d, k) with 1 ≤ k ≤ d, not {bases.shape}")
    defect = abs(dagger(bases) @ bases - np.eye(bases.shape[-1])).max(initial=0)
    if defect > ORTHONORMAL:
        raise InputError(f"V's columns are not orthonormal: V†V is off by {defect:.3g}")
    angles = composite.subspaces_angles(flatten_batch(bases, 2))
    return angles.reshape(*bases.shape[:-2], *angles.shape[1:])


def x1212(
    rho: Any,
    dims: Any = None,
    angles_a: Any = None,
    angles_b: Any = None,
    copies: int = 1,
    signed: bool = False,
) -> Any:
    """X₁₂₁₂ of ρ^⊗copies on the planes with these U_CS angles, or the margin if `signed`."""
    if angles_b is None and np.ndim(dims) >= 3:  # a State needs no dims, so they may be left out
        dims, angles_a, angles_b = None, dims, angles_a
    state, copies = as_state(rho, dims), whole_number("copies", copies, 1, MAX_COPIES)
    sides = [finite_array("angles_a", angles_a, float), finite_array("angles_b", angles_b, float)]
    for name, side, d in zip("ab", sides, bipartite(state.dims), strict=True):
        if side.shape[-3:] != (expected := (2, 2, d**copies - 2)):
            raise InputError(f"angles_{name} must end in shape {expected} for {copies} copies, not {side.shape}")
    try:
        batch = np.broadcast_shapes(*(side.shape[:-3] for side in sides))
    except ValueError:
        raise InputError(f"the batches of angles, {sides[0].shape} and {sides[1].shape}, do not match") from None
    flat_a, flat_b = (flatten_batch(np.broadcast_to(side, batch + side.shape[-3:]), 3) for side in sides)
    work = len(flat_a) * len(state.matrix) ** (copies + 1)
    threads = min(usable_cores(), len(flat_a)) if work > 1e5 else 1
    require_memory(32.0 * threads * len(state.matrix) ** copies, f"X at {copies} copies", "use fewer copies")
    margins = signed_x1212(state.matrix[None], bipartite(state.dims), copies, flat_a, flat_b, threads)
    return (margins if signed else np.maximum(margins, 0.0)).reshape(batch)[()]
