"""The verdicts at grid points, in words and small tables."""

from collections.abc import Iterator

import numpy as np

from ...answers.result import Result, result_of
from ...display import table
from ...model.questions.verdicts import VERDICTS
from ...model.records import Verdict, by_copies, possible_verdicts
from ...model.scan import Scan
from ...states.faults import Fault
from ...states.state import State
from ...store.results import ResultFile
from ..caveats import caveats
from ..conclusions import conclusion_of_points
from ..review import by_point
from ..undecided import FEW_HITS, UNDECIDED_NOTE, what_could_be_missed
from .view import Figures, MainView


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
        self.prove = scan.search.proof_copies > 0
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


def _usual_copies_index(verdicts: list[int]) -> int:
    """The index of the fewest copies that distil, or else of the most that were searched."""
    if Verdict.DISTILLABLE in verdicts:
        return verdicts.index(Verdict.DISTILLABLE)
    searched = [index for index, verdict in enumerate(verdicts) if verdict != Verdict.PENDING]
    return searched[-1] if searched else len(verdicts) - 1


def state_at(scan: Scan, row: int) -> State:
    source = scan.source
    (matrix,), (delta,) = source.states(scan.grid, np.array([row]))
    unknown = source.error_is_unknown_at(row)
    return State(matrix, source.dims, float(delta), source.precision_assumed, error_is_unknown=unknown)


class VerdictsView(MainView):
    question = VERDICTS

    def describe(self, results: ResultFile, cut_index: int, most: int) -> Iterator[str]:
        return _CutSummary(results, cut_index).lines(most)

    def conclude(self, results: ResultFile) -> Iterator[str]:
        if (results["verdict"] == Verdict.UNDECIDED).any():
            yield f"{UNDECIDED_NOTE}\n"
        yield conclusion_of_points(results)

    def figures(self) -> Figures:
        from ..figures.points import verdicts_at_points

        return super().figures() | {"verdict": verdicts_at_points}

    def point(self, results: ResultFile, cut_index: int, row: int, copies: int | None) -> Result:
        scan = results.scan
        record = results.records(cut_index, np.array([row]))
        verdicts = [n_copy["verdict"][0] for n_copy in by_copies(record)]
        copies = copies or _usual_copies_index(verdicts) + 1
        fault = ""
        if verdicts[copies - 1] == Verdict.UNPHYSICAL:
            fault = Fault.describe(*scan.source.fault(scan.grid, row))
        target = scan.targets[cut_index]
        return result_of(state_at(scan, row), target, record, copies, results.attachments, scan.grid.point(row), fault)
