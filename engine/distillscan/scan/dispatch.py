"""Feeding work units to an executor, and saving what comes back."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..errors import ScanError
from ..store.parts import Key, Ledger, Outcome
from .progress import Progress
from .stopping import Stop

ATTEMPTS = 3
HOPELESS = 20  # units that fail for good in a row before the fault is taken to be general
SAVE_SECONDS = (1.0, 45.0)  # parts come often at first, then rarely: clusters limit the number of files
SAVE_BYTES = 2**25


class Job(NamedTuple):
    """`function(*arguments)` returns the records of `rows`, or of those that a mask before them picks."""

    key: Key
    sheet: int
    rows: np.ndarray
    function: Callable[..., Any]
    arguments: tuple


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


@dataclass
class Dispatcher:
    executor: Executor
    window: int  # jobs in flight
    threads: int
    ledger: Ledger
    stop: Stop
    progress: Progress
    landed: int = 0
    _began: float = field(default_factory=time.time)

    def _submit(self, job: Job) -> Future:
        try:
            return self.executor.submit(timed, job.function, *job.arguments)
        except RuntimeError as error:
            raise ScanError(f"the executor takes no more work: {error}") from error

    def _accept(self, job: Job, reply: Any, seconds: float) -> None:
        picked, records = reply if isinstance(reply, tuple) else (slice(None), reply)
        self.ledger.add(job.key, Outcome(job.sheet, job.rows[picked], records, seconds * self.threads))

    def _save_if_due(self) -> None:
        now = time.time()
        interval = float(np.clip((now - self._began) / 5, *SAVE_SECONDS))
        if now - self.ledger.last_saved >= interval or self.ledger.unsaved_bytes >= SAVE_BYTES:
            self.ledger.save()

    def _report(self, failures: list[tuple[Job, BaseException]]) -> ScanError:
        grid, lines = self.ledger.manifest.scan.grid, []
        for job, error in failures[:10]:
            ends = dict.fromkeys(grid.describe(row) for row in job.rows[[0, -1]])
            lines.append(f"  unit {job.key[1]} ({' to '.join(ends)}): {error or type(error).__name__}")
        summary = f"{len(failures)} work unit(s) failed {ATTEMPTS} times each; all finished work is saved"
        return ScanError("\n".join([summary, *lines]))

    def run(self, jobs: Iterable[Job]) -> None:
        """Do them all. A job that keeps failing is reported at the end, after the rest."""
        waiting, streak = iter(jobs), 0
        flying: dict[Future, tuple[Job, int]] = {}
        failures: list[tuple[Job, BaseException]] = []
        try:
            while streak < HOPELESS:
                self.stop.check()
                while len(flying) < self.window and (job := next(waiting, None)):
                    flying[self._submit(job)] = job, 1
                if not flying:
                    break
                landed = 0
                for future in wait(flying, timeout=0.2, return_when=FIRST_COMPLETED).done:
                    job, attempt = flying.pop(future)
                    error = ScanError("cancelled") if future.cancelled() else future.exception()
                    if error is None:
                        self._accept(job, *future.result())
                        landed, streak = landed + 1, 0
                    elif attempt < ATTEMPTS:
                        flying[self._submit(job)] = job, attempt + 1
                    else:
                        failures.append((job, error))
                        streak += 1
                self.landed += landed
                self.progress.advance(landed)
                self._save_if_due()
        finally:
            for future in flying:
                future.cancel()
        if failures:
            raise self._report(failures)
