"""With `stop_at_proof`: whatever can settle a point for far less than its full search, cheapest first."""

import functools
from dataclasses import replace

import numpy as np

from ..kernels.witnesses.climb import Climbs
from ..kernels.witnesses.schmidt import balanced
from ..model.records import Verdict, by_copies, copies_field, reported_verdicts
from ..model.settings import LANES, Target
from ..search.engine import enter
from ..search.lifting import lift_proofs
from ..search.local import LocalProblem
from ..search.portfolio import climb_portfolio, cycle_for
from ..search.preparation import prepare_kernels
from ..search.problem import BRISK, Problem, best
from ..search.starts import gaussian, haar
from ..search.verdicts import judge
from .proving import Certified, is_line, prove
from .running import Runner, as_one_step, at_once

FEW = LANES  # starts
QUICK_SECONDS = 2e-3  # nominal, for a few starts; slower ones come after the prover
BELOW_LOWEST = 1e-10  # keeps H minus its lowest eigenvalue invertible
STREAM = 2**40  # names the random numbers of the few starts, apart from those of any slice


def _enter_witnesses(part: Problem, records: np.ndarray, points: np.ndarray, ends: Climbs, starts: int) -> None:
    """Only climbs that ended above zero leave a trace."""
    summit = best(ends)
    above = summit.values[:, 0] > 0
    if not above.any():
        return
    candidates = part if above.all() else part.select(above)
    judged = judge(candidates, summit.factors[above, 0])
    judged["starts"] = starts
    judged["hits"] = (ends.values[above] > 0).sum(axis=1).clip(max=starts)
    n_copy = records[copies_field(part.copies)]
    points = points[above]
    if np.isnan(n_copy["margin"][points]).all():  # there is nothing to compare with
        n_copy[points] = judged
    else:
        enter(by_copies(records), part.copies, points, judged)


def _open_at(records: np.ndarray, copies: int) -> np.ndarray:
    return np.flatnonzero(reported_verdicts(records, copies) == Verdict.UNDECIDED)


@functools.lru_cache(16)
def _first_start(dims: tuple[int, int], seed: int) -> np.ndarray:
    return balanced(gaussian(np.random.default_rng([seed, STREAM]), (sum(dims), 2)), dims[0], least=1.0)


def _lowest_eigenvectors(problem: Problem, lowest: np.ndarray) -> np.ndarray:
    """Of H, cut to Schmidt rank two. The eigenvalue is known, so one step of inverse iteration finds each."""
    shifted = problem.transposed - (lowest - BELOW_LOWEST)[:, None, None] * np.eye(problem.order)
    vectors = np.linalg.solve(shifted, np.random.default_rng(STREAM).standard_normal(problem.order))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    left, weights, right = np.linalg.svd(vectors.reshape(-1, *problem.dims))
    factors = np.concatenate([left[..., :2], right[:, :2].swapaxes(1, 2)], axis=1)
    return (factors * np.sqrt(weights[:, None, :2].clip(1e-3)))[:, None]


def _one_copy(problem: Problem, target: Target, records: np.ndarray) -> None:
    """One climb costs less than an eigenvector, and nearly always finds the same."""
    start = _first_start(problem.dims, target.settings.seed)

    def same_start(part: Problem, _: np.ndarray) -> np.ndarray:
        return np.broadcast_to(start, (len(part), 1, *start.shape))

    for starts_for in (same_start, _lowest_eigenvectors):
        points = _open_at(records, 1)
        if not len(points):
            break
        part = problem.select(points)
        if problem.copies != 1:
            part = replace(part, copies=1)
        starts = starts_for(part, records["min_pt_eigenvalue"][points])
        _enter_witnesses(part, records, points, part.climb(starts, BRISK), 1)
    lift_proofs(problem, records)


def _from_neighbours(problem: Problem, records: np.ndarray, copies: int) -> None:
    """Along a line of states, each new witness is tried at the next one, for as long as that works."""
    n_copy = by_copies(records)[copies - 1]
    fresh = (n_copy["verdict"] == Verdict.DISTILLABLE) & (n_copy["starts"] > 0)
    while fresh.any():
        points = _open_at(records, copies)
        beside = (points[:, None] + [-1, 1]).clip(0, len(records) - 1)
        has_fresh_neighbour = fresh[beside].any(axis=1)
        points = points[has_fresh_neighbour]
        beside = beside[has_fresh_neighbour]
        part = replace(problem.select(points), copies=copies)
        if len(points):
            _enter_witnesses(part, records, points, part.climb(np.nan_to_num(n_copy["factors"][beside])), 0)
        fresh = np.isin(np.arange(len(records)), points) & (n_copy["verdict"] == Verdict.DISTILLABLE)


def _few_starts(problem: Problem, target: Target, records: np.ndarray, copies: int, on_line: bool) -> None:
    points = _open_at(records, copies)
    if not len(points):
        return
    part = replace(problem.select(points), copies=copies, places=np.zeros(len(points), int), drawn=1)
    rng = np.random.default_rng([target.settings.seed, STREAM, copies])
    if isinstance(part, LocalProblem):
        ends = part.climb_patterns(range(FEW), rng)
    elif copies == 1:  # the portfolio's normal form would cost more than the prover
        ends = part.climb(haar(rng, part, FEW), BRISK)
    else:
        ends = climb_portfolio(part, range(FEW), None, rng, cycle_for(target, copies))
    _enter_witnesses(part, records, points, ends, FEW)
    if on_line:
        _from_neighbours(problem, records, copies)
    lift_proofs(problem, records)


def _proofs_come_first(target: Target) -> bool:
    """For one copy of few levels, two starts leave few witnesses, and most certificates cost what a few starts do."""
    return target.settings.copies == 1 and not target.is_local and 0 < target.proof_seconds < QUICK_SECONDS


def settle_cheaply(
    problem: Problem, target: Target, records: np.ndarray, on_grid: bool, run: Runner = at_once
) -> Certified | None:
    """Improve screened records in place. What it leaves undecided still needs the full search."""
    settings = target.settings
    journal = problem.journal
    if journal:
        problem = replace(problem, journal=None)
        if (
            not settings.proof_copies or journal.is_before_climb
        ):  # the journals of formats 1 and 2 begin after the prover
            journal = None
    for n_copy in by_copies(records):
        n_copy["verdict"][n_copy["verdict"] == Verdict.PENDING] = Verdict.UNDECIDED
    lift_proofs(problem, records)
    if settings.is_tuned and (records["n1"]["verdict"] == Verdict.UNDECIDED).any():
        prepare_kernels(problem)
    if settings.is_tuned and not target.is_local:
        _one_copy(problem, target, records)
    if (records["n1"]["verdict"] != Verdict.UNDECIDED).all():
        return None
    # A few starts are wasted where the full search has hardly more; and another method must stand alone.
    early = []
    late = []
    if settings.is_tuned and not on_grid and _proofs_come_first(target):
        late.append(1)
    elif settings.is_tuned:
        for n in range(1, settings.copies + 1):
            if FEW * target.start_seconds(n) < max(QUICK_SECONDS, target.proof_seconds):
                early.append(n)
            elif target.budget(n) > 4 * FEW and not target.is_long:
                late.append(n)
    on_line = on_grid and is_line(problem.rhos)

    def early_starts() -> np.ndarray:
        for copies in early:
            _few_starts(problem, target, records, copies, on_line)
        return records.copy() if journal else records

    records[:] = as_one_step(journal, problem, target, early_starts)
    certified = None
    if settings.proof_copies:
        journalled = replace(problem, journal=journal) if journal else problem
        certified = run(journalled, lambda part: prove(part, target, records, on_grid))
    for copies in late:
        _few_starts(problem, target, records, copies, on_line)
    return certified
