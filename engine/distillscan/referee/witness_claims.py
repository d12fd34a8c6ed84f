"""What can be wrong with a `distillable` verdict: with its witness, its angles or its x."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..model.settings import Target
from ..states.sources import from_pairs
from .exact import exact_sign
from .large_witness import evaluator
from .locality import restriction_of
from .ruling import rule_on_witnesses
from .tensors import transpose_b
from .verification import Fault
from .witness import margins, planes

ON_PLANE = 1e-9


@dataclass(frozen=True)
class Claims:
    """Some `distillable` verdicts at one copy number."""

    rhos: np.ndarray
    deltas: np.ndarray
    target: Target
    copies: int
    x: np.ndarray
    witness: list[np.ndarray]  # as in WITNESS_NAMES
    inherited: np.ndarray  # proved for fewer copies


def witness_faults(claims: Claims, exact: bool) -> Iterator[Fault]:
    complete = np.ones(len(claims.rhos), bool)
    for part in claims.witness:
        complete &= np.isfinite(part).reshape(len(part), -1).all(axis=1)
    yield ~complete, "its witness is missing"

    # A missing or absurd number becomes zero, so that the other points can still be checked.
    angles_a, angles_b, pairs_a, pairs_b = (np.where(abs(part) < 1e100, part, 0.0) for part in claims.witness)
    a = from_pairs(pairs_a)
    b = from_pairs(pairs_b)
    yield from _proof_faults(claims, a, b, exact)

    plane_a = planes(angles_a)
    plane_b = planes(angles_b)
    yield _is_off_plane(a, plane_a), "its angles do not span its witness"
    yield _is_off_plane(b.conj(), plane_b), "its angles do not span its witness"
    yield ~_has_claimed_x(claims, plane_a, plane_b), "x is not X_1212 at its angles"


def _proof_faults(claims: Claims, a: np.ndarray, b: np.ndarray, exact: bool) -> Iterator[Fault]:
    """Why ψ = A Bᵀ is no proof."""
    dims = claims.target.dims
    forms = transpose_b(claims.rhos, dims)
    ruling = rule_on_witnesses(forms, claims.deltas, dims, claims.copies, (a, b), restriction_of(claims.target))
    yield ~ruling.allowed, "its witness is not of the local form that the scan demands"
    yield ~ruling.negative & ~claims.inherited, "its witness is not below zero by more than the error bound"
    if exact:
        signs = np.array([exact_sign(forms[i], dims, claims.copies, a[i], b[i]) for i in range(len(a))])
        yield (signs >= 0) & ~claims.inherited, "its witness is not negative in exact arithmetic"


def _is_off_plane(factor: np.ndarray, plane: np.ndarray) -> np.ndarray:
    projection = plane @ (plane.conj().swapaxes(1, 2) @ factor)
    distances = np.linalg.norm(factor - projection, axis=(1, 2))
    return distances > ON_PLANE * np.linalg.norm(factor, axis=(1, 2))


def _has_claimed_x(claims: Claims, plane_a: np.ndarray, plane_b: np.ndarray) -> np.ndarray:
    dims = claims.target.dims
    sigmas = evaluator(dims, claims.copies).blocks(claims.rhos, dims, claims.copies, plane_a, plane_b)
    # At low rank a rounding error ε in σ moves the margin by √ε.
    sizes = np.linalg.norm(sigmas, axis=(1, 2)) * np.linalg.norm(claims.rhos, 2, axis=(1, 2)) ** claims.copies
    slack = 1e-7 * abs(claims.x) + 3e-7 * np.sqrt(sizes)
    x = margins(sigmas).clip(0)
    return abs(x - claims.x) <= slack
