"""Whether matrices are states at all, and what can be wrong with a `ppt` verdict."""

from typing import NamedTuple

import numpy as np

from ..model.scope import Scope
from ..model.settings import Target
from .ppt import ppt_candidates, proved_scopes
from .verification import Fault
from .witness import UNIT_ROUNDOFF

UNFOUNDED_PPT = (
    "it is marked ppt, but its partial transpose is not positive, "
    "and its negative part as a whole is too large for the precision to excuse"
)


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


def ppt_faults(
    target: Target, matrices: np.ndarray, deltas: np.ndarray, claimed: np.ndarray, exact: bool
) -> tuple[Fault, np.ndarray]:
    """The fault, and which of the claimed points are PPT only within their precision."""
    scopes = np.full(len(matrices), Scope.NONE, np.int8)
    scopes[claimed] = proved_scopes(target, matrices[claimed], deltas[claimed], exact)
    unfounded = claimed & (scopes == Scope.NONE)
    rests_on_precision = np.isin(scopes, (Scope.SOME_MATRIX, Scope.AS_GIVEN))
    return (unfounded, UNFOUNDED_PPT), rests_on_precision
