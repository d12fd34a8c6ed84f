"""Thresholds in words and tables."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...answers.line_claims import line_claims
from ...answers.result import Result, result_of
from ...display import table
from ...errors import InputError
from ...model.attachments import NO_KEY
from ...model.questions.thresholds import THRESHOLDS
from ...model.records import Verdict, adopted, blank, by_copies, copies_field
from ...model.regions import RegionProofs
from ...referee.regions.check import MALFORMED
from ...states.state import State, partial_transpose
from ...store.results import ResultFile
from ...wording.claims import LineClaims
from ...wording.edge_table import proved_table
from ..conclusions import conclusion_of_lines
from ..review import by_point, review
from .view import Figures, MainView

_WITHOUT_CROSSING = {
    Verdict.PENDING: "pending",
    Verdict.UNPHYSICAL: "no crossing: no state in this range",
    Verdict.PPT: "no crossing: PPT at every value tried",
    Verdict.UNDECIDED: "no crossing: no witness found",
    Verdict.DISTILLABLE: "no crossing: distillable at every value tried",
}


def _note(verdict: int, side: int, crossings: int) -> str:
    if not crossings:
        return _WITHOUT_CROSSING[Verdict(verdict)]
    several = f" (the first of {crossings} crossings)" if crossings > 1 else ""
    return f"distillable {'above' if side > 0 else 'below'}{several}"


def _counts(results: ResultFile, cut_index: int) -> str:
    """A table of how many lines end in each way."""
    crossings = by_point(results, "crossings")[:, cut_index]
    pending = by_point(results, "verdict")[:, cut_index] == Verdict.PENDING
    counts = np.array([crossings == 1, crossings > 1, (crossings == 0) & ~pending, pending]).sum(axis=1).T
    header = ["copies", "one crossing", "several", "no crossing", "pending"]
    return table(header, [[n, *row] for n, row in enumerate(counts, start=1)])


def _listing(results: ResultFile, cut_index: int, rows: np.ndarray) -> str:
    """A table of these lines' edges."""
    scan = results.scan

    def column(name: str) -> np.ndarray:
        return by_point(results, name)[:, cut_index]

    verdicts = column("verdict")
    sides = column("side")
    crossings = column("crossings")
    edges = {"threshold": column("threshold")}
    if scan.search.proof_copies:
        edges["undistillable at"] = column("undistillable_at")
    if scan.search.seeks_all_copies:
        edges["for all copies at"] = np.broadcast_to(column("undistillable_for_all_at"), verdicts.shape)
    edges["PPT at"] = np.broadcast_to(column("ppt_at"), verdicts.shape)
    lines = []
    for row in rows:
        for n in range(scan.search.copies):
            values = [edge[row, n] for edge in edges.values()]
            cells = ["-" if np.isnan(value) else repr(float(value)) for value in values]
            note = _note(verdicts[row, n], sides[row, n], crossings[row, n])
            lines.append([scan.grid.describe(row), n + 1, *cells, note])
    return table(["line", "copies", *edges, ""], lines)


def _claims(results: ResultFile, cut_index: int, row: int) -> list[LineClaims]:
    """A line that the referee refuses claims nothing."""
    target = results.scan.targets[cut_index]
    record = results.records(cut_index, np.array([row]))
    if review(results).refused[row, cut_index]:
        record = blank(target.dtype, 1)
    proofs = None
    if record["intervals"][0] != NO_KEY:
        with contextlib.suppress(*MALFORMED):  # in a file that is too large to be checked here
            key = int(record["intervals"][0])
            proofs = RegionProofs.from_attachments(key, results.attachments, (results.scan.span,))
    return line_claims(target, results.scan.span[1:], record, proofs, all_tried_is_proved=False)


def _proved(results: ResultFile, cut_index: int, rows: np.ndarray) -> str:
    describe = results.scan.grid.describe
    lines = [(describe(row), line) for row in rows.tolist() for line in _claims(results, cut_index, row)]
    return table(*proved_table("line", lines))


class ThresholdsView(MainView):
    question = THRESHOLDS
    MOST_AXES = 1

    def introduce(self, results: ResultFile) -> Iterator[str]:
        name, low, high = results.scan.span
        yield f"  thresholds of {name} between {low:.6g} and {high:.6g}"

    def describe(self, results: ResultFile, cut_index: int, most: int) -> Iterator[str]:
        """How the lines end, and the edges of a few, evenly spread."""
        rows = np.unique(np.linspace(0, results.scan.grid.size - 1, most).round().astype(int))
        yield _counts(results, cut_index)
        yield ""
        yield _listing(results, cut_index, rows)
        yield ""
        yield _proved(results, cut_index, rows)

    def conclude(self, results: ResultFile) -> Iterator[str]:
        yield "The values have stored proofs. The words beside them tell what the search saw, and have none."
        yield "Single values stand in full, and intervals are rounded inwards. `export` gives every line's values.\n"
        yield conclusion_of_lines(results, results.scan.span)

    def figures(self) -> Figures:
        from ..figures.diagram import thresholds

        return {"verdict": thresholds}

    def point(self, results: ResultFile, cut_index: int, row: int, copies: int | None) -> Result:
        """The state at the threshold."""
        scan = results.scan
        copies = copies or scan.search.copies
        edges = results.records(cut_index, np.array([row]))
        n_copy = by_copies(edges)[copies - 1]
        value = n_copy["threshold"]
        if np.isnan(value[0]):
            noun = "copy" if copies == 1 else "copies"
            raise InputError(f"this line has no threshold for {copies} {noun}")
        matrices, deltas = results.line(row, int(edges["states"][0])).at(value)
        plain = replace(scan.search, vary=None, prove=False, prove_up_to=None, thorough=False)
        target = replace(scan.targets[cut_index], settings=plain)
        record = blank(target.dtype, 1)
        state = State(
            matrices[0], scan.source.dims, float(deltas[0]), error_is_unknown=scan.source.error_is_unknown_at(row)
        )
        record[copies_field(copies)] = adopted(target.dtype[copies_field(copies)], n_copy)
        spectrum = np.linalg.eigvalsh(partial_transpose(target.cut.regroup(matrices[0], target.parties), target.dims))
        record["min_pt_eigenvalue"] = spectrum[0]
        record["negativity"] = -spectrum.clip(max=0).sum()
        return result_of(state, target, record, copies, {}, scan.grid.point(row) | {scan.varied: float(value[0])})
