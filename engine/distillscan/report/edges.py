"""Thresholds in words and tables."""

from collections.abc import Iterator

import numpy as np

from ..display import table
from ..model.records import Verdict
from ..store.results import ResultFile
from .review import by_point

_WITHOUT_CROSSING = {
    Verdict.PENDING: "pending",
    Verdict.UNPHYSICAL: "no crossing: no state in this range",
    Verdict.PPT: "no crossing: PPT at every value tried",
    Verdict.UNDECIDED: "no crossing: no witness found",
    Verdict.DISTILLABLE: "no crossing: distillable at every value tried, but no proof is kept",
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
    if scan.search.prove:
        edges["undistillable at"] = column("undistillable_at")
    edges["PPT at"] = np.broadcast_to(column("ppt_at"), verdicts.shape)
    lines = []
    for row in rows:
        for n in range(scan.search.copies):
            values = [edge[row, n] for edge in edges.values()]
            cells = ["-" if np.isnan(value) else repr(float(value)) for value in values]
            note = _note(verdicts[row, n], sides[row, n], crossings[row, n])
            lines.append([scan.grid.describe(row), n + 1, *cells, note])
    return table(["line", "copies", *edges, ""], lines)


def describe_lines(results: ResultFile, most: int) -> Iterator[str]:
    """For each cut: how the lines end, and the edges of a few, evenly spread."""
    scan = results.scan
    name, low, high = scan.search.vary or ("", 0, 0)
    yield f"  thresholds of {name} between {low:.6g} and {high:.6g}"
    rows = np.unique(np.linspace(0, scan.grid.size - 1, most).round().astype(int))
    for cut_index, target in enumerate(scan.targets):
        if scan.has_cut_axis:
            yield ""
            yield f"cut {target.cut.label}"
        yield ""
        yield _counts(results, cut_index)
        yield ""
        yield _listing(results, cut_index, rows)
    yield "\nThe values have stored proofs. The words beside them tell what the search saw, and have none."
    yield "Values stand in full, because a rounded one may lie across the edge. `export` gives every line."
