"""The regions in each box of parameters."""

import contextlib
import time
from dataclasses import replace

import numpy as np

from ..kernels.runtime.jit import Compiling
from ..model.attachments import Findings
from ..model.journal import Journal, Paused
from ..model.questions.regions import SHARE_FOR_ALL, SHARES
from ..model.records import Verdict, blank, by_copies
from ..model.scan import Scan
from ..model.settings import Target
from ..model.slicing import Assignment, CutPlan, Slicing
from ..referee.regions.map import RegionMap
from ..settle.regions.task import BoxTask, prove_box
from ..states.affine import AffineFamily
from ..states.sources.affine_fit import NotAffine, affine_family
from ..states.state import notify
from .sample import LONGEST_SAMPLE, Cost, Sample
from .work import MainWork, Work

FITTED_FIRST = 8  # boxes that must be affine before a scan begins


def _family(scan: Scan, row: int) -> AffineFamily:
    try:
        return affine_family(*scan.box(row), scan.ranges)
    except NotAffine as error:
        if scan.grid.axes:
            raise NotAffine(f"for {scan.grid.describe(row)}, {error}") from None
        raise


def _map_box(box: BoxTask, target: Target) -> Findings:
    proofs = prove_box(box, target)
    region_map = RegionMap(proofs, target.settings.copies)
    record = blank(target.dtype, 1)
    record["regions"], attachments = proofs.attachments()
    record[SHARE_FOR_ALL] = region_map.share_for_all
    for index, n_copy in enumerate(by_copies(record)):
        n_copy["verdict"] = Verdict.UNDECIDED
        for verdict, field in SHARES.items():
            n_copy[field] = region_map.shares[verdict][index]
    return Findings(record, attachments)


class RegionsWork(MainWork):
    def plan(self, scan: Scan, target: Target, slicing: Slicing, others: list[Work]) -> CutPlan:
        """A unit is one box. A family that is not affine is refused here, before any file is written."""
        for row in np.unique(np.linspace(0, scan.grid.size - 1, FITTED_FIRST).astype(int)).tolist():
            _family(scan, row)
        return CutPlan(1, 1, replace(slicing, step=slicing.last))

    def batch(self, scan: Scan, target: Target, rows: np.ndarray, threads: int) -> BoxTask:
        (row,) = rows.tolist()
        return BoxTask(_family(scan, row), threads)

    def solve(self, batch: BoxTask, target: Target, assignment: Assignment, first_row: int, known: None) -> Findings:
        return _map_box(batch, target)

    def searched_share(self, sample: Sample) -> float:
        return 1.0

    def estimate(self, sample: Sample) -> Cost:
        """One box is proved, if that is quick. Where its edges lie, and so its cost, cannot be told beforehand."""
        grid = sample.scan.grid
        journal = Journal()
        journal.keeps_climbs = sample.target.is_long
        journal.allow(LONGEST_SAMPLE / 4)
        box = BoxTask(_family(sample.scan, grid.size // 2), journal=journal)
        began = time.perf_counter() - Compiling.seconds
        findings = None
        seconds = 0.0
        while findings is None and seconds < LONGEST_SAMPLE:
            journal.rewind()
            with contextlib.suppress(Paused):
                findings = _map_box(box, sample.target)
            seconds = max(0.0, time.perf_counter() - Compiling.seconds - began)
        if findings is None:
            notify(f"one box takes more than {seconds:.0f} s, so time and file size may be far larger than stated")
            arrays = list(journal.to_arrays().values())
        else:
            arrays = [array for attachment in findings.attachments.values() for array in attachment.values()]
        size = sample.target.dtype.itemsize + sum(array.nbytes for array in arrays)
        return Cost(grid.size * seconds, grid.size * size)
