"""The edges along one parameter, as users see them."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..display import Displayed, View
from ..model.settings import Target
from ..wording.claims import EdgeClaims, Interval, LineClaims
from ..wording.edge_conclusion import of_edges
from ..wording.edge_table import proved_table
from ..wording.phrases import IN_PYTHON


@dataclass(frozen=True)
class Threshold:
    """The edges along one parameter, for one cut and copy number.

    Attributes
    ----------
    cut, copies
        What was asked.
    threshold, other_end
        A value that is proved distillable, and one just beside it where no witness was found. None without a change.
    changes
        How many such changes were seen; the lowest is reported.
    note
        On which side the state can be distilled, or why there is no threshold.
    undistillable_at
        With `prove`, the value nearest to the threshold that is proved undistillable, or None.
    ppt_at
        The value at which the state becomes PPT, or None.
    undistillable_for_all_at
        With `prove_up_to="all"`, the nearest value at which no number of copies can be distilled, or None.
    undistillable_for_all
        Whether `undistillable_at` is that value.
    distillable_intervals, undistillable_intervals, undistillable_for_all_intervals
        Pairs (low, high) between which every value is proved so; the undistillable ones include what is PPT.
        They are empty unless the states are affine in the parameter. The last needs `prove_up_to="all"`.
    """

    cut: str
    copies: int
    threshold: float | None
    other_end: float | None
    changes: int
    note: str
    undistillable_at: float | None = None
    ppt_at: float | None = None
    undistillable_for_all_at: float | None = None
    undistillable_for_all: bool = False
    distillable_intervals: tuple[Interval, ...] = ()
    undistillable_intervals: tuple[Interval, ...] = ()
    undistillable_for_all_intervals: tuple[Interval, ...] = ()


class ThresholdList(Displayed, list[Threshold]):
    """The thresholds of one line: a plain list that displays as a table."""

    spelling = IN_PYTHON

    def __init__(
        self,
        thresholds: Iterable[Threshold] = (),
        claims: Iterable[tuple[Target, EdgeClaims]] = (),
        lines: Iterable[tuple[str, LineClaims]] = (),
    ) -> None:
        super().__init__(thresholds)
        self._claims = list(claims)
        self._lines = list(lines)  # each with its cut
        self._as_found = list(self)  # once its owner changes the list, no conclusion is drawn from it

    def _view(self) -> View:
        """Values are given in full: a rounded one is not the one that was proved, and may lie across the edge."""
        name = "value"
        if self._claims:
            _, claims = self._claims[0]
            name = claims.vary[0]
        columns = {f"distillable at {name}": "threshold", "no witness at": "other_end"}
        if any(target.settings.proof_copies for target, _ in self._claims):
            columns["undistillable at"] = "undistillable_at"
        if any(target.settings.seeks_all_copies for target, _ in self._claims):
            columns["for all copies at"] = "undistillable_for_all_at"
        columns["PPT at"] = "ppt_at"
        rows = []
        for edge in self:
            values = [getattr(edge, attribute) for attribute in columns.values()]
            note = edge.note
            if edge.changes > 1:
                note += f" (the first of {edge.changes} changes)"
            rows.append([edge.cut, edge.copies, *("-" if value is None else value for value in values), note])
        view = View("", ["cut", "copies", *columns, ""], rows)
        if self._claims and self == self._as_found:
            return view._replace(note=of_edges(self._claims, self.spelling), further=proved_table("cut", self._lines))
        return view
