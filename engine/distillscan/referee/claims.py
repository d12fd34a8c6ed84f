"""What can be wrong with a claim about some states: with a witness, a certificate, or a spectrum."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.attachments import Attachment, key_of
from ..model.scope import Scope
from ..model.settings import Target
from ..states.sources import from_pairs
from ..store.results import ResultFile
from .certificate import radii_for
from .certificates import by_kind
from .exact import exact_sign
from .large_witness import evaluator
from .locality import restriction_of
from .ppt import ppt_candidates, proved_scopes
from .ruling import rule_on_witnesses
from .tensors import transpose_b
from .witness import UNIT_ROUNDOFF, margins, planes

ON_PLANE = 1e-9
MOST_LISTED = 1000
UNFOUNDED_PPT = (
    "it is marked ppt, but its partial transpose is not positive, "
    "and its negative part as a whole is too large for the precision to excuse"
)

Fault = tuple[np.ndarray, str]  # which points, and what is wrong with them


@dataclass
class Verification:
    """How many verdicts were proved again, and what failed. True if nothing did."""

    distillable: int = 0
    ppt: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)  # the first thousand
    undistillable: int = 0
    ppt_within_precision: int = field(default=0, repr=False)  # of `ppt`: not proved for every matrix within δ

    def __bool__(self) -> bool:
        return not self.failed


def add_failure(outcome: Verification, message: str) -> None:
    outcome.failed += 1
    if len(outcome.failures) < MOST_LISTED:
        outcome.failures.append(message)


def first_reason(faults: list[Fault], point: int) -> str:
    """What is wrong with this point; empty if nothing is."""
    for is_faulty, reason in faults:
        if is_faulty[point]:
            return reason
    return ""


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


def ppt_faults(
    target: Target, matrices: np.ndarray, deltas: np.ndarray, claimed: np.ndarray, exact: bool
) -> tuple[Fault, np.ndarray]:
    """The fault, and which of the claimed points are PPT only within their precision."""
    scopes = np.full(len(matrices), Scope.NONE, np.int8)
    scopes[claimed] = proved_scopes(target, matrices[claimed], deltas[claimed], exact)
    unfounded = claimed & (scopes == Scope.NONE)
    rests_on_precision = np.isin(scopes, (Scope.SOME_MATRIX, Scope.AS_GIVEN))
    return (unfounded, UNFOUNDED_PPT), rests_on_precision


def _certified_copies(
    target: Target, matrices: np.ndarray, deltas: np.ndarray, certificates: list[Attachment], exact: bool
) -> np.ndarray:
    """How many copies each certificate proves for every matrix within δ. A malformed one proves none."""
    copies = np.zeros(len(certificates), int)
    try:
        with np.errstate(all="ignore"):
            for members, batch in by_kind(certificates):
                radii = radii_for(target, matrices[members], batch, exact)
                copies[members] = np.where(radii > deltas[members], batch.copies, 0)
    except (LookupError, ValueError, TypeError, OverflowError):
        if len(certificates) == 1:
            return np.zeros(1, int)
        middle = len(certificates) // 2  # halving finds the malformed ones, and leaves the rest in batches
        first = _certified_copies(target, matrices[:middle], deltas[:middle], certificates[:middle], exact)
        second = _certified_copies(target, matrices[middle:], deltas[middle:], certificates[middle:], exact)
        return np.concatenate([first, second])
    return copies


def _readable_certificates(results: ResultFile, keys: set[int]) -> dict[int, Attachment]:
    readable = {}
    for key in keys:
        with contextlib.suppress(KeyError, ValueError):
            readable[key] = results.attachments[key]
    return readable


def certificate_faults(
    results: ResultFile, target: Target, matrices: np.ndarray, deltas: np.ndarray, stored: list[np.ndarray], exact: bool
) -> Iterator[Fault]:
    """`stored` are the datasets in PROOF_DATASETS."""
    up_to, keys, weak_keys = stored
    readable = _readable_certificates(results, {*keys.tolist(), *weak_keys.tolist()})
    changed_keys = [key for key, certificate in readable.items() if key_of(certificate) != key]

    claimed = up_to > 0
    missing = claimed & ~np.isin(keys, list(readable))
    if results.scan.keep == "none":
        yield missing, 'the scan kept no certificate (keep = "none")'
    else:
        yield missing, "its certificate is missing"

    points = np.flatnonzero(claimed & ~missing)
    certificates = [readable[key] for key in keys[points]]
    holds = up_to <= 0
    holds[points] = _certified_copies(target, matrices[points], deltas[points], certificates, exact) >= up_to[points]
    yield ~holds, "its certificate does not hold for every matrix within its precision"

    changed = np.isin(keys, changed_keys) | np.isin(weak_keys, changed_keys)
    yield changed, "its certificate was changed after the scan"


class Spectra(NamedTuple):
    matrices: np.ndarray  # zero where they were not finite
    deltas: np.ndarray
    lowest: np.ndarray  # eigenvalue of the partial transpose
    physical: np.ndarray


def spectra(target: Target, matrices: np.ndarray, deltas: np.ndarray) -> Spectra:
    finite = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(deltas)
    matrices = np.where(finite[:, None, None], matrices, 0)
    deltas = np.where(finite, deltas, 0.0)
    _, lowest = ppt_candidates(target, matrices)
    order = matrices.shape[-1]
    noise = 4 * order * UNIT_ROUNDOFF * np.linalg.norm(matrices, axis=(1, 2))
    hermitian = np.linalg.norm(matrices - matrices.conj().swapaxes(1, 2), axis=(1, 2)) <= deltas + noise
    positive = np.linalg.eigvalsh(matrices)[:, 0] >= -deltas - noise
    physical = finite & hermitian & positive
    return Spectra(matrices, deltas, lowest, physical)
