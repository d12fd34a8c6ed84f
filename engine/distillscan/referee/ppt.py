"""`ppt` checked in plain NumPy, or exactly. docs/proofs.md derives the bound.

Every array has a leading axis of points.
"""

import numpy as np

from ..model.certificates import enclosing_cut
from ..model.scope import Scope, ppt_scopes, ppt_tolerance, spectral_rounding
from ..model.settings import Target
from .dyadic import Dyadic
from .spectrum import UP, dagger, norms
from .tensors import transpose_b
from .witnesses.witness import UNIT_ROUNDOFF


def _guessed_factors(matrices: np.ndarray) -> np.ndarray:
    """An L with LL† near the positive part of each matrix."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        weights, vectors = np.linalg.eigh(matrices)
        return vectors * np.sqrt(weights.clip(0))[:, None]


def _distances_from_positive(operators: np.ndarray, shifts: np.ndarray, exact: bool) -> np.ndarray:
    """Upper bounds on how far H − shift·1 is from a positive matrix."""
    order = operators.shape[-1]
    lowering = shifts[:, None, None] * np.eye(order)
    lowered = operators - lowering
    factors = _guessed_factors(lowered)
    if exact:
        factor = Dyadic.of(factors)
        return norms(Dyadic.of(operators) - lowering - factor @ dagger(factor))
    rounding = UNIT_ROUNDOFF * (2 * (order + 2) * norms(factors) ** 2 + 2 * norms(lowered))
    return UP * (norms(lowered - factors @ dagger(factors)) + rounding)


def ppt_holds(operators: np.ndarray, deltas: np.ndarray, lowest: np.ndarray, exact: bool = False) -> np.ndarray:
    """Whether each H = ρ^Γ is as positive as its `ppt` claims. `lowest`, a guess at λ_min(H), selects the claim."""
    order = operators.shape[-1]
    margin = spectral_rounding(order)
    scopes = ppt_scopes(lowest, deltas, order)
    shifts = np.zeros(len(operators))
    shifts[scopes >= Scope.AS_GIVEN] += 2 * margin
    shifts[scopes == Scope.EVERY_MATRIX] += deltas[scopes == Scope.EVERY_MATRIX]
    allowed = np.where(scopes >= Scope.AS_GIVEN, margin, deltas + margin)
    within_cap = lowest >= -ppt_tolerance(deltas, order) - margin
    return within_cap & (_distances_from_positive(operators, shifts, exact) <= allowed)


def ppt_candidates(target: Target, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The partial transposes and their lowest eigenvalues.

    For a pair, each is that of the cut between the two parties which is nearest to PPT.
    """
    best_operators = np.empty_like(matrices)
    best_lowest = np.full(len(matrices), -np.inf)
    for moved in range(2 ** len(target.cut.measured)):
        cut = enclosing_cut(target.cut, moved)
        operators = transpose_b(cut.regroup(matrices, target.parties), cut.dims(target.parties))
        lowest = np.linalg.eigvalsh(operators)[:, 0]
        better = lowest > best_lowest
        best_operators[better] = operators[better]
        best_lowest[better] = lowest[better]
    return best_operators, best_lowest


def proved_scopes(target: Target, matrices: np.ndarray, deltas: np.ndarray, exact: bool = False) -> np.ndarray:
    """For which matrices `ppt` is proved, of states whose parties are in their given order."""
    if not len(matrices):
        return np.empty(0, np.int8)
    operators, lowest = ppt_candidates(target, matrices)
    scopes = ppt_scopes(lowest, deltas, operators.shape[-1])
    scopes[~ppt_holds(operators, deltas, lowest, exact)] = Scope.NONE
    return scopes


def proves_npt(target: Target, matrix: np.ndarray, delta: float) -> bool:
    """Whether every matrix within δ is NPT across the target's cut. One vector shows it, in exact arithmetic."""
    if target.cut.measured:
        return False
    operator = transpose_b(target.cut.regroup(matrix[None], target.parties), target.dims)
    _, vectors = np.linalg.eigh(operator)
    vector = Dyadic.of(vectors[..., :1])
    value = dagger(vector) @ (Dyadic.of(operator) @ vector + vector * delta)
    return bool(value.re.item() < 0)
