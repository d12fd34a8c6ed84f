"""The costly forms' turn. It comes last: where the other forms have failed, and a full search has found no witness."""

import numpy as np

from ..model.attachments import NO_KEY
from ..model.records import provable_copies
from ..model.settings import Target
from ..prove.prover import prove_most
from ..search.problem import Problem
from .proving import Certified, workbenches


def prove_further(problem: Problem, target: Target, records: np.ndarray, certified: Certified, on_grid: bool) -> None:
    """Raise `undistillable_up_to` in place, and add the certificates to those of the other forms."""
    floors = records["undistillable_up_to"].copy()
    ceilings = provable_copies(records, target.settings.proof_copies).clip(max=2)
    members = np.flatnonzero(floors < ceilings)
    for bench in workbenches(problem, target, certified.best, members, is_costly=True, are_neighbours=on_grid):
        prove_most(bench, floors[members], ceilings[members])
    gained = certified.best.copies > floors
    records["undistillable_up_to"][gained] = certified.best.copies[gained]
    records["weak_certificate"][gained] = NO_KEY
    certified.weak.copies[certified.weak.copies <= certified.best.copies] = 0
