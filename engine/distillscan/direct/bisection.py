"""Where along one parameter distillability is first proved: bisection that carries its witnesses."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..answers.threshold_list import Threshold
from ..model.attachments import Attachment
from ..model.records import Verdict, by_copies, combine
from ..model.settings import Target
from ..search.engine import improve
from ..search.verdicts import screen
from ..settle.lines.edge_steps import NO_EDGE
from ..settle.lines.line import Line, ppt_edge
from ..settle.lines.proof_edges import certificate_edges
from ..states.state import State
from .check import Report, problem_of_state, run_to_end, search_state


class Visits:
    """The records of the values visited so far."""

    def __init__(self, state_at: Callable[[float], State], target: Target, threads: int | None) -> None:
        self._state_at = state_at
        self.target = target
        self._threads = threads
        self.records: dict[float, np.ndarray] = {}
        self.searched: set[float] = set()
        self.certificates: dict[float, Attachment] = {}

    def distils(self, value: float, copies: int) -> bool:
        return bool(by_copies(self.records[value])[copies - 1]["verdict"][0] == Verdict.DISTILLABLE)

    def all_distil(self, copies: int) -> bool:
        return all(self.distils(value, copies) for value in self.records)

    def changes(self, copies: int) -> list[tuple[float, float]]:
        pairs = itertools.pairwise(sorted(self.records))
        return [(low, high) for low, high in pairs if self.distils(low, copies) != self.distils(high, copies)]

    def visit(self, value: float, thoroughly: bool) -> None:
        """Search a value, with all the starts or only one, and trade witnesses with its neighbours."""
        target = self.target
        if not thoroughly:
            target = replace(target, settings=replace(target.settings, starts=1))
        record = search_state(self._state_at(value), target, self._threads)
        if value in self.records:
            combine(self.records[value], record)
        else:
            self.records[value] = record
        if thoroughly:
            self.searched.add(value)
        waiting = [*self._neighbours(value), value]
        while waiting:
            borrower = waiting.pop()
            if self._borrow(borrower):
                waiting += self._neighbours(borrower)

    def _neighbours(self, value: float) -> list[float]:
        values = sorted(self.records)
        place = values.index(value)
        return values[max(0, place - 1) : place] + values[place + 1 : place + 2]

    def _borrow(self, value: float) -> bool:
        records = self.records[value]
        others = [self.records[other] for other in self._neighbours(value)]
        if not others or records["n1"]["verdict"][0] < Verdict.UNDECIDED:
            return False
        problem = problem_of_state(self._state_at(value), self.target, self._threads)
        guesses = [n_copy["factors"][None] for n_copy in by_copies(np.concatenate(others))]
        better, _, gained = improve(problem, self.target, records, guesses)
        records[gained] = better
        return bool(len(better))


def locate(visits: Visits, copies: int, width: float) -> Threshold:
    while changes := visits.changes(copies):
        low, high = changes[0]
        inside, outside = (low, high) if visits.distils(low, copies) else (high, low)
        middle = (low + high) / 2
        if high - low > width and low < middle < high:
            visits.visit(middle, thoroughly=False)
        elif outside not in visits.searched:  # another family of witnesses may go on from here
            visits.visit(outside, thoroughly=True)
        else:
            note = f"distillable {'above' if inside > outside else 'below'}"
            return Threshold(visits.target.cut.label, copies, inside, outside, len(changes), note)
    outcome = "no witness found"
    if visits.distils(min(visits.records), copies):
        outcome = f"distillable at every value tried, {len(visits.records)} in all"
    return Threshold(visits.target.cut.label, copies, None, None, 0, f"no change in this range: {outcome}")


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def with_other_edges(visits: Visits, line: Line, located: list[Threshold], report: Report | None) -> list[Threshold]:
    """The PPT edge and, with `prove`, how far certificates reach. Those values count as visited."""
    thresholds = np.array([edge.threshold for edge in located], float)
    other_ends = np.array([edge.other_end for edge in located], float)
    sides = np.nan_to_num(np.sign(thresholds - other_ends))
    ppt = ppt_edge(line, thresholds[-1])
    ppt_value, _ = ppt
    proved = [NO_EDGE] * len(located)
    if line.target.settings.proof_copies and not visits.all_distil(1):
        settings = replace(line.target.settings, vary=("", line.low, line.high))
        target = replace(line.target, settings=settings)
        proved = run_to_end(
            line, lambda posed: certificate_edges(posed, thresholds, sides, ppt, proved), target, report
        )
    visits.certificates = {value: certificate for value, certificate in proved if certificate}
    for value in {ppt_value, *visits.certificates} - visits.records.keys():
        if np.isfinite(value):
            visits.records[value] = screen(line.problem_at(value), visits.target.dtype)
    return [
        replace(edge, undistillable_at=_finite_or_none(value), ppt_at=_finite_or_none(ppt_value))
        for edge, (value, _) in zip(located, proved, strict=True)
    ]
