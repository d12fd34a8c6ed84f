"""The edges along each line of states, and the spreading of their witnesses to the neighbouring lines."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..kernels.runtime.jit import Compiling
from ..model.attachments import NO_KEY, Attachment, Findings
from ..model.records import by_copies
from ..model.scan import Scan
from ..model.settings import Target
from ..model.slicing import UNIT_SECONDS, Assignment, CutPlan, Slicing, Stage
from ..search.engine import build_problem
from ..settle.lines.earlier_lines import EarlierLines, searched_copies
from ..settle.lines.edges import Lines, extend_lines, trace_lines
from ..store.results import ResultFile
from .neighbours import Neighbourhood, neighbours_witnesses, rows_beside
from .proofs import costly_proofs
from .sample import LONGEST_SAMPLE, Cost, Sample
from .work import Jobs, MainWork, Round, ScanSoFar, Work

LINE_SECONDS = 0.1  # nominal, for a line beyond its search
LINE_PROOFS = 200  # likewise
SOLVES_AN_EDGE = 12  # of a squares certificate
SAME_STATE = 1e-9  # beyond δ, for an entry; a function's last bits may depend on the machine


def _attached(records: np.ndarray, attachment: Callable[[int], Attachment]) -> dict[int, Attachment]:
    """What these lines' records refer to. Their intervals are proved anew, so the links of those are not needed."""
    columns = [records[name] for name in ("states", "all_copies_certificate", "intervals")]
    keys = np.concatenate([*columns, *(n_copy["certificate"] for n_copy in by_copies(records))])
    return {key: attachment(key) for key in keys[keys != NO_KEY].tolist()}


def _jobs(so_far: ScanSoFar, cut_index: int) -> Jobs:
    table = so_far.tables[cut_index]
    plan = so_far.plans[cut_index]
    done = searched_copies(so_far.scan.targets[cut_index], plan.slicing.first)
    for rows, sources, news in rows_beside(
        Neighbourhood(so_far.scan.grid), so_far.changed[cut_index], plan.spread_rows
    ):
        useful = news.any(axis=1)
        if useful.any():
            guesses = neighbours_witnesses(table, sources[useful], news[useful], np.nan)
            records = table.read(rows[useful])
            kept = _attached(records, so_far.attachment)
            yield rows[useful], (records, guesses, done, kept)


class ThresholdsWork(MainWork):
    def plan(self, scan: Scan, target: Target, slicing: Slicing, others: list[Work]) -> CutPlan:
        """A unit is a few whole lines, each of which takes about one full search."""
        seconds = sum(slicing.seconds(target))
        seconds += LINE_SECONDS + LINE_PROOFS * target.proof_seconds
        lines = 1 if target.is_long else max(1, min(int(4 * UNIT_SECONDS / seconds), scan.grid.size // 8, 16))
        lines = min(lines, target.most_rows(scan.grid.size))
        return CutPlan(lines, lines, replace(slicing, step=slicing.last))

    def batch(self, scan: Scan, target: Target, rows: np.ndarray, threads: int) -> Lines:
        return Lines([scan.line(row) for row in rows], scan.calls_function, threads)

    def known(self, base: ResultFile, cut_index: int, rows: np.ndarray, target: Target, plan: CutPlan) -> EarlierLines:
        records = base.records(cut_index, rows)
        attachments = _attached(records, lambda key: base.attachments[key])
        return EarlierLines(base.scan.search, plan.slicing.first[: base.scan.search.copies], records, attachments)

    def solve(
        self, batch: Lines, target: Target, assignment: Assignment, first_row: int, known: EarlierLines | None
    ) -> Findings:
        return trace_lines(batch, target, (first_row,), known)

    def rounds(self, so_far: ScanSoFar) -> Iterator[Round]:
        if so_far.scan.grid.size > 1 and so_far.has_searched and not so_far.scan.is_sample:
            yield from so_far.until_settled(Stage.WITNESSES, extend_lines, _jobs)

    def require_extensible(self, base: ResultFile, scan: Scan) -> None:
        """A scan's hash covers a function's file, but not what that imports or reads. One line shows a change."""
        keys = base.rows("certificate/states", 0, np.arange(scan.grid.size))
        for row in np.flatnonzero(keys != NO_KEY)[:1].tolist():
            values = base.attachments[int(keys[row])]["values"]
            stored, deltas = base.line(row, int(keys[row])).at(values)
            present, _ = scan.line(row).at(values)
            same = abs(present - stored).max(axis=(1, 2)) <= deltas + SAME_STATE
            if not same.all():
                raise InputError(
                    f"{base.path} cannot be extended: at {scan.varied} = {values[same.argmin()]:.10g} the function no "
                    "longer gives the stored state; restore what it imports or reads, or choose another output with -o"
                )

    def searched_share(self, sample: Sample) -> float:
        return float(sample.has_searched)

    def estimate(self, sample: Sample) -> Cost:
        """One line is traced, with as many copies as that allows quickly; further ones count nominally."""
        scan, target = sample.scan, sample.target
        rows = np.array([scan.grid.size // 2])
        costs = sample.plan.slicing.seconds(target)
        copies = max(1, int(np.count_nonzero(np.cumsum(costs) < LONGEST_SAMPLE / 4)))
        quick = replace(target, settings=replace(target.settings, copies=copies, thorough=False))
        known = self.known(sample.base, sample.cut_index, rows, target, sample.plan) if sample.base else None
        began = time.perf_counter() - Compiling.seconds
        trace_lines(Lines([scan.line(rows[0])], False), quick, (int(rows[0]),), known)
        seconds = max(0.0, time.perf_counter() - Compiling.seconds - began) + 2 * sum(costs[copies:])
        size = target.dtype.itemsize + 64 * scan.source.order**2 * scan.search.copies
        squares_seconds = 0.0
        if target.proof_bytes:
            _, low, high = scan.span
            middle = build_problem(target, *scan.line(rows[0]).at(np.array([(low + high) / 2])))
            solve_seconds, stored = costly_proofs(middle, target, 0, 0, scan.search.proof_copies).sum(axis=0)
            size += stored
            if scan.search.thorough:  # otherwise the traced line has had them
                squares_seconds = SOLVES_AN_EDGE * solve_seconds
        return Cost(*(scan.grid.size * part for part in (seconds + squares_seconds, size, squares_seconds)))
