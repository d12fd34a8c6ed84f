"""The costly forms' turn. It comes last: where the other forms have failed, and a full search has found no witness."""

import numpy as np

from ..model.attachments import NO_KEY, Findings
from ..model.records import by_copies, provable_copies, typical_margin
from ..model.settings import Target
from ..prove.prover import prove_most
from ..search.problem import Problem
from .proving import Certified, prover_contexts

ON_EDGE = 1e-8  # of a typical margin


def _off_the_edge(records: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """Fewer copies than the search left on an edge. There a solver would spend all that it may, and in vain."""
    for n, n_copy in enumerate(by_copies(records), start=1):
        ceilings = np.where(n_copy["margin"] > -ON_EDGE * typical_margin(n_copy), ceilings.clip(max=n - 1), ceilings)
    return ceilings


def _prove_up_to(
    problem: Problem, target: Target, records: np.ndarray, certified: Certified, most: int, on_grid: bool
) -> np.ndarray:
    """Returns which records gained."""
    floors = records["undistillable_up_to"].copy()
    ceilings = provable_copies(records, most)
    if not target.settings.thorough:
        ceilings = _off_the_edge(records, ceilings)
    members = np.flatnonzero(floors < ceilings)
    for context in prover_contexts(problem, target, certified.best, members, is_costly=True, are_neighbours=on_grid):
        prove_most(context, floors[members], ceilings[members])
    gained = certified.best.copies > floors
    records["undistillable_up_to"][gained] = certified.best.copies[gained]
    records["weak_certificate"][gained] = NO_KEY
    certified.weak.copies[certified.weak.copies <= certified.best.copies] = 0
    return gained


def prove_further(problem: Problem, target: Target, records: np.ndarray, certified: Certified, on_grid: bool) -> None:
    """Raise `undistillable_up_to` in place, and add the certificates to those of the other forms."""
    _prove_up_to(
        problem, target, records, certified, 1 if target.shares_cores else target.settings.proof_copies, on_grid
    )


def prove_leaders(problem: Problem, target: Target, records: np.ndarray, most: int) -> Findings:
    """For the points on which a scan has chosen to spend; returns the records that gained."""
    records = records.copy()
    certified = Certified.none(len(records))
    gained = _prove_up_to(problem, target, records, certified, most, on_grid=True)
    attachments = certified.attach(records)
    return Findings(records[gained], attachments, gained)
