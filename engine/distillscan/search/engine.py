"""The search of a batch of states, for one copy upwards."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.attachments import Findings
from ..model.journal import Arrays
from ..model.questions import combine
from ..model.questions.bound import BOUND
from ..model.records import Verdict, by_copies, combine_n_copy, same_optimum
from ..model.settings import Settings, Target
from ..model.slicing import Shares
from .large import ScalableProblem
from .lifting import lifted
from .local import LocalProblem
from .local_bases import raise_bounds
from .polish import polish
from .portfolio import climb_portfolio, cycle_for
from .preparation import prepare_kernels
from .problem import EVALUATE, SEARCH, Problem, best, joined
from .verdicts import judge, screen


def enter(n_copies: list[np.ndarray], copies: int, points: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """Fold findings into the results for so many copies; returns where they are a gain."""
    known = n_copies[copies - 1][points]
    judged["verdict"][(known["verdict"] == Verdict.PPT) & (judged["verdict"] == Verdict.UNDECIDED)] = Verdict.PPT
    if copies > 1:  # a proof for fewer copies is a proof for more
        judged["verdict"] = np.maximum(judged["verdict"], n_copies[copies - 2]["verdict"][points])
    gained = combine_n_copy(known, judged)
    n_copies[copies - 1][points] = known
    return gained


def _has_witness(n_copy: np.ndarray) -> np.ndarray:
    return np.isfinite(n_copy["factors"][:, 0, 0])


def _inherited(records: np.ndarray, copies: int) -> np.ndarray:
    """Where one copy fewer is proved distillable."""
    if copies == 1:
        return np.zeros(len(records), bool)
    return by_copies(records)[copies - 2]["verdict"] == Verdict.DISTILLABLE


def to_search(screened: np.ndarray, settings: Settings) -> np.ndarray:
    verdicts = screened["n1"]["verdict"]
    wanted = verdicts == Verdict.PENDING
    if not settings.skip_ppt:
        wanted |= verdicts == Verdict.PPT
    return wanted


def build_upon(screened: np.ndarray, known: np.ndarray, target: Target) -> None:
    """Fold in what a finished scan knows. Its `ppt` may come from a laxer rule, so the screen decides that afresh."""
    known = known.copy()
    npt = screened["n1"]["verdict"] == Verdict.PENDING
    for n_copy in by_copies(known):
        n_copy["verdict"][(n_copy["verdict"] == Verdict.PPT) & npt] = Verdict.PENDING
    known["negativity"] = screened["negativity"]
    combine(screened, known, target.settings.questions)


def build_problem(target: Target, matrices: np.ndarray, deltas: np.ndarray, threads: int = 1) -> Problem:
    """The problem for states whose parties are in their given order."""
    rhos = target.cut.regroup(matrices, target.parties)
    copies = target.settings.copies
    if target.is_local:
        parties = target.cut.parties(target.parties)
        measured = len(target.cut.measured)
        return LocalProblem(rhos, deltas, target.dims, copies, threads, parties=parties, measured=measured)
    return ScalableProblem(rhos, deltas, target.dims, copies, threads, memory=target.settings.memory_bytes)


def _search_copies(
    problem: Problem,
    target: Target,
    share: range,
    lift: np.ndarray | None,
    inherited: np.ndarray,
    rng: np.random.Generator,
) -> Arrays:
    tuned = target.settings.is_tuned  # another method's ends are judged as they are, so that it can be compared
    if tuned:
        prepare_kernels(problem)
    if not tuned:
        from .methods import climb_in_angles  # SciPy's optimisers take long to import

        ends = climb_in_angles(problem, share, target.settings.method, rng)
    elif isinstance(problem, LocalProblem):
        ends = problem.climb_patterns(share, rng)
    else:
        ends = climb_portfolio(problem, share, lift, rng, cycle_for(target, problem.copies))
    if lift is None:
        summit = best(ends)
    else:
        rules = SEARCH if tuned and not problem.is_large else EVALUATE
        summit = best(joined(ends, problem.climb(lift, rules)))
    factors = polish(problem, summit.factors, rng) if tuned else summit.factors[:, 0]
    n_copy = judge(problem, factors, inherited)
    n_copy["starts"] = len(share)
    n_copy["hits"] = same_optimum(ends.values, summit.values).sum(axis=1)
    return (n_copy,)


def search(
    problem: Problem,
    target: Target,
    shares: Shares,
    key: tuple[int, ...],
    known: np.ndarray | None = None,
    tops: np.ndarray | None = None,
    earlier: np.ndarray | None = None,
) -> np.ndarray:
    """Records for 1 to `problem.copies` copies. `key` names the random stream; `known` is built upon.

    With `tops`, each point is searched up to that many copies only, and only until it has a witness.
    `earlier` are other slices' records of these points. Their proofs for fewer copies only spare the referee.
    """
    settings = target.settings
    records = screen(problem, target.dtype)
    wanted = to_search(records, settings)
    if known is not None:
        build_upon(records, known, target)
    if problem.journal:
        problem.journal.findings = records
    n_copies = by_copies(records)
    for n, share in enumerate(shares, start=1):
        inherited = _inherited(records, n)
        if tops is not None:
            wanted &= (n <= tops) & ~inherited
        if earlier is not None:
            inherited |= _inherited(earlier, n)
        liftable = np.zeros_like(wanted)
        if n > 1:
            liftable = wanted & _has_witness(n_copies[n - 2])
        points = np.flatnonzero(wanted if share else liftable)
        if not len(points):
            continue
        part = replace(problem.select(points), copies=n)
        if problem.journal:
            problem.journal.note = f"n = {n}"
        rng = np.random.default_rng([settings.seed, n, share.start, *key])
        lift = None
        if liftable.any():
            lift = lifted(part, n_copies[n - 2][points])[:, None]
        step = functools.partial(_search_copies, part, target, share, lift, inherited[points], rng)
        enter(n_copies, n, points, *part.once(step))
    if BOUND in settings.questions and shares[0]:
        rng = np.random.default_rng([settings.seed, shares[0].start, *key])
        raise_bounds(problem, records, target, rng)
    return records


def improve(problem: Problem, target: Target, records: np.ndarray, guesses: Sequence[np.ndarray]) -> Findings:
    """Climb from other states' witnesses, (points, each, D_A + D_B, 2) for each copy number, NaN for none.

    Returns the records that gained. A gain is lifted to more copies at once.
    """
    records = records.copy()
    n_copies = by_copies(records)
    rng = np.random.default_rng(0)
    gained = np.zeros(len(records), bool)
    rising = np.zeros(len(records), bool)  # where the latest copy number gained
    for n, (n_copy, carried) in enumerate(zip(n_copies, guesses, strict=True), start=1):
        part = replace(problem, copies=n)
        if rising.any():
            lift = np.where(rising[:, None, None], lifted(part, n_copies[n - 2]), 0)
            carried = np.concatenate([carried, lift[:, None]], axis=1)
        summit = best(part.climb(np.nan_to_num(carried)))  # a climb from zero ends at once
        value = summit.values[:, 0]
        known = part.order**n * n_copy["margin"]
        decisive = (value > 0) & (n_copy["verdict"] != Verdict.DISTILLABLE)
        better = (value > known) & (decisive | ~same_optimum(value, known))
        points = np.flatnonzero(rising | better)
        rising = np.zeros(len(records), bool)
        if len(points):
            part = part.select(points)
            judged = judge(part, polish(part, summit.factors[points], rng), _inherited(records, n)[points])
            rising[points] = enter(n_copies, n, points, judged)
        gained |= rising
        if n == 1 and BOUND in target.settings.questions and rising.any():  # B_opt must not fall below the new X
            raised = records[rising]
            raise_bounds(problem.select(rising), raised, target, rng)
            records[rising] = raised
    return Findings(records[gained], {}, gained)
