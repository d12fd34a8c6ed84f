"""What a scan will cost, from timing a small sample of its own work on this machine."""

import time
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.witnesses.large import power_of
from ..model.records import open_copies, record_type
from ..model.scan import Scan
from ..model.settings import DEFAULT_METHOD, LANES, Target, climb_seconds
from ..model.slicing import Shares
from ..prove.prover import load_kernels
from ..search.engine import build_problem, search, to_search
from ..search.problem import EVALUATE, Problem
from ..search.starts import haar
from ..search.verdicts import screen
from ..settle.cheap import settle_cheaply
from ..settle.lines.edges import Lines, trace_lines
from ..settle.proving import prove
from ..store.results import ResultFile
from .extending import earlier_lines
from .plan import Plan, search_seconds
from .proof_estimate import cost_of_line, cost_of_points
from .rate_estimate import rate_bytes, rate_seconds
from .workers.dispatch import timed

SAMPLE_SECONDS = 0.4  # nominal, for each copy number
LONGEST_SAMPLE = 20.0  # nominal; beyond it single evaluations are timed
LONGEST_EVALUATION = 3.0  # seconds; a longer one is predicted from those of fewer copies
TYPICAL_EVALUATIONS = 120
CLOSING_EVALUATIONS = 20  # to polish and to prove


@dataclass(frozen=True)
class Estimate:
    searched_share: float
    core_seconds: float
    file_bytes: float
    squares_seconds: float = 0.0  # of the core seconds


def _timed_search(problem: Problem, target: Target, shares: Shares) -> float:
    began = time.perf_counter()
    search(problem, target, shares, (0,))
    return (time.perf_counter() - began) / len(problem)


def _predicted_evaluation(known: dict[int, float], dims: tuple[int, int], copies: int) -> float:
    """Seconds, from those for fewer copies; 0 if there are none. Structure can make them grow slower than nominally."""
    if copies - 1 not in known:
        return 0.0
    growth = climb_seconds(dims, copies) / climb_seconds(dims, copies - 1)
    if copies - 2 in known:
        growth = float(np.clip(known[copies - 1] / known[copies - 2], 2, growth))
    return known[copies - 1] * growth


def _evaluation_seconds(problem: Problem, target: Target, starts: int, known: dict[int, float]) -> float:
    """For evaluating so many starts of one point once. `known` gains the seconds for a single large one."""
    if problem.is_large:
        predicted = _predicted_evaluation(known, problem.dims, problem.copies)
        if predicted > LONGEST_EVALUATION:
            known[problem.copies] = predicted
            return starts * predicted
        x, y = (np.eye(d * d, 2) for d in problem.dims)
        power = power_of(problem.operators[0], problem.dims, 2, target.settings.memory_bytes, 1)
        power.contract(x, y)  # loads its kernel
    timed_starts = 1 if problem.is_large else starts  # large ones run one after another
    began = time.perf_counter()
    problem.climb(haar(np.random.default_rng(0), problem, timed_starts), EVALUATE)
    seconds = (time.perf_counter() - began) / timed_starts
    if problem.is_large:
        known[problem.copies] = seconds
    return starts * seconds


def _level_seconds(
    problem: Problem, target: Target, copies: int, starts: int, slices: int, evaluations: dict[int, float]
) -> float:
    """For one point. Timing a few starts and then more tells the cost of each from that of a slice.

    `evaluations` carries the seconds of one large evaluation from each copy number to the next.
    """
    nominal = target.start_seconds(copies)
    few = target.starts_within(0.0, copies)
    if (few * nominal > LONGEST_SAMPLE or target.is_large(copies)) and target.settings.method == DEFAULT_METHOD:
        problem = replace(problem.select(np.arange(1)), copies=copies)
        seconds = _evaluation_seconds(problem, target, few, evaluations)
        return seconds * (TYPICAL_EVALUATIONS * starts / few + CLOSING_EVALUATIONS * slices)
    many = min(starts, 8 * few if 8 * few * nominal < LONGEST_SAMPLE / 4 else few)
    points = max(1, int(SAMPLE_SECONDS / (many * nominal)))
    problem = problem.select(np.arange(len(problem))[:points])
    target = replace(target, settings=replace(target.settings, copies=copies))
    idle_levels = (range(0),) * (copies - 1)
    seconds = _timed_search(problem, target, (*idle_levels, range(many)))
    if many <= few or many == starts:
        return seconds * starts / many
    fixed = min(_timed_search(problem, target, (*idle_levels, range(1))), seconds / 2)
    return (seconds - fixed) * starts / many + fixed * slices


def _proof_seconds(problem: Problem, target: Target) -> tuple[float, np.ndarray]:
    """For one point, before or after its search; and the records of the first few points, if that settles any."""
    if not (target.proof_seconds or target.settings.stop_at_proof or target.proof_bytes):
        return 0.0, np.zeros(0, target.dtype)
    points = int(np.clip(4 / (target.proof_seconds + 1e-3), LANES, 256))
    problem = problem.select(np.arange(len(problem))[:points])
    if target.settings.prove:
        load_kernels()
    if target.settings.stop_at_proof:
        began = time.perf_counter()
        records = screen(problem, target.dtype)
        settle_cheaply(problem, target, records, on_grid=False)
    else:
        records = search(problem, target, (range(LANES),), (0,))
        began = time.perf_counter()
        prove(problem, target, records, on_grid=False)
    return (time.perf_counter() - began) / len(problem), records


def _fixed_bytes(scan: Scan) -> float:
    """The states, and HDF5's own tables for each copy number and for each array of a certificate."""
    tables = 5e4 * scan.search.copies
    if scan.search.prove:
        tables += 3e5
    return tables + scan.source.stored_bytes


def _estimate_lines(scan: Scan, plan: Plan, base: ResultFile | None, low: float, high: float) -> Estimate:
    """One line is traced, with as many copies as that allows quickly; further ones count nominally."""
    seconds = 0.0
    squares = np.zeros(2)
    row = scan.grid.size // 2
    for cut_index, target in enumerate(scan.targets):
        costs = search_seconds(target, plan.cuts[cut_index].slicing)
        copies = max(1, int(np.count_nonzero(np.cumsum(costs) < LONGEST_SAMPLE / 4)))
        quick = replace(target, settings=replace(target.settings, copies=copies, thorough=False))
        if target.proof_bytes:
            middle = build_problem(target, *scan.line(row).at(np.array([(low + high) / 2])))
            squares += scan.grid.size * cost_of_line(middle, target)
        earlier = earlier_lines(base, plan, cut_index, np.array([row]))
        _, spent, _ = timed(trace_lines, Lines([scan.line(row)], False), quick, (row,), earlier)
        seconds += scan.grid.size * (spent + 2 * sum(costs[copies:]))
    size = sum(target.dtype.itemsize + 64 * scan.source.order**2 * scan.search.copies for target in scan.targets)
    squares_seconds, squares_bytes = squares.tolist()
    if not scan.search.thorough:  # the traced line has had them
        squares_seconds = 0.0
    file_bytes = _fixed_bytes(scan) + float(size) * scan.grid.size + squares_bytes
    return Estimate(float(plan.searches), seconds + squares_seconds, file_bytes, squares_seconds)


def estimate(scan: Scan, plan: Plan, base: ResultFile | None = None) -> Estimate:
    """`base` is the finished scan that the plan extends."""
    if scan.search.vary:
        return _estimate_lines(scan, plan, base, *scan.search.vary[1:])
    count = min(scan.grid.size, 1000, max(1, 2**18 // scan.source.order**2))
    rows = np.random.default_rng(0).choice(scan.grid.size, count, replace=False)
    seconds = 0.0
    squares = np.zeros(2)
    shares = []
    for target, planned in zip(scan.targets, plan.cuts, strict=True):
        began = time.perf_counter()
        problem = build_problem(target, *scan.source.states(scan.grid, rows))
        wanted = to_search(screen(problem, record_type(target.dims, 1)), scan.search)
        seconds += 2 * (time.perf_counter() - began) * scan.grid.size / count  # as much again to store it
        shares.append(wanted.mean())
        if not wanted.any():
            continue
        problem = problem.select(np.flatnonzero(wanted))
        slicing = planned.slicing
        _level_seconds(problem.select(np.arange(1)), target, 1, 1, 1, {})  # loads the kernels
        proof_seconds, records = _proof_seconds(problem, target)
        if scan.search.rate_copies:
            seconds += rate_seconds(problem, target) * wanted.mean() * scan.grid.size
        seconds += proof_seconds * wanted.mean() * scan.grid.size
        if target.proof_bytes:
            squares += cost_of_points(scan, problem, target, records, wanted.mean() * scan.grid.size)
        unsettled = open_copies(records) if scan.search.stop_at_proof else np.array([scan.search.copies])
        evaluations: dict[int, float] = {}
        for n, (first, last, step) in enumerate(zip(slicing.first, slicing.last, slicing.step, strict=True), start=1):
            starts = last - first + len(scan.grid.axes) + (n > 1)  # spreading and lifting climb too
            share = wanted.mean() * (unsettled >= n).mean()
            if share:
                each = _level_seconds(problem, target, n, starts, -(-starts // step), evaluations)
                seconds += each * share * scan.grid.size
    record_bytes = sum(target.dtype.itemsize for target in scan.targets)
    size = 20 * scan.search.copies if scan.keep == "none" else record_bytes
    size += sum(64 * scan.source.order**2 for target in scan.targets if target.proof_seconds)
    size += sum(map(rate_bytes, scan.targets))
    squares_seconds, squares_bytes = squares.tolist()
    return Estimate(
        float(np.mean(shares)),
        seconds + squares_seconds,
        _fixed_bytes(scan) + float(size) * scan.grid.size + squares_bytes,
        squares_seconds,
    )
