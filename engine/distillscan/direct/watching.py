"""Long proofs in a pool of threads: they report as they go, and end when the caller is interrupted."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import replace

from tqdm import tqdm

from ..model.journal import Arrays, Journal
from ..search.problem import Problem
from ..settle.running import Outcome
from .check import REPORT_SECONDS


class Watch:
    """One for all the threads."""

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
