"""Results in words and small tables."""

import os
from collections.abc import Iterator

import numpy as np

from ..display import table
from ..errors import whole_number
from ..model.records import Verdict, possible_verdicts
from ..store.results import ResultFile, open_file
from .caveats import caveats
from .conclusions import conclusion
from .edges import describe_lines
from .rates import describe_rates
from .review import by_point
from .text import extents, headline
from .undecided import FEW_HITS, UNDECIDED_NOTE, what_could_be_missed


def _counts(verdicts: np.ndarray, prove: bool) -> str:
    order = sorted(possible_verdicts(prove), key=lambda verdict: (verdict != Verdict.DISTILLABLE, -verdict))
    rows = [
        [n, *(f"{np.count_nonzero(column == verdict):,}" for verdict in order)]
        for n, column in enumerate(verdicts.reshape(-1, verdicts.shape[-1]).T, start=1)
    ]
    return table(["copies", *(verdict.word for verdict in order)], rows)


class _CutSummary:
    """One cut's numbers, each of shape (points, copies)."""

    def __init__(self, results: ResultFile, cut_index: int) -> None:
        scan = results.scan
        shape = (scan.grid.size, len(scan.targets), scan.search.copies)
        self.grid = scan.grid
        self.verdicts = by_point(results, "verdict")[:, cut_index]
        self.margins = results["margin"].reshape(shape)[:, cut_index]
        self.starts = results["starts"].reshape(shape)[:, cut_index]
        self.hits = results["hits"].reshape(shape)[:, cut_index]
        self.caveats = list(caveats(results, cut_index, self.verdicts, self.margins))
        self.prove = scan.search.prove
        self.scaled = self.margins * float(scan.source.order) ** np.arange(1, scan.search.copies + 1)

    def listing(self, heading: str, chosen: np.ndarray, rank: np.ndarray, most: int) -> Iterator[str]:
        """The chosen (point, copy number) pairs of lowest rank."""
        count = np.count_nonzero(chosen)
        if not count:
            return
        ranked = np.argwhere(chosen)[np.argsort(rank[chosen], kind="stable")]
        rows = []
        for row, n in ranked[:most]:
            hits = f"{self.hits[row, n]}/{self.starts[row, n]}"
            rows.append([self.grid.describe(row), n + 1, f"{self.margins[row, n]:.6g}", hits])
        caption = f"\n{heading}: {count:,}"
        if count > most:
            caption += f", of which the first {most}"
        yield caption
        yield table(["point", "copies", "margin", "hits"], rows)

    def how_thorough(self) -> Iterator[str]:
        for n, undecided in enumerate((self.verdicts == Verdict.UNDECIDED).T):
            if not undecided.any():
                continue
            fewest = self.starts[undecided, n].min()
            if fewest:
                yield f"n = {n + 1}: {fewest:,} start(s) could miss {what_could_be_missed(fewest)}"

    def lines(self, most: int) -> Iterator[str]:
        yield _counts(self.verdicts, self.prove)
        yield from self.caveats
        yield from self.how_thorough()
        distils = self.verdicts == Verdict.DISTILLABLE
        first = distils & np.diff(distils, axis=1, prepend=distils[:, :1])
        counts = np.broadcast_to(np.arange(distils.shape[1]), distils.shape)
        yield from self.listing("points that need more than one copy, most first", first, -counts, most)
        undecided = (self.verdicts == Verdict.UNDECIDED) & ~distils.any(axis=1, keepdims=True)
        best_count = np.where(undecided, self.scaled, -np.inf).argmax(axis=1)
        closest = undecided & (counts == best_count[:, None])
        standing = "left open" if self.prove else "undecided at every copy number searched"
        yield from self.listing(f"points {standing}, nearest to zero first", closest, -self.scaled, most)
        shaky = (self.verdicts == Verdict.UNDECIDED) & (self.hits < FEW_HITS)
        yield from self.listing(f"undecided with under {FEW_HITS} hits, so raise starts", shaky, self.hits, most)


def _bounds(results: ResultFile) -> Iterator[str]:
    for name in ("b_plain", "b_opt"):
        values = results[name]
        known = values[np.isfinite(values)]
        if known.size:
            yield f"  {name}: positive at {np.count_nonzero(known):,} point(s), at most {known.max():.6g}"


def show(path: str | os.PathLike[str], most: int = 5) -> str:
    """Summarise a result file, as `distillscan show` does.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    most : int
        How many points each list may name.

    Returns
    -------
    str
        Counts of the verdicts, the points of most interest, and what is proved.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> print(ds.show("werner.h5").splitlines()[0])
    werner (d = 3): 3 point(s), finished
    """
    with open_file(path) as results:
        scan = results.scan
        most = whole_number("most", most, 1)
        lines = [headline(results), *(f"  {name}: {extent}" for name, extent in extents(results).items())]
        if scan.search.vary:
            return "\n".join([*lines, *describe_lines(results, most), "", conclusion(results)])
        if "b_opt" in results:
            lines += _bounds(results)
        for cut_index, target in enumerate(scan.targets):
            lines.append("")
            if scan.has_cut_axis:
                lines.append(f"cut {target.cut.label}")
            lines += _CutSummary(results, cut_index).lines(most)
            if scan.search.rate_copies:
                lines += describe_rates(results, cut_index)
        if (results["verdict"] == Verdict.UNDECIDED).any():
            lines += ["", UNDECIDED_NOTE]
        return "\n".join([*lines, "", conclusion(results)])
