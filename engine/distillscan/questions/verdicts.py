"""The verdicts at each grid point: the search, and then the spreading of its witnesses."""

from collections.abc import Iterator

import numpy as np

from ..model.attachments import Findings
from ..model.records import Verdict, adopted, by_copies, open_copies
from ..model.scan import Scan
from ..model.settings import Target
from ..model.slicing import UNIT_SECONDS, Assignment, CutPlan, Slicing, Stage
from ..search.engine import build_problem, improve
from ..search.problem import Problem
from ..settle.batch import settle
from ..store.results import ResultFile
from .neighbours import Neighbourhood, neighbours_witnesses, rows_beside
from .sample import Cost, Sample
from .search_timing import search_seconds
from .work import Jobs, MainWork, Round, ScanSoFar, Work

UNIT_BYTES = 2**23  # of states and records
MOST_ROWS = 2048
WANTED_UNITS = 2048  # enough to balance a large job array
FEWEST_SECONDS = 0.1  # below this a unit is mostly overhead
PROOF_ROWS = 128
HEAVY_BYTES = 2**13  # of a record
MOST_SLICES = 8  # in a unit, which then still ends within the time between two saves
FEWEST_UNITS = 16  # that a point keeps, for workers to share
UNANIMOUS = 4  # one-copy starts that leave nothing to gain if they all agree on a witness


def _fitting_rows(scan: Scan, target: Target) -> float:
    return UNIT_BYTES / (target.dtype.itemsize + 16 * scan.source.order**2)


def _rows_to_search(scan: Scan, target: Target, seconds: float, together: int) -> float:
    """Points that draw their random numbers together, if one takes so many seconds."""
    wanted = max(scan.grid.size / WANTED_UNITS, FEWEST_SECONDS / seconds, min(together, scan.grid.size / FEWEST_UNITS))
    return min(wanted, _fitting_rows(scan, target), UNIT_SECONDS / seconds, MOST_ROWS)


def _rows_to_prove(scan: Scan, target: Target, seconds: float) -> float:
    """More points fill the prover's lanes. 0 where that does not matter."""
    if target.is_long or not (target.proof_seconds or scan.search.stop_at_proof):
        return 0
    wanted = max(PROOF_ROWS, scan.grid.size / 64)
    return min(wanted, MOST_ROWS, _fitting_rows(scan, target), 2 * UNIT_SECONDS / (seconds + target.proof_seconds))


def _rows_to_spread(scan: Scan, target: Target) -> float:
    climbs = 1 + 2 * len(scan.grid.axes)
    affordable = UNIT_SECONDS / (4 * climbs * target.start_seconds(scan.search.copies))
    return min(affordable, _fitting_rows(scan, target) / climbs)


def _slices_a_unit(target: Target, slicing: Slicing) -> int:
    """Each unit saves a witness. If those are heavy and the slices many, a unit saves the best of several."""
    is_heavy = target.dtype.itemsize > HEAVY_BYTES and not target.is_long
    return min(MOST_SLICES, len(slicing) // FEWEST_UNITS) if is_heavy else 1


def _open_to_gain(records: np.ndarray, stop_at_proof: bool) -> np.ndarray:
    if stop_at_proof:
        return open_copies(records) > 0
    first = records["n1"]
    n_copies = by_copies(records)
    unanimous = (first["hits"] == first["starts"]) & (first["starts"] >= UNANIMOUS) & (len(n_copies) == 1)
    return (first["starts"] > 0) & ~(unanimous & (first["verdict"] == Verdict.DISTILLABLE))


def _jobs(so_far: ScanSoFar, cut_index: int) -> Jobs:
    table = so_far.tables[cut_index]
    stop_at_proof = so_far.scan.search.stop_at_proof
    around = Neighbourhood(so_far.scan.grid)
    for rows, sources, news in rows_beside(around, so_far.changed[cut_index], so_far.plans[cut_index].spread_rows):
        records = table.read(rows)
        useful = _open_to_gain(records, stop_at_proof) & news.any(axis=1)
        if not useful.any():
            continue
        records = records[useful]
        guesses = neighbours_witnesses(table, sources[useful], news[useful], 0.0)
        if stop_at_proof:
            for n, carried in enumerate(guesses, start=1):
                carried[open_copies(records) < n] = 0
        yield rows[useful], (records, guesses)


class VerdictsWork(MainWork):
    def plan(self, scan: Scan, target: Target, slicing: Slicing, others: list[Work]) -> CutPlan:
        seconds = sum((len(share) + 2) * target.start_seconds(n) for n, share in enumerate(slicing.shares(0), start=1))
        for work in others:
            seconds += work.seconds(target)
        block_rows = _rows_to_search(scan, target, seconds, max(work.ROWS_TOGETHER for work in [self, *others]))
        unit_rows = _rows_to_prove(scan, target, seconds)
        if unit_rows and not any(slicing.shares(0)):
            block_rows = unit_rows
        blocks = unit_rows / max(1, int(block_rows)) if len(slicing) == 1 else 1
        most_rows = target.most_rows(scan.grid.size)
        block_rows = max(1, int(min(block_rows, most_rows)))
        return CutPlan(
            block_rows=block_rows,
            spread_rows=max(1, int(_rows_to_spread(scan, target))),
            slicing=slicing,
            slices_a_unit=max(1, _slices_a_unit(target, slicing)),
            blocks_a_unit=max(1, int(min(blocks, most_rows / block_rows))),
        )

    def batch(self, scan: Scan, target: Target, rows: np.ndarray, threads: int) -> Problem:
        return build_problem(target, *scan.source.states(scan.grid, rows), threads)

    def known(self, base: ResultFile, cut_index: int, rows: np.ndarray, target: Target, plan: CutPlan) -> np.ndarray:
        return adopted(target.dtype, base.records(cut_index, rows))

    def solve(
        self, batch: Problem, target: Target, assignment: Assignment, first_row: int, known: np.ndarray | None
    ) -> Findings:
        records, certified = settle(batch, target, assignment, first_row, known)
        return Findings(records, certified.attach(records) if certified else {})

    def rounds(self, so_far: ScanSoFar) -> Iterator[Round]:
        scan = so_far.scan
        if so_far.has_searched and scan.grid.size > 1 and scan.search.is_tuned:  # another method stands alone
            yield from so_far.until_settled(Stage.WITNESSES, improve, _jobs)

    def estimate(self, sample: Sample) -> Cost:
        scan, target, slicing = sample.scan, sample.target, sample.plan.slicing
        size = 20 * scan.search.copies if scan.keep == "none" else target.dtype.itemsize
        seconds = 2 * sample.screening_seconds * scan.grid.size  # as much again to store it
        if not sample.npt_points:
            return Cost(seconds, size * scan.grid.size)
        search_seconds(sample.first(1), target, 1, 1, 1, {})  # loads the kernels
        proof_seconds, records = sample.cheap_proofs
        seconds += proof_seconds * sample.npt_points
        unsettled = open_copies(records) if scan.search.stop_at_proof else np.array([scan.search.copies])
        evaluations: dict[int, float] = {}
        for n, (first, last, step) in enumerate(zip(slicing.first, slicing.last, slicing.step, strict=True), start=1):
            starts = last - first + len(scan.grid.axes) + (n > 1)  # spreading and lifting climb too
            points = sample.npt_points * (unsettled >= n).mean()
            if points:
                seconds += points * search_seconds(sample.problem, target, n, starts, -(-starts // step), evaluations)
        return Cost(seconds, size * scan.grid.size)
