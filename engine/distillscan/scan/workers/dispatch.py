"""Feeding work units to an executor, and saving what comes back."""

import functools
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import ScanError
from ...kernels.runtime.jit import Compiling
from ...model.attachments import Findings
from ...model.journal import Journal, Paused
from ...model.questions.verdicts import VERDICTS
from ...store.checkpoints import checkpoint_path, load_checkpoint, save_checkpoint
from ...store.parts import FinishedUnits, Key, UnitResult
from .progress import Progress
from .stopping import Stop

ATTEMPTS = 3
NOTABLE_COMPILING = 2.0  # seconds; longer than loading compiled code takes
HOPELESS = 20  # units that fail for good in a row before the fault is taken to be general
SAVE_SECONDS = (1.0, 45.0)  # parts come often at first, then rarely: clusters limit the number of files
SAVE_BYTES = 2**25


class Job(NamedTuple):
    """`function(*arguments)` returns Findings for `rows`."""

    key: Key
    cut_index: int
    rows: np.ndarray
    function: Callable[..., Any]
    arguments: tuple


def timed(function: Callable[..., Any], problem: Any, *rest: Any) -> tuple[Any, float, float]:
    """What a worker runs. Returns the reply, or a paused unit's journal, and the seconds of work and compiling."""
    began = time.perf_counter()
    compiled = Compiling.seconds
    if problem.journal:
        problem.journal.rewind()
    try:
        reply = function(problem, *rest)
    except Paused:
        reply = problem.journal
    compiling = Compiling.seconds - compiled
    return reply, max(0.0, time.perf_counter() - began - compiling), compiling


def _afresh(_ticket: str, *call: Any) -> tuple[Any, float, float]:
    """Dask answers a call that it has seen before from memory, even with an error. So each has a ticket of its own."""
    return timed(*call)


def _lost(cause: object) -> ScanError:
    return ScanError(f"the executor takes no more work: {cause}. All finished work is saved, and running again resumes")


@dataclass
class Dispatcher:
    executor: Executor
    window: int  # jobs in flight
    threads: int
    saved: FinishedUnits
    stop: Stop
    progress: Progress
    landed: int = 0
    paused: int = 0
    _spent: dict[Key, float] = field(default_factory=dict)  # on units that have paused
    _began: float = field(default_factory=time.time)

    def _interval(self) -> float:
        return float(np.clip((time.time() - self._began) / 5, *SAVE_SECONDS))

    def _submit(self, job: Job, journal: Journal | None = None) -> Future:
        problem, *rest = job.arguments
        target = self.saved.manifest.scan.targets[job.cut_index]
        if target.keeps_journal:
            journal = journal or load_checkpoint(self.saved.manifest, job.key)
            journal.keeps_climbs = target.is_long
            journal.allow(self._interval())
            problem = replace(problem, journal=journal)
        try:
            return self.executor.submit(functools.partial(_afresh, uuid.uuid4().hex), job.function, problem, *rest)
        except Exception as error:  # each kind of executor has its own
            raise _lost(error) from error

    def _require_client(self) -> None:
        """The futures of a closed Dask client may never end."""
        client = getattr(self.executor, "_client", None)
        if getattr(client, "status", "") in ("closing", "closed"):
            raise _lost("its client is closed")

    def _keep(self, job: Job, journal: Journal, seconds: float) -> None:
        journal.seconds += seconds * self.threads
        if VERDICTS not in self.saved.manifest.scan.search.questions:  # those are of one state, not of a grid point
            journal.findings = None
        save_checkpoint(self.saved.manifest, job.key, job.cut_index, job.rows, journal)
        journal.findings = None  # need not travel back
        self._spent[job.key] = journal.seconds
        self.paused += 1
        self.progress.detail(f"unit {job.key[1]}: {journal.note}")

    def _accept(self, job: Job, findings: Findings, seconds: float) -> None:
        rows = job.rows if findings.picked is None else job.rows[findings.picked]
        if job.key in self._spent:
            self.progress.detail("")
        seconds = seconds * self.threads + self._spent.pop(job.key, 0.0)
        self.saved.add(job.key, UnitResult(job.cut_index, rows, findings.records, seconds, findings.attachments))
        checkpoint = checkpoint_path(self.saved.manifest, job.key)
        if checkpoint.exists():
            self.saved.save()
            checkpoint.unlink(missing_ok=True)

    def _save_if_due(self) -> None:
        if time.time() - self.saved.last_saved >= self._interval() or self.saved.unsaved_bytes >= SAVE_BYTES:
            self.saved.save()

    def _report(self, failures: list[tuple[Job, BaseException]]) -> ScanError:
        grid = self.saved.manifest.scan.grid
        lines = []
        for job, error in failures[:10]:
            ends = dict.fromkeys(grid.describe(row) for row in job.rows[[0, -1]])
            lines.append(f"  unit {job.key[1]} ({' to '.join(ends)}): {error or type(error).__name__}")
        summary = f"{len(failures)} work unit(s) failed {ATTEMPTS} times each; all finished work is saved"
        return ScanError("\n".join([summary, *lines]))

    def run(self, jobs: Iterable[Job]) -> None:
        """Do them all. A job that keeps failing is reported at the end, after the rest."""
        waiting = iter(jobs)
        streak = 0
        flying: dict[Future, tuple[Job, int]] = {}
        failures: list[tuple[Job, BaseException]] = []
        try:
            while streak < HOPELESS:
                self.stop.check()
                while len(flying) < self.window:
                    job = next(waiting, None)
                    if job is None:
                        break
                    flying[self._submit(job)] = job, 1
                if not flying:
                    break
                landed = 0
                for future in wait(flying, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    job, attempt = flying.pop(future)
                    error = ScanError("cancelled") if future.cancelled() else future.exception()
                    if error:
                        reply = None
                        seconds = compiling = 0.0
                    else:
                        reply, seconds, compiling = future.result()
                    if compiling > NOTABLE_COMPILING:
                        self.progress.restart_clock()
                        self.saved.last_saved = max(self.saved.last_saved, time.time() - seconds)
                    if isinstance(reply, Journal):
                        self._keep(job, reply, seconds)
                        flying[self._submit(job, reply)] = job, 1
                    elif isinstance(reply, Findings):
                        self._accept(job, reply, seconds)
                        landed += 1
                        streak = 0
                    elif attempt < ATTEMPTS:
                        flying[self._submit(job)] = job, attempt + 1
                    else:
                        failures.append((job, error or ScanError("it returned nothing")))
                        streak += 1
                self.landed += landed
                self.progress.advance(landed)
                self._save_if_due()
                if flying:
                    self._require_client()
        finally:
            for future in flying:
                future.cancel()
        if failures:
            raise self._report(failures)
