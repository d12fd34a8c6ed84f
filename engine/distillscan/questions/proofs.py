"""The certificates of a grid. `settle` finds each point's own; here they spread to the neighbours.

Cores are costly. A scan seeks them at the open points nearest to an edge, and they then spread to those behind.
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..model.records import by_copies, provable_copies, typical_margin
from ..model.settings import Target
from ..model.slicing import Stage
from ..prove.proofs import Proofs
from ..prove.squares.solving import squares_cost
from ..search.problem import Problem
from ..settle.proving import follow_certificates, prove_leaders, prover_contexts
from ..store.record_table import RecordTable
from .neighbours import JOBS_A_ROUND, MOST_IN_A_JOB, Neighbourhood, rows_beside
from .sample import Cost, Sample
from .work import Jobs, Round, ScanSoFar, Work

LOOKING_BYTES = 2**22  # of records that are looked through at a time
FEWEST_LEADERS = 16  # in a round
GROWTH = 0.25  # for each leader that has failed, so that a wide hopeless band takes few rounds

SAMPLE = 4  # open points that stand for all
SOLVES_A_CORE = 3.0  # of a squares certificate, for each step of the bisection beyond two copies
CORE_SECONDS = 0.5  # nominal; to fit the lemma around them
LEADING_LAYERS = 3.0  # of points along an edge, that try for a core of their own


def _following_jobs(so_far: ScanSoFar, cut_index: int) -> Jobs:
    """Each point starts from the certificate of its best neighbour."""
    table = so_far.tables[cut_index]
    rows_at_once = max(1, LOOKING_BYTES // table.dtype.itemsize)
    for rows, sources, news in rows_beside(Neighbourhood(so_far.scan.grid), so_far.changed[cut_index], rows_at_once):
        records = table.read(rows)
        own = records["undistillable_up_to"]
        ceilings = provable_copies(records, so_far.scan.search.proof_copies)
        news = news & (own < ceilings)[:, None]
        if not news.any():
            continue
        donors, places = np.unique(sources[news], return_inverse=True)
        known = table.read(donors)
        copies, keys = np.zeros((2, *news.shape), int)
        copies[news] = known["undistillable_up_to"][places]
        keys[news] = known["certificate"][places]
        copies[copies > ceilings[:, None]] = 0
        best = keys[np.arange(len(rows)), copies.argmax(axis=1)]
        useful = np.flatnonzero(copies.max(axis=1) > own)
        for first in range(0, len(useful), MOST_IN_A_JOB):
            followers = useful[first : first + MOST_IN_A_JOB]
            chosen = best[followers].tolist()
            yield rows[followers], (records[followers], chosen, {key: so_far.attachment(key) for key in set(chosen)})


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
        step = max(1, LOOKING_BYTES // table.dtype.itemsize)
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

    def jobs(self) -> Jobs:
        size = int(np.clip(len(self.leaders) // JOBS_A_ROUND, 1, MOST_IN_A_JOB))
        for first in range(0, len(self.leaders), size):
            rows = self.leaders[first : first + size]
            yield rows, (self._table.read(rows), self._most)


def _core_rounds(so_far: ScanSoFar, numbers: Iterator[int], least: int, most: int) -> Iterator[Round]:
    queues = [_Queue(table, so_far.scan.grid.size, least, most) for table in so_far.tables]
    while True:
        for queue in queues:
            queue.choose_leaders()
        if not any(len(queue.leaders) for queue in queues):
            return
        yield Round(next(numbers), prove_leaders, lambda cut_index: queues[cut_index].jobs(), "cores")
        for queue, gained in zip(queues, so_far.changed, strict=True):
            queue.note(gained)
        while so_far.has_changed:
            yield Round(next(numbers), follow_certificates, functools.partial(_following_jobs, so_far), "cores")


def costly_proofs(problem: Problem, target: Target, point: int, proved: int, most: int) -> np.ndarray:
    """Core seconds and bytes, for one copy and for more. One may need minutes, so operations are counted, not timed."""
    one_copy = np.zeros(2)
    more_copies = np.zeros(2)
    for context in prover_contexts(problem, target, Proofs(len(problem)), np.array([point]), is_costly=True):
        if proved == 0:
            one_copy += squares_cost(context, 0, 1)
        seconds, stored = squares_cost(context, 0, 2) if most > 1 else np.zeros(2)
        if proved < 2:
            more_copies += seconds, stored
        if seconds and most > 2:
            more_copies += math.log2(most - 1) * (SOLVES_A_CORE * seconds + CORE_SECONDS), stored
    return np.array([one_copy, more_copies])


def _cost_of_squares(sample: Sample) -> np.ndarray:
    scan = sample.scan
    _, records = sample.cheap_proofs
    floors = records["undistillable_up_to"]
    ceilings = provable_copies(records, scan.search.proof_copies)
    left_open = np.flatnonzero(floors < ceilings)
    if not len(left_open):
        return np.zeros(2)
    costs = [
        costly_proofs(sample.problem, sample.target, row, floors[row], ceilings[row]) for row in left_open[:SAMPLE]
    ]
    one_copy, more_copies = np.mean(costs, axis=0)
    open_points = sample.npt_points * len(left_open) / len(records)
    leaders = open_points
    if scan.shares_cores:
        leaders = min(open_points, LEADING_LAYERS * scan.grid.size / max(scan.grid.shape))
    return one_copy * open_points + more_copies * leaders


class ProofsWork(Work):
    def rounds(self, so_far: ScanSoFar) -> Iterator[Round]:
        scan = so_far.scan
        if scan.grid.size > 1 and not scan.is_sample:
            yield from so_far.until_settled(Stage.CERTIFICATES, follow_certificates, _following_jobs)
        if scan.shares_cores:
            numbers = itertools.count(Stage.CORES)
            yield from _core_rounds(so_far, numbers, 1, 2)
            if scan.search.proof_copies > 2:
                yield from _core_rounds(so_far, numbers, 2, scan.search.proof_copies)

    def estimate(self, sample: Sample) -> Cost:
        """The cheap forms are timed with the verdicts."""
        seconds = size = 0.0
        if sample.npt_points and sample.target.proof_bytes:
            seconds, size = _cost_of_squares(sample).tolist()
        if sample.target.proof_seconds:
            size += 64 * sample.scan.source.order**2 * sample.scan.grid.size
        return Cost(seconds, size, seconds)
