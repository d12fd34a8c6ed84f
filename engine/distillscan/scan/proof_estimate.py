"""What a scan's costly certificates will take. One may need minutes, so their operations are counted, not timed.

A cost is an array of core seconds and bytes in the file.
"""

import math

import numpy as np

from ..model.records import provable_copies
from ..model.scan import Scan
from ..model.settings import Target
from ..prove.proofs import Proofs
from ..prove.squares.solving import squares_cost
from ..search.problem import Problem
from ..settle.proving import prover_contexts

SAMPLE = 4  # open points that stand for all
SOLVES_A_CORE = 3.0  # of a squares certificate, for each step of the bisection beyond two copies
CORE_SECONDS = 0.5  # nominal; to fit the lemma around them
LEADING_LAYERS = 3.0  # of points along an edge, that try for a core of their own
SOLVES_AN_EDGE = 12


def _point_costs(problem: Problem, target: Target, point: int, proved: int, most: int) -> np.ndarray:
    """For one copy, and for more."""
    one_copy = np.zeros(2)
    more_copies = np.zeros(2)
    for context in prover_contexts(problem, target, Proofs(len(problem)), np.array([point]), is_costly=True):
        if proved == 0:
            one_copy += squares_cost(context, 0, 1)
        seconds, stored = squares_cost(context, 0, 2) if most > 1 else np.zeros(2)
        if proved < 2:
            more_copies += seconds, stored
        if seconds and most > 2:
            more_copies += math.log2(most - 1) * (SOLVES_A_CORE * seconds + CORE_SECONDS), stored
    return np.array([one_copy, more_copies])


def cost_of_points(scan: Scan, problem: Problem, target: Target, records: np.ndarray, points: float) -> np.ndarray:
    """For so many points, from the records of a sample that the cheap forms have had."""
    floors = records["undistillable_up_to"]
    ceilings = provable_copies(records, target.settings.proof_copies)
    left_open = np.flatnonzero(floors < ceilings)
    if not len(left_open):
        return np.zeros(2)
    costs = [_point_costs(problem, target, point, floors[point], ceilings[point]) for point in left_open[:SAMPLE]]
    one_copy, more_copies = np.mean(costs, axis=0)
    open_points = points * len(left_open) / len(records)
    leaders = open_points
    if scan.shares_cores:
        leaders = min(open_points, LEADING_LAYERS * scan.grid.size / max(scan.grid.shape))
    return one_copy * open_points + more_copies * leaders


def cost_of_line(problem: Problem, target: Target) -> np.ndarray:
    """At most, for a line whose states have the symmetry of this one."""
    seconds, stored = _point_costs(problem, target, 0, 0, target.settings.proof_copies).sum(axis=0)
    return np.array([SOLVES_AN_EDGE * seconds, stored])
