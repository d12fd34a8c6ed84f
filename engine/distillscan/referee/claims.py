"""What can be wrong with a claim about some states: with a witness, a certificate, or a spectrum."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.attachments import Attachment, key_of
from ..model.scope import Scope
from ..model.settings import Target
from ..states.sources import from_pairs
from ..store.results import ResultFile
from . import witness as proof
from .certificate import radii_for
from .certificates import by_kind
from .exact import exact_sign
from .large_witness import evaluator
from .locality import restriction_of
from .ppt import ppt_candidates, proved_scopes
from .ruling import rule_on_witnesses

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

    def _fail(self, message: str) -> None:
        self.failed += 1
        self.failures += [message][: MOST_LISTED - len(self.failures)]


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
    dims = claims.target.dims
    missing = ~np.all([np.isfinite(part).reshape(len(part), -1).all(axis=1) for part in claims.witness], axis=0)
    yield missing, "its witness is missing"
    angles_a, angles_b, *pairs = (np.where(abs(part) < 1e100, part, 0.0) for part in claims.witness)
    (a, b), forms = map(from_pairs, pairs), proof.transpose_b(claims.rhos, dims)
    ruling = rule_on_witnesses(forms, claims.deltas, dims, claims.copies, (a, b), restriction_of(claims.target))
    yield ~ruling.allowed, "its witness is not of the local form that the scan demands"
    yield ~ruling.negative & ~claims.inherited, "its witness is not below zero by more than the error bound"
    if exact:
        signs = np.array([exact_sign(forms[i], dims, claims.copies, a[i], b[i]) for i in range(len(a))])
        yield (signs >= 0) & ~claims.inherited, "its witness is not negative in exact arithmetic"

    planes = proof.planes(angles_a), proof.planes(angles_b)
    for plane, factor in zip(planes, (a, b.conj()), strict=True):
        off = np.linalg.norm(factor - plane @ (plane.conj().swapaxes(1, 2) @ factor), axis=(1, 2))
        yield off > ON_PLANE * np.linalg.norm(factor, axis=(1, 2)), "its angles do not span its witness"
    sigmas = evaluator(dims, claims.copies).blocks(claims.rhos, dims, claims.copies, *planes)
    # At low rank a rounding error ε in σ moves the margin by √ε.
    sizes = np.linalg.norm(sigmas, axis=(1, 2)) * np.linalg.norm(claims.rhos, 2, axis=(1, 2)) ** claims.copies
    slack = 1e-7 * abs(claims.x) + 3e-7 * np.sqrt(sizes)
    yield ~(abs(proof.margins(sigmas).clip(0) - claims.x) <= slack), "x is not X_1212 at its angles"


def ppt_faults(
    target: Target, matrices: np.ndarray, deltas: np.ndarray, claimed: np.ndarray, exact: bool
) -> tuple[Fault, np.ndarray]:
    """The fault, and which of the claimed points are PPT only within their precision."""
    scopes = np.full(len(matrices), Scope.NONE, np.int8)
    scopes[claimed] = proved_scopes(target, matrices[claimed], deltas[claimed], exact)
    return (claimed & (scopes == Scope.NONE), UNFOUNDED_PPT), np.isin(scopes, (Scope.SOME_MATRIX, Scope.AS_GIVEN))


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
        halves = slice(middle), slice(middle, None)
        return np.concatenate(
            [_certified_copies(target, matrices[half], deltas[half], certificates[half], exact) for half in halves]
        )
    return copies


def certificate_faults(
    results: ResultFile, target: Target, matrices: np.ndarray, deltas: np.ndarray, stored: list[np.ndarray], exact: bool
) -> Iterator[Fault]:
    """`stored` are the datasets in PROOF_DATASETS."""
    (up_to, keys, weak_keys), known, changed = stored, {}, set()
    for key in {*keys.tolist(), *weak_keys.tolist()}:
        try:
            known[key] = results.attachments[key]
        except (KeyError, ValueError):
            continue
        changed |= {key} if key_of(known[key]) != key else set()
    missing = (up_to > 0) & ~np.isin(keys, list(known))
    yield (
        missing,
        'the scan kept no certificate (keep = "none")' if results.scan.keep == "none" else "its certificate is missing",
    )
    points = np.flatnonzero((up_to > 0) & ~missing)
    certificates = [known[key] for key in keys[points]]
    holds = up_to <= 0
    holds[points] = _certified_copies(target, matrices[points], deltas[points], certificates, exact) >= up_to[points]
    yield ~holds, "its certificate does not hold for every matrix within its precision"
    yield np.isin(keys, list(changed)) | np.isin(weak_keys, list(changed)), "its certificate was changed after the scan"


class Spectra(NamedTuple):
    matrices: np.ndarray  # zero where they were not finite
    deltas: np.ndarray
    lowest: np.ndarray  # eigenvalue of the partial transpose
    physical: np.ndarray


def spectra(target: Target, matrices: np.ndarray, deltas: np.ndarray) -> Spectra:
    finite = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(deltas)
    matrices, deltas = np.where(finite[:, None, None], matrices, 0), np.where(finite, deltas, 0.0)
    _, lowest = ppt_candidates(target, matrices)
    order = matrices.shape[-1]
    noise = 4 * order * proof.UNIT_ROUNDOFF * np.linalg.norm(matrices, axis=(1, 2))
    hermitian = np.linalg.norm(matrices - matrices.conj().swapaxes(1, 2), axis=(1, 2)) <= deltas + noise
    physical = finite & hermitian & (np.linalg.eigvalsh(matrices)[:, 0] >= -deltas - noise)
    return Spectra(matrices, deltas, lowest, physical)
