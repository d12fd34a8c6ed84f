"""The last stage of a scan: witnesses, and then certificates, are tried at their neighbours until nothing improves.

It runs in rounds. A round reads only what earlier rounds left, and its jobs are saved like any other
work unit, so the result does not depend on workers, shards or interruptions.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..model.attachments import NO_KEY, Attachment
from ..model.records import Verdict, by_copies, open_copies, provable_copies
from ..model.scan import Scan
from ..model.settings import LANES, Target
from ..search.engine import build_problem, improve
from ..search.problem import Problem
from ..settle.lines.earlier_lines import searched_copies
from ..settle.lines.edges import Lines, extend_lines
from ..settle.proving import follow_certificates
from ..settle.rating import follow_protocols
from ..states.grid import Grid
from ..store.merging import fold
from ..store.record_table import RecordTable
from .plan import Plan
from .workers.dispatch import Dispatcher, Job

JOBS_A_ROUND = 16  # so that a small round still keeps several workers busy
UNANIMOUS = 4  # one-copy starts that leave nothing to gain if they all agree on a witness
CERTIFICATE_STAGE = 10**9  # the number of its first round, beyond any round of witnesses
RATE_STAGE = 3 * 10**9  # likewise, beyond any round of cores
RATE_JOB_SECONDS = 4.0  # nominal
BORROWERS = 32  # points in one job
BORROWING_BYTES = 2**22  # of records that are looked through at a time
STRETCH = 2**16  # rows whose flags are looked through at a time

Jobs = Callable[[int], Iterator[tuple[np.ndarray, tuple]]]  # for a cut: the rows of each job, and its arguments
Offers = Callable[[list[np.ndarray], int], Iterator[tuple[np.ndarray, tuple]]]  # likewise, from each cut's changed rows


class Neighbourhood:
    """Neighbours are adjacent in value, even along an axis that was listed out of order."""

    def __init__(self, grid: Grid) -> None:
        self._shape = grid.shape
        self._moves = []
        for axis, values in enumerate(grid.axes.values()):
            if len(values) <= 1:
                continue
            order = np.argsort(values)
            stride = int(np.prod(grid.shape[axis + 1 :]))
            for here, there in [(order[1:], order[:-1]), (order[:-1], order[1:])]:
                step = np.zeros(len(values), int)
                step[here] = (there - here) * stride
                self._moves.append((axis, step))

    def __len__(self) -> int:
        return len(self._moves)

    def of(self, rows: np.ndarray) -> np.ndarray:
        """(rows, moves); a move off the grid leads to the row itself."""
        indices = np.unravel_index(rows, self._shape)
        return np.stack([rows + step[indices[axis]] for axis, step in self._moves], axis=1)


def work_on(scan: Scan, target: Target, rows: np.ndarray, threads: int) -> Problem | Lines:
    """Some grid points' states, as a worker gets them."""
    if scan.search.vary:
        return Lines([scan.line(row) for row in rows], scan.calls_function, threads)
    return build_problem(target, *scan.source.states(scan.grid, rows), threads)


def _neighbours_witnesses(table: RecordTable, sources: np.ndarray, news: np.ndarray, none: float) -> list[np.ndarray]:
    """For each copy number, (rows, neighbours, D_A + D_B, 2), filled out with `none`."""
    donors, places = np.unique(sources[news], return_inverse=True)
    guesses = []
    for n_copy in by_copies(table.read(donors)):
        guesses.append(np.full((*news.shape, *n_copy["factors"].shape[1:]), none, complex))
        guesses[-1][news] = n_copy["factors"][places]
    return guesses


def _open_to_gain(records: np.ndarray, stop_at_proof: bool) -> np.ndarray:
    if stop_at_proof:
        return open_copies(records) > 0
    first = records["n1"]
    n_copies = by_copies(records)
    unanimous = (first["hits"] == first["starts"]) & (first["starts"] >= UNANIMOUS) & (len(n_copies) == 1)
    return (first["starts"] > 0) & ~(unanimous & (first["verdict"] == Verdict.DISTILLABLE))


def _in_groups(flags: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """The flagged rows. Listing them all at once would take eight times the flags' memory."""
    rows = np.empty(0, int)
    for first in range(0, len(flags), STRETCH):
        rows = np.append(rows, first + np.flatnonzero(flags[first : first + STRETCH]))
        while len(rows) >= size:
            yield rows[:size]
            rows = rows[size:]
    if len(rows):
        yield rows


def _beside(around: Neighbourhood, changed: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Rows beside a changed one, at most `size` at a time; their neighbours; and which of those changed."""
    beside = np.zeros_like(changed)
    for first in range(0, len(changed), STRETCH):
        beside[around.of(first + np.flatnonzero(changed[first : first + STRETCH]))] = True
    even_share = max(LANES, int(np.count_nonzero(beside)) // JOBS_A_ROUND)
    for rows in _in_groups(beside, min(size, even_share)):
        sources = around.of(rows)
        yield rows, sources, changed[sources] & (sources != rows[:, None])


def run_round(
    scan: Scan, tables: list[RecordTable], dispatcher: Dispatcher, stage: int, function: Callable, jobs: Jobs
) -> list[np.ndarray]:
    """Improve the tables in place, replaying what is saved already. Returns which rows of each have changed."""
    keys: list[tuple[int, int]] = []

    def missing() -> Iterator[Job]:
        for cut_index, target in enumerate(scan.targets):
            for rows, arguments in jobs(cut_index):
                dispatcher.stop.check()
                key = (stage, cut_index * scan.grid.size + int(rows[0]))
                keys.append(key)
                if key not in dispatcher.saved:
                    problem = work_on(scan, target, rows, dispatcher.threads)
                    yield Job(key, cut_index, rows, function, (problem, target, *arguments))

    dispatcher.run(missing())
    changed = [np.zeros(scan.grid.size, bool) for _ in tables]
    for key in keys:
        dispatcher.stop.check()
        result = dispatcher.saved.result(key)
        fold(tables, key, result)
        changed[result.cut_index][result.rows] = True
    return changed


def _rounds(
    scan: Scan, tables: list[RecordTable], dispatcher: Dispatcher, first_stage: int, function: Callable, offers: Offers
) -> None:
    """Until one changes nothing."""
    changed = [np.ones(scan.grid.size, bool) for _ in tables]
    dispatcher.progress.begin("spreading", None)
    for stage in itertools.count(first_stage):
        changed = run_round(scan, tables, dispatcher, stage, function, functools.partial(offers, changed))
        if not any(flags.any() for flags in changed):
            return


def spread_witnesses(scan: Scan, plan: Plan, tables: list[RecordTable], dispatcher: Dispatcher) -> None:
    around = Neighbourhood(scan.grid)

    def offers(changed: list[np.ndarray], cut_index: int) -> Iterator[tuple[np.ndarray, tuple]]:
        table = tables[cut_index]
        for rows, sources, news in _beside(around, changed[cut_index], plan.cuts[cut_index].spread_rows):
            records = table.read(rows)
            useful = _open_to_gain(records, scan.search.stop_at_proof) & news.any(axis=1)
            if not useful.any():
                continue
            records = records[useful]
            guesses = _neighbours_witnesses(table, sources[useful], news[useful], 0.0)
            if scan.search.stop_at_proof:
                for n, carried in enumerate(guesses, start=1):
                    carried[open_copies(records) < n] = 0
            yield rows[useful], (records, guesses)

    if len(around) and scan.search.is_tuned:  # another method stands alone
        _rounds(scan, tables, dispatcher, 1, improve, offers)


def certificate_offers(scan: Scan, tables: list[RecordTable], attachment: Callable[[int], Attachment]) -> Offers:
    around = Neighbourhood(scan.grid)

    def offers(changed: list[np.ndarray], cut_index: int) -> Iterator[tuple[np.ndarray, tuple]]:
        table = tables[cut_index]
        rows_at_once = max(1, BORROWING_BYTES // scan.targets[cut_index].dtype.itemsize)
        for rows, sources, news in _beside(around, changed[cut_index], rows_at_once):
            records = table.read(rows)
            own = records["undistillable_up_to"]
            ceilings = provable_copies(records, scan.search.proof_copies)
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
            for first in range(0, len(useful), BORROWERS):
                borrowers = useful[first : first + BORROWERS]
                chosen = best[borrowers].tolist()
                certificates = {key: attachment(key) for key in set(chosen)}
                yield rows[borrowers], (records[borrowers], chosen, certificates)

    return offers


def spread_certificates(
    scan: Scan, tables: list[RecordTable], dispatcher: Dispatcher, attachment: Callable[[int], Attachment]
) -> None:
    if scan.grid.size > 1 and scan.search.prove and not scan.is_sample:
        offers = certificate_offers(scan, tables, attachment)
        _rounds(scan, tables, dispatcher, CERTIFICATE_STAGE, follow_certificates, offers)


def spread_protocols(
    scan: Scan, tables: list[RecordTable], dispatcher: Dispatcher, attachment: Callable[[int], Attachment]
) -> None:
    """A point tries the protocols of its better neighbours, and any witness that came too late for its own unit."""
    around = Neighbourhood(scan.grid)
    has_neighbours = len(around) and not scan.is_sample

    def offers(changed: list[np.ndarray], cut_index: int) -> Iterator[tuple[np.ndarray, tuple]]:
        table = tables[cut_index]
        size = int(np.clip(RATE_JOB_SECONDS / scan.targets[cut_index].rate_seconds, 1, BORROWERS))
        if has_neighbours:
            groups = _beside(around, changed[cut_index], size)
        else:
            alone = _in_groups(changed[cut_index], size)
            groups = ((rows, rows[:, None], np.zeros((len(rows), 1), bool)) for rows in alone)
        for rows, sources, news in groups:
            records = table.read(rows)
            donors, places = np.unique(sources, return_inverse=True)
            known = table.read(donors)[places.reshape(sources.shape)]
            gains = news & (known["ebits_lower"] > records["ebits_lower"][:, None])
            keys = np.where(gains & (records["ebits_upper"] > 0)[:, None], known["protocol"], NO_KEY)
            lacks_protocol = (by_copies(records)[-1]["verdict"] == Verdict.DISTILLABLE) & (records["ebits_lower"] == 0)
            useful = lacks_protocol | (keys != NO_KEY).any(axis=1)
            if useful.any():
                protocols = {key: attachment(key) for key in set(keys[keys != NO_KEY].tolist())}
                yield rows[useful], (records[useful], keys[useful], protocols)

    if scan.search.rate_copies:
        _rounds(scan, tables, dispatcher, RATE_STAGE, follow_protocols, offers)


def spread_edges(
    scan: Scan, plan: Plan, tables: list[RecordTable], dispatcher: Dispatcher, attachment: Callable[[int], Attachment]
) -> None:
    around = Neighbourhood(scan.grid)

    def offers(changed: list[np.ndarray], cut_index: int) -> Iterator[tuple[np.ndarray, tuple]]:
        table = tables[cut_index]
        done = searched_copies(scan.targets[cut_index], plan.cuts[cut_index].slicing.first)
        for rows, sources, news in _beside(around, changed[cut_index], plan.cuts[cut_index].spread_rows):
            useful = news.any(axis=1)
            if useful.any():
                guesses = _neighbours_witnesses(table, sources[useful], news[useful], np.nan)
                records = table.read(rows[useful])
                kept = {key: attachment(key) for key in records["states"].tolist() if key != NO_KEY}
                yield rows[useful], (records, guesses, done, kept)

    if len(around) and plan.searches and not scan.is_sample:
        _rounds(scan, tables, dispatcher, 1, extend_lines, offers)
