"""One state, searched in this process."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..answers.fragility import warn_if_fragile
from ..answers.result import Result, results_of
from ..answers.result_list import ResultList
from ..cluster.allocation import require_memory, usable_cores
from ..errors import whole_number
from ..model.attachments import Findings
from ..model.journal import Journal, Paused
from ..model.settings import DEFAULT_MEMORY, DEFAULT_METHOD, Settings, Target
from ..model.slicing import Slicing
from ..search.engine import build_problem
from ..search.preparation import search_memory
from ..search.problem import Problem
from ..settle.batch import settle
from ..settle.lines.line import Line
from ..settle.regions.task import BoxTask
from ..states.admission import as_state
from ..states.state import Cuts, Dims, Pairs, State, StateLike

REPORT_SECONDS = 10.0
SURELY_AVAILABLE = 2**24  # bytes; asking the machine takes longer than such a search

Report = Callable[[str], None]
Subject = TypeVar("Subject", Problem, Line, BoxTask)


def settle_threads(threads: int | None) -> int:
    return usable_cores() if threads is None else whole_number("threads", threads, 1, 4096)


def problem_of_state(state: State, target: Target, threads: int | None) -> Problem:
    return build_problem(target, state.matrix[None], np.array([state.precision]), settle_threads(threads))


def run_to_end(problem: Subject, work: Callable[[Subject], Any], target: Target, report: Report | None) -> Any:
    """Pauses only to report progress, and only where the target's search or proofs may be long."""
    if report is None or not target.keeps_journal:
        return work(problem)
    journal = Journal()
    journal.keeps_climbs = target.is_long
    problem = replace(problem, journal=journal)
    journal.allow(REPORT_SECONDS)
    while True:
        journal.rewind()
        try:
            return work(problem)
        except Paused:
            report(journal.note)


def require_memory_for(target: Target, threads: int, searches: int = 1) -> None:
    needed = searches * search_memory(target, threads)
    if needed > SURELY_AVAILABLE:
        require_memory(needed, f"searching {target.settings.copies} copies", "use fewer copies or a lower memory limit")
    needed = searches * target.proof_bytes
    if needed > SURELY_AVAILABLE:
        require_memory(needed, "seeking certificates", "set a lower memory limit")


def settle_state(state: State, target: Target, threads: int | None = None, report: Report | None = None) -> Findings:
    """The state's record, in an array of length one, and its certificates."""
    problem = problem_of_state(state, target, threads)
    require_memory_for(target, problem.threads)
    run = functools.partial(run_to_end, target=target, report=report)
    records, certified = settle(problem, target, Slicing.of(target).everything(), run=run)
    return Findings(records, certified.attach(records) if certified else {})


def check_state(state: State, settings: Settings, threads: int | None, report: Report | None = None) -> list[Result]:
    settings.warn_if_idle(state.dims)
    results = []
    for target in settings.targets(state.dims):
        record, attachments, _ = settle_state(state, target, threads, report)
        results += results_of(state, target, record, attachments)
    warn_if_fragile(results)
    return ResultList(results)


def check(
    rho: StateLike,
    dims: Dims | None = None,
    copies: int = 1,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    method: str = DEFAULT_METHOD,
    cut: Cuts | None = None,
    restrict: str | None = None,
    pair: Pairs | None = None,
    skip_ppt: bool = True,
    memory: int | str = DEFAULT_MEMORY,
    threads: int | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
    prove: bool = False,
    prove_up_to: int | str | None = None,
    stop_at_proof: bool = False,
    thorough: bool = False,
) -> list[Result]:
    """Find out whether entanglement can be distilled from 1 to `copies` copies of a state.

    It searches for a witness, a vector that proves that they can. With `prove` it also seeks a proof that they cannot.

    Parameters
    ----------
    rho : array_like, State, or an object of QuTiP, Qiskit or SymPy
        A density matrix, a state vector, or a channel, which stands for its Choi state.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    copies : int
        Ask about 1 to this many copies.
    starts : int or "auto"
        How many random starting points the search tries for each copy number. More find rarer witnesses.
    seed : int
        Of the random starts. The same seed gives the same answer.
    method : str
        "lbfgs"; "sectors" for symmetric starts only; or one of the paper's optimisers, "nelder-mead", "annealing",
        "differential-evolution" and "ucs-lbfgs".
    cut : str or list of str, optional
        For more than two parties: how to split them into two sides, such as "0|1,2". By default every way.
    restrict : "local", optional
        Search only what unitaries of single parties reach, as the paper does.
    pair : pair of int, or a list of pairs, optional
        Ask whether these two parties can distil while the others only measure.
    skip_ppt : bool
        False searches PPT states too, which cannot be distilled.
    memory : int or str
        The most that a large search or one proof may hold at a time, in bytes or as in "1.4GB".
    threads : int, optional
        By default, one for each core that this process may use.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.
    prove : bool
        Where no witness is found, seek a certificate: a proof that this many copies cannot be distilled.
    prove_up_to : int or "all", optional
        Seek certificates for up to this many copies, which may be more than are searched. Implies `prove`.
        "all" seeks one for every number of copies at once, and failing that for as many as can be had.
    stop_at_proof : bool
        Stop as soon as a verdict is proved. Much faster, but `x` is then only a lower bound on the best value.
    thorough : bool
        Also seek certificates that take more than a few seconds, as far as `memory` allows. Implies `prove`.

    Returns
    -------
    list of Result
        One for each cut and copy number. Its `verdict` is "distillable", "undistillable", "ppt" (no number of copies
        distils) or "undecided" (nothing is proved). It also has the `witness`, the `filters`, the `two_qubit_state`
        that they leave, and the `certificate`; `help(result)` lists all.

    Examples
    --------
    >>> import distillscan as ds
    >>> one, two = ds.check(ds.family("bc", d=3, b=0.187, c=0), copies=2, prove=True)
    >>> one.verdict, two.verdict
    ('undistillable', 'distillable')
    >>> round(two.fidelity, 4)
    0.5115
    """
    settings = Settings(
        copies,
        starts,
        seed,
        skip_ppt,
        method,
        restrict,
        cut,
        pair,
        memory=memory,
        prove=prove,
        prove_up_to=prove_up_to,
        stop_at_proof=stop_at_proof,
        thorough=thorough,
    )
    return check_state(as_state(rho, dims, precision, nearest, kind=kind), settings, threads)
