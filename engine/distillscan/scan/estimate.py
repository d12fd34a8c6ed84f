"""What a scan will cost, from timing a small sample of its own work on this machine."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ..search.polish import polish
from ..search.portfolio import CYCLE, climb_portfolio
from ..search.problem import SEARCH, Problem, best
from ..search.records import Verdict
from ..search.settings import LANES, start_seconds
from ..search.starts import haar
from ..search.verdicts import judge, screen
from ..store.definition import Scan
from .plan import Plan

SAMPLE_SECONDS = 0.4  # nominal, for each copy number
LONGEST_SAMPLE = 20.0  # nominal; beyond it single evaluations are timed
TYPICAL_EVALUATIONS = 150


@dataclass(frozen=True)
class Estimate:
    searched_share: float
    core_seconds: float
    file_bytes: float


def _sampled_costs(problem: Problem, starts: int) -> tuple[float, float]:
    """Seconds a point for one start, and for the polish and proof of one slice."""
    rng, each = np.random.default_rng(0), min(starts, 2 * len(CYCLE))
    nominal = start_seconds(problem.dims, problem.copies)
    problem = problem.select(np.arange(len(problem))[: max(1, int(SAMPLE_SECONDS / (each * nominal)))])
    began = time.perf_counter()
    if max(each, LANES) * nominal > LONGEST_SAMPLE:
        problem.climb(haar(rng, problem, LANES), SEARCH._replace(evaluations=1))
        climb = TYPICAL_EVALUATIONS * (time.perf_counter() - began)
        return climb / min(starts, LANES), climb
    ends = climb_portfolio(problem, range(each), None, rng)
    climbed = time.perf_counter()
    judge(problem, polish(problem, best(ends).factors, rng))
    return (climbed - began) / (each * len(problem)), (time.perf_counter() - climbed) / len(problem)


def estimate(scan: Scan, plan: Plan) -> Estimate:
    count = min(scan.grid.size, 1000, max(1, 2**18 // scan.source.order**2))
    rows = np.random.default_rng(0).choice(scan.grid.size, count, replace=False)
    seconds, shares = 0.0, []
    for sheet, planned in zip(scan.sheets, plan.sheets, strict=True):
        began, problem = time.perf_counter(), Problem(*scan.source.states(scan.grid, rows), sheet.dims)
        verdicts = screen(problem)["n1"]["verdict"]
        seconds += 2 * (time.perf_counter() - began) * scan.grid.size / count  # as much again to store it
        wanted = (verdicts == Verdict.PENDING) | ((verdicts == Verdict.PPT) & (not scan.search.skip_ppt))
        shares.append(wanted.mean())
        if not wanted.any():
            continue
        problem, slicing = problem.select(np.flatnonzero(wanted)), planned.slicing
        _sampled_costs(problem.select(np.arange(1)), 1)  # loads the kernels
        for n, (first, last) in enumerate(zip(slicing.first, slicing.last, strict=True), start=1):
            start, closing = _sampled_costs(replace(problem, copies=n), last)
            point = (last - first + len(scan.grid.axes)) * start + len(slicing) * closing
            seconds += point * wanted.mean() * scan.grid.size
    size = sum(sheet.dtype.itemsize for sheet in scan.sheets) if scan.keep != "none" else 20 * scan.search.copies
    return Estimate(float(np.mean(shares)), seconds, 5e4 * scan.search.copies + float(size) * scan.grid.size)
