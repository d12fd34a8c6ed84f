"""Thresholds in words and tables."""

from collections.abc import Iterator

import numpy as np

from ..display import table
from ..model.records import Verdict
from ..store.results import ResultFile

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


def describe_lines(results: ResultFile, most: int) -> Iterator[str]:
    """For each cut: how the lines end, and the edges of a few, evenly spread."""
    scan = results.scan
    (name, low, high), prove = scan.search.vary or ("", 0, 0), scan.search.prove
    yield f"  thresholds of {name} between {low:.6g} and {high:.6g}"
    rows = np.unique(np.linspace(0, scan.grid.size - 1, most).round().astype(int))
    for index, target in enumerate(scan.targets):
        names = "threshold", "undistillable_at", "ppt_at", "verdict", "side", "crossings"
        *edges, verdicts, sides, crossings = (
            results[one].reshape(scan.grid.size, len(scan.targets), -1)[:, index] for one in names
        )
        yield from ["", f"cut {target.cut.label}"] * scan.has_cut_axis
        pending = verdicts == Verdict.PENDING
        counts = np.array([crossings == 1, crossings > 1, (crossings == 0) & ~pending, pending]).sum(axis=1).T
        header = ["copies", "one crossing", "several", "no crossing", "pending"]
        yield from ["", table(header, [[n, *row] for n, row in enumerate(counts, start=1)]), ""]
        lines = []
        for row, n in np.ndindex(len(rows), scan.search.copies):
            place = rows[row], n
            values = edges[0][place], *[edges[1][place]] * prove, edges[2][rows[row], 0]
            cells = ["-" if np.isnan(value) else repr(float(value)) for value in values]
            lines.append(
                [scan.grid.describe(rows[row]), n + 1, *cells, _note(verdicts[place], sides[place], crossings[place])]
            )
        yield table(["line", "copies", "threshold", *["undistillable at"] * prove, "PPT at", ""], lines)
    yield "\nValues stand in full, because a rounded one may lie across the edge. `export` gives every line."
