"""Where a grid scan spends on cores: at the open points nearest to an edge, whose cores then spread to those behind.

Like all spreading it runs in rounds that read only what earlier ones left, so it depends on the scan's results alone.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..model.attachments import Attachment
from ..model.records import by_copies, provable_copies, typical_margin
from ..model.scan import Scan
from ..settle.costly import prove_leaders
from ..settle.proving import follow_certificates
from ..store.record_table import RecordTable
from .spread import BORROWING_BYTES, JOBS_A_ROUND, certificate_offers, run_round
from .workers.dispatch import Dispatcher

CORE_STAGE = 2 * 10**9  # the number of its first round, beyond any round of certificates
FEWEST_LEADERS = 16  # in a round
GROWTH = 0.25  # for each leader that has failed, so that a wide hopeless band takes few rounds
MOST_IN_A_JOB = 32


def _hardness(records: np.ndarray, copies: int) -> np.ndarray:
    """The search's margin, which is zero at an edge: for this many copies, or for the most that were searched."""
    hardness = np.full(len(records), -np.inf)
    for n_copy in by_copies(records)[:copies]:
        scaled = n_copy["margin"] / typical_margin(n_copy)
        hardness = np.where(scaled <= 0, scaled, hardness)
    return hardness


class _Queue:
    """The points of one cut that could be proved for more copies, up to `most`, the hardest first."""

    def __init__(self, table: RecordTable, size: int, least: int, most: int) -> None:
        self._table = table
        self._least = least
        self._most = most
        self._failures = 0
        rows = []
        hardness = []
        step = max(1, BORROWING_BYTES // table.dtype.itemsize)
        for first in range(0, size, step):
            records = table.read(np.arange(first, min(first + step, size)))
            is_open = self._is_open(records)
            rows.append(first + np.flatnonzero(is_open))
            hardness.append(_hardness(records[is_open], most))
        self._waiting = np.concatenate(rows)[np.argsort(-np.concatenate(hardness), kind="stable")]
        self.leaders = np.empty(0, int)

    def _is_open(self, records: np.ndarray) -> np.ndarray:
        proved = records["undistillable_up_to"]
        return (self._least <= proved) & (proved < provable_copies(records, self._most))

    def choose_leaders(self) -> None:
        """The next that no core has reached meanwhile."""
        count = max(FEWEST_LEADERS, int(GROWTH * self._failures))
        leaders = np.empty(0, int)
        while len(leaders) < count and len(self._waiting):
            rows, self._waiting = np.split(self._waiting, [count - len(leaders)])
            leaders = np.append(leaders, rows[self._is_open(self._table.read(rows))])
        self.leaders = np.sort(leaders)

    def note(self, gained: np.ndarray) -> None:
        self._failures += int(np.count_nonzero(~gained[self.leaders]))

    def jobs(self) -> Iterator[tuple[np.ndarray, tuple]]:
        size = int(np.clip(len(self.leaders) // JOBS_A_ROUND, 1, MOST_IN_A_JOB))
        for first in range(0, len(self.leaders), size):
            rows = self.leaders[first : first + size]
            yield rows, (self._table.read(rows), self._most)


def _queued_jobs(queues: list[_Queue], cut_index: int) -> Iterator[tuple[np.ndarray, tuple]]:
    return queues[cut_index].jobs()


def spend_on_cores(
    scan: Scan, tables: list[RecordTable], dispatcher: Dispatcher, attachment: Callable[[int], Attachment]
) -> None:
    """First for two copies, and then for more."""
    stages = itertools.count(CORE_STAGE)
    offers = certificate_offers(scan, tables, attachment)
    dispatcher.progress.begin("cores", None)
    for least, most in [(1, 2), (2, scan.search.proof_copies)]:
        if not least < most <= scan.search.proof_copies:
            continue
        queues = [_Queue(table, scan.grid.size, least, most) for table in tables]
        while True:
            for queue in queues:
                queue.choose_leaders()
            if not any(len(queue.leaders) for queue in queues):
                break
            jobs = functools.partial(_queued_jobs, queues)
            changed = run_round(scan, tables, dispatcher, next(stages), prove_leaders, jobs)
            for queue, gained in zip(queues, changed, strict=True):
                queue.note(gained)
            while any(flags.any() for flags in changed):
                jobs = functools.partial(offers, changed)
                changed = run_round(scan, tables, dispatcher, next(stages), follow_certificates, jobs)
