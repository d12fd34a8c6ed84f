"""Time per Haar start, run to convergence, beside the see-saw method. One core each."""

import numpy as np

import rivals
from common import duration, print_table, small_cases, timed
from distillscan.search import starts
from distillscan.search.problem import Problem

STARTS = {1: 1024, 2: 128, 3: 32}


def climb_haar(rho, copies, count, seed=0):
    """Each start's margin. Drawing the starts is part of the time, as it is for the rivals."""
    problem = Problem(rho[None], np.zeros(1), (3, 3), copies)
    return problem.climb(starts.haar(np.random.default_rng(seed), problem, count)).values[0] / 9**copies


def rows():
    for name, rho in small_cases().items():
        for copies, count in STARTS.items():
            climb_haar(rho, copies, 1)
            ours, _ = timed(climb_haar, rho, copies, count, repeats=3)
            theirs, _ = timed(rivals.seesaw, rho, 3, copies, count, repeats=3 if copies < 3 else 1)
            yield name, copies, count, duration(ours / count), duration(theirs / count), f"{theirs / ours:.0f}×"


def main():
    print_table("Time per start", ["state", "n", "starts", "distillscan", "see-saw", "ratio"], rows())
