"""Results in words and small tables."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from ..search.records import Verdict
from ..store.results import Results, open_results
from .trust import FEW_HITS, UNDECIDED_NOTE, blind_spot


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells)


def title(results: Results) -> str:
    description = results._scan.source.description
    if "family" not in description:
        return "x".join(map(str, description["dims"])) + " state"
    fixed = ", ".join(f"{name} = {value:.6g}" for name, value in description["parameters"].items())
    return description["family"] + (f" ({fixed})" if fixed else "")


def _counts(verdicts: np.ndarray) -> str:
    rows = [
        [n, *(f"{np.count_nonzero(column == verdict):,}" for verdict in reversed(Verdict))]
        for n, column in enumerate(verdicts.reshape(-1, verdicts.shape[-1]).T, start=1)
    ]
    return table(["copies", *(verdict.word for verdict in reversed(Verdict))], rows)


def _trust(results: Results, undecided: np.ndarray) -> Iterator[str]:
    starts, hits = results["starts"], results["hits"]
    for n in range(undecided.shape[-1]):
        if (here := undecided[..., n] & (starts[..., n] > 0)).any():
            fewest, shaky = starts[..., n][here].min(), np.count_nonzero(hits[..., n][here] < FEW_HITS)
            line = f"  n = {n + 1}: with {fewest:,} starts, a witness that draws under {blind_spot(fewest)} of them"
            advice = f"; {shaky:,} point(s) had fewer than {FEW_HITS} hits, so raise starts" if shaky else ""
            yield f"{line} could have been missed{advice}"


def show(path: str | os.PathLike[str]) -> str:
    """The summary that `distillscan show` prints."""
    with open_results(path) as results:
        state = "finished" if results.complete else "unfinished"
        lines = [f"{title(results)}: {results._scan.grid.size:,} point(s), {state}"]
        lines += [f"  {name}: {len(v):,} values from {v[0]:.6g} to {v[-1]:.6g}" for name, v in results.axes.items()]
        verdicts = results["verdict"]
        for index, sheet in enumerate(results._scan.sheets):
            many = results._scan.has_cut_axis
            lines += ["", *[f"cut {sheet.cut.label}"] * many, _counts(verdicts[..., index, :] if many else verdicts)]
        if (verdicts == Verdict.UNDECIDED).any():
            lines += ["", UNDECIDED_NOTE, *_trust(results, verdicts == Verdict.UNDECIDED)]
    return "\n".join(lines)
