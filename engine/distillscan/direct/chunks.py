"""The share of many states that one thread checks at a time: its size, what is found, and its reports."""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ..answers.near_proofs import finer_precision_helps, found_witness_radii
from ..answers.result import outcomes_of
from ..cluster.allocation import usable_memory
from ..model.journal import Arrays, Journal
from ..model.records import Verdict, by_copies
from ..model.scope import MERE_ROUNDING, ppt_scopes
from ..model.settings import Target
from ..model.slicing import Slicing
from ..search.engine import build_problem
from ..search.normal_form import skewed
from ..search.problem import Problem
from ..settle.batch import settle
from ..settle.proving import Certified
from ..settle.running import Outcome, Runner, at_once
from ..states.batches import StateBatch
from .check import REPORT_SECONDS, require_memory_for, settle_threads

CHUNK_BYTES = 2**22  # of states and records, or of starts, that a thread handles at a time
CHUNK_SECONDS = 4.0  # nominal; it bounds the wait after Ctrl-C


class Group(NamedTuple):
    """What is known about some states of a chunk, for one cut."""

    points: np.ndarray
    records: np.ndarray
    certified: Certified | None

    def outcomes(self, states: StateBatch, target: Target) -> np.ndarray:
        """`states` are those of the whole chunk."""
        deltas = states.precisions[self.points]
        outcomes = outcomes_of(self.records, target)
        outcomes["ppt_scope"] = ppt_scopes(self.records["min_pt_eigenvalue"], deltas, states.matrices.shape[-1])
        if self.certified:
            outcomes["too_coarse"] = (self.certified.weak.copies > 0) & (deltas >= MERE_ROUNDING)
        for n, n_copy in enumerate(by_copies(self.records), start=1):
            unproved = (outcomes["verdicts"][:, n - 1] == Verdict.UNDECIDED) & (n_copy["margin"] > 0)
            if unproved.any():
                matrices = states.matrices[self.points[unproved]]
                radii = found_witness_radii(target, matrices, self.records[unproved], n)
                outcomes["too_coarse"][unproved] |= finer_precision_helps(matrices, deltas[unproved], radii)
        return outcomes


class Chunk(NamedTuple):
    states: StateBatch
    cuts: list[list[Group]]

    @property
    def nbytes(self) -> int:
        groups = [group for cut in self.cuts for group in cut]
        proofs = sum(group.certified.best.nbytes for group in groups if group.certified)
        return self.states.matrices.nbytes + proofs + sum(group.records.nbytes for group in groups)


def settle_cut(states: StateBatch, target: Target, threads: int, run: Runner = at_once) -> list[Group]:
    """Every state gets the random numbers that `check` would give it. Those differ in normal form, hence two groups."""
    slicing = Slicing.of(target)
    problem = build_problem(target, states.matrices, states.precisions, threads)
    problem = replace(problem, places=np.zeros(len(states), int))
    bytes_of_starts = 0
    for n, share in enumerate(slicing.shares(0), start=1):
        bytes_of_starts += len(share) * 32 * sum(d**n for d in target.dims)
    assignment = slicing.everything(max(1, CHUNK_BYTES // bytes_of_starts))
    unbalanced = skewed(problem)
    subsets = [points for points in (np.flatnonzero(unbalanced), np.flatnonzero(~unbalanced)) if len(points)]
    groups = []
    for points in subsets:
        part = problem.select(points) if len(subsets) > 1 else problem
        records, certified = settle(part, target, assignment, run=run)
        groups.append(Group(points, records, certified))
    return groups


def _seconds_per_state(target: Target) -> float:
    searched = range(1, target.settings.copies + 1)
    return target.proof_seconds + sum(target.budget(n) * target.start_seconds(n) for n in searched)


def chunk_rows(targets: Sequence[Target], count: int) -> int:
    order = targets[0].dims[0] * targets[0].dims[1]
    seconds = sum(_seconds_per_state(target) for target in targets)
    size = 16 * order**2 + sum(target.dtype.itemsize for target in targets)
    speedup = 8 if targets[0].settings.stop_at_proof else 1
    most = min(target.most_rows(count) for target in targets)
    return max(1, int(min(CHUNK_BYTES / size, CHUNK_SECONDS * speedup / seconds, most)))


def share_cores(targets: Sequence[Target], chunks: int, threads: int | None) -> tuple[int, int]:
    """How many chunks are checked at a time, and the threads of each. It refuses what would not fit into memory."""
    cores = settle_threads(threads)
    workers = 1 if any(target.is_long for target in targets) else min(cores, chunks)
    proof_bytes = max(target.proof_bytes for target in targets)
    if workers > 1 and proof_bytes:
        workers = max(1, min(workers, int(usable_memory() / proof_bytes)))
    for target in targets:
        require_memory_for(target, cores // workers, workers)
    return workers, cores // workers


class Watch:
    """One for all threads. Their long proofs report as they go, and end when the caller is interrupted."""

    def __init__(self, progress: bool) -> None:
        self.cancelled = threading.Event()
        self._progress = progress
        self._last_report = time.monotonic()

    def between_steps(self, note: str) -> None:
        if self.cancelled.is_set():
            raise CancelledError
        if self._progress and note and time.monotonic() - self._last_report > REPORT_SECONDS:
            self._last_report = time.monotonic()
            tqdm.write(note, file=sys.stderr)

    def run(self, problem: Problem, work: Callable[[Problem], Outcome]) -> Outcome:
        return work(replace(problem, journal=_WatchedJournal(self)))


class _WatchedJournal(Journal):
    """It goes on where another would pause, so nothing is replayed."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.keeps_climbs = False
        self.note = ""
        self._watch = watch

    def pause_if_due(self, climb: Arrays = ()) -> None:
        self._watch.between_steps(self.note)
