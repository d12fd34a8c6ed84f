"""What a scan's bounds on the rate will cost, from timing a few of its own points."""

import time

import numpy as np

from ..kernels.rates.rains import descend
from ..kernels.rates.yields import climb_yield
from ..model.settings import LANES, Target
from ..search.engine import search
from ..search.problem import Problem
from ..settle.rating import rate_points

SAMPLE_SECONDS = 2.0  # nominal
LONGEST_SAMPLE = 20.0  # nominal; beyond it the nominal cost is taken
SPREADING = 1.3  # times the first pass, for trying the neighbours' protocols too


def rate_seconds(problem: Problem, target: Target) -> float:
    """For one of these points, none of which is PPT."""
    copies = min(target.settings.copies, target.settings.rate_copies or 0)
    nominal = target.rate_seconds + sum(4 * LANES * target.start_seconds(n) for n in range(1, copies + 1))
    if nominal > LONGEST_SAMPLE:
        return SPREADING * target.rate_seconds
    problem = problem.select(np.arange(len(problem))[: max(1, int(SAMPLE_SECONDS / nominal))])
    records = search(problem, target, copies * (range(4 * LANES),), (0,))
    _ = descend.compiled, climb_yield.compiled  # loaded before the clock starts
    began = time.perf_counter()
    rate_points(problem, target, records, (0,))
    return SPREADING * (time.perf_counter() - began) / len(problem)


def rate_bytes(target: Target) -> int:
    """At most, for one point's σ and filters."""
    if not target.settings.rate_copies:
        return 0
    order = target.dims[0] * target.dims[1]
    return 200 + 16 * order * (order + 1) + 128 * sum(d**target.settings.rate_copies for d in target.dims)
