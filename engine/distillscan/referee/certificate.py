"""Certificates checked in plain NumPy, or exactly. docs/proofs.md proves the theorem and derives the rounding bound.

Every array has a leading axis of points. The formulas take NumPy arrays and `Dyadic` ones alike.
"""

import numpy as np

from ..model.certificates import COUNTS, Certificates, enclosing_cut
from ..model.settings import Target
from .dyadic import Dyadic
from .spectrum import UP, Array, dagger, lowest_bound, norms, squared_norm_bound
from .witness import UNIT_ROUNDOFF

LARGEST = 1e20  # of an entry; its reciprocal for a filter's diagonal. Within these, nothing overflows

# Orthogonal columns that span the complement of Σ|ii⟩ in 3 × 3 levels.
_COMPLEMENT = np.zeros((9, 8))
_COMPLEMENT[::4, :2], _COMPLEMENT[np.arange(9) % 4 > 0, 2:] = [[1, 1], [-1, 1], [0, -2]], np.eye(6)


def _kron(a: Array, b: Array) -> Array:
    blocks = a[:, :, None, :, None] * b[:, None, :, None, :]
    return blocks.reshape(-1, a.shape[1] * b.shape[1], a.shape[2] * b.shape[2])


def _projectors(vectors: Array) -> Array:
    """Σ v v† over the rows."""
    return vectors.swapaxes(1, 2) @ vectors.conj()


def _products(left: Array, right: Array) -> Array:
    return (left[:, :, :, None] * right[:, :, None, :]).reshape(*left.shape[:2], -1)


def _swapped(matrices: Array, dims: tuple[int, int], *pairs: tuple[int, int]) -> Array:
    """With these pairs of the axes (point, a, b, a′, b′) exchanged."""
    tensors = matrices.reshape(-1, *dims, *dims)
    for pair in pairs:
        tensors = tensors.swapaxes(*pair)
    return tensors.reshape(*matrices.shape)


def tested_matrices(forms: Array, dims: tuple[int, int], parts: dict[str, Array]) -> tuple[Array, np.ndarray]:
    """M and a diagonal D ≥ 1 such that M ⪰ t·D proves ⟨ψ|H|ψ⟩ ≥ t for every unit ψ of Schmidt rank two."""
    da, db = dims
    if "normal_b" in parts:
        return tested_matrices(_swapped(forms, dims, (1, 2), (3, 4)), (db, da), {"normal_a": parts["normal_b"]})
    if "normal_a" in parts:
        v = np.kron(_COMPLEMENT, np.eye(db))
        widened = _kron(np.eye(3)[None], forms) - _swapped(_projectors(parts["normal_a"]), (3, 3 * db), (1, 3))
        return v.T @ widened @ v, (v**2).sum(axis=0)
    q, r = _projectors(parts["y"]), _projectors(parts["z"])
    marginal_a = q.reshape(-1, *dims, *dims).trace(axis1=2, axis2=4)
    marginal_b = r.reshape(-1, *dims, *dims).trace(axis1=1, axis2=3)
    reduced = _kron(marginal_a, np.eye(db)[None]) + _kron(np.eye(da)[None], marginal_b)
    return forms + q + r - 2 * reduced, np.ones(da * db)


def _is_well_formed(certificates: Certificates, dims: tuple[int, int]) -> bool:
    order, (da, db) = dims[0] * dims[1], dims
    widths = {"filter_a": da, "filter_b": db}
    if "y" in certificates:
        widths |= {"y": order, "z": order}
    else:
        widths["normal_a" if da == 3 and ("normal_a" in certificates or db != 3) else "normal_b"] = (
            3 * order * (3 in dims)
        )
    if "a_left" in certificates or (certificates["copies"] > 1).any():
        widths |= {"a_left": da, "a_right": db, "s_left": da, "s_right": db}
    if set(certificates) != {*COUNTS, *widths} or any(
        certificates[name].shape[2:] != (widths[name],) for name in widths
    ):
        return False
    rows = {name: certificates[name].shape[1] for name in widths}
    paired = all(rows.get(f"{name}_left") == rows.get(f"{name}_right") for name in "as")
    return paired and min(rows.values()) > 0 and (rows["filter_a"], rows["filter_b"]) == dims


def _is_invertible(filters: np.ndarray) -> np.ndarray:
    """Exactly so: lower triangular, with no zero on the diagonal."""
    filled = abs(filters.diagonal(axis1=1, axis2=2)).min(axis=1) > 1 / LARGEST
    return filled & (abs(np.triu(filters, 1)).max(axis=(1, 2)) == 0)


def filtered_forms(
    rhos: Array, dims: tuple[int, int], copies: np.ndarray, parts: dict[str, Array]
) -> tuple[Array, np.ndarray]:
    """With ρ̃ = FρF†: the partial transpose of ρ̃ − (n − 1)·A, and the misfit ‖ρ̃ + A − S‖."""
    both = _kron(parts["filter_a"], parts["filter_b"])
    rest, misfit = both @ rhos @ dagger(both), np.zeros(len(copies))
    if "a_left" in parts:
        a, s = (_projectors(_products(parts[f"{name}_left"], parts[f"{name}_right"])) for name in "as")
        rest, misfit = rest - a * (copies[:, None, None] - 1.0), norms(rest + a - s)
    return _swapped(rest, dims, (2, 4)), misfit


def _rounding(rhos: np.ndarray, dims: tuple[int, int], parts: Certificates, size: np.ndarray) -> np.ndarray:
    """For one copy: γ of the longest chain of operations, times all that is summed, in absolute value."""
    chain = 12 * dims[0] * dims[1] + sum(array.shape[1] for array in parts.values())
    total = size + (norms(parts["filter_a"]) * norms(parts["filter_b"])) ** 2 * norms(rhos)
    for name in {"y", "z", "normal_a", "normal_b"} & set(parts):
        total += (2 * max(dims) + 1) * norms(parts[name]) ** 2
    for name in "as" if "a_left" in parts else "":
        total += 2 * norms(_products(parts[f"{name}_left"], parts[f"{name}_right"])) ** 2
    return 2 * (chain + 2) * UNIT_ROUNDOFF * 16 * total + 1e-150


def radii(rhos: np.ndarray, dims: tuple[int, int], certificates: Certificates, exact: bool = False) -> np.ndarray:
    """Each certificate is a proof for every state nearer to ρ than this. Not positive if it proves nothing."""
    if not _is_well_formed(certificates, dims):
        return np.zeros(len(rhos))
    copies, parts = certificates["copies"], {name: one for name, one in certificates.items() if name not in COUNTS}
    sound = (copies >= 1) & _is_invertible(parts["filter_a"]) & _is_invertible(parts["filter_b"])
    for array in (rhos, *parts.values()):
        sound &= (abs(array) < LARGEST).all(axis=(1, 2))
    if not sound.all():
        found = np.zeros(len(rhos))
        if sound.any():
            found[sound] = radii(rhos[sound], dims, {name: one[sound] for name, one in certificates.items()}, exact)
        return found
    numbers: dict[str, Array] = {name: Dyadic.of(one) for name, one in parts.items()} if exact else parts
    forms, misfit = filtered_forms(Dyadic.of(rhos) if exact else rhos, dims, copies, numbers)
    slack, size = lowest_bound(*tested_matrices(forms, dims, numbers))
    rounding = 0.0 if exact else copies * _rounding(rhos, dims, parts, size)
    gain = squared_norm_bound(numbers["filter_a"]) * squared_norm_bound(numbers["filter_b"])
    return (slack - UP * ((copies - 1) * misfit + rounding)) / (UP * copies * gain)


def radii_for(target: Target, matrices: np.ndarray, certificates: Certificates, exact: bool = False) -> np.ndarray:
    """For states whose parties are in their given order."""
    cut = enclosing_cut(target.cut, int(certificates["moved"][0]))
    return radii(cut.regroup(matrices, target.parties), cut.dims(target.parties), certificates, exact)
