"""A line that is traced alone: with no neighbouring lines to start from, each search gets all the starts."""

import numpy as np

from ...model.attachments import Attachment, key_of
from ...model.questions import combine
from ...model.records import adopted, blank, by_copies, copies_field
from ...search.lifting import lift_proofs
from .line import SURVEY, Line
from .witness_edges import Branches, carried, search_at


class SingleLine(Branches):
    """It keeps every value that it tries. So a crossing ends at one where the search found no witness."""

    def __init__(self, line: Line) -> None:
        self._target = line.searching(line.target.settings.copies, stop_at_proof=False)
        self._records: dict[float, np.ndarray] = {}  # of the full searches
        self._witnesses_by_copies: list[dict[float, np.ndarray]] = []
        self.first_crossings: list[tuple[float, float] | None] = []  # the settled one, for each copy number
        self.values_tried: list[int] = []  # likewise
        super().__init__(line, row=0)

    def _record(self, value: float) -> np.ndarray:
        if value not in self._records:
            self._records[value] = search_at(self._line, np.array([value]), self._target, self._row)
        return self._records[value]

    def _surveyed(self) -> np.ndarray:
        return np.concatenate([self._record(value) for value in self._line.survey.tolist()])

    def _searched(self, value: float) -> np.ndarray:
        return self._record(value)[copies_field(self._copies)]

    def _beyond(self, edge: float, outside: float) -> float:
        """The next value on a grid that halves the survey's, so it does not move with the edge's last digits."""
        place = int(np.searchsorted(self._line.survey, min(edge, outside), side="right"))
        low, high = self._line.survey[place - 1 : place + 1].tolist()
        while high - low > self._line.width:
            middle = (low + high) / 2
            if middle < edge or middle == edge < outside:
                low = middle
            else:
                high = middle
        return min(high, outside) if edge < outside else max(low, outside)

    def _find(self, value: float, guesses: np.ndarray) -> bool:
        """The line's own witnesses take the place of its neighbours'."""
        self.values = sorted({*self.values, value})
        own = [n_copy["factors"] for n_copy in self.witnesses.values()]
        return super()._find(value, np.concatenate([guesses, *own]))

    def settle_first_crossing(self, guesses: np.ndarray) -> None:
        for value in self.values:
            if value not in self.witnesses:
                self._find(value, guesses)
        super().settle_first_crossing(guesses)
        self._witnesses_by_copies.append(dict(self.witnesses))
        self.first_crossings.append(next(iter(self.crossings()), None))
        self.values_tried.append(len(self.values))

    def _approach(self, copies: int, edge: float, outside: float) -> dict[float, np.ndarray]:
        """A finer survey of the last stretch before a threshold, which shows how its witness fades."""
        behind = [value for value in self._line.survey.tolist() if (value - edge) * (outside - edge) < 0]
        nearest = min(behind, key=lambda value: abs(value - edge), default=edge)
        factors = self._witnesses_by_copies[copies - 1][edge]["factors"]
        values = np.linspace(nearest, edge, SURVEY)[1:-1].tolist()
        results = {value: carried(self._line, copies, value, factors) for value in values}
        return {value: n_copy for value, n_copy in results.items() if n_copy is not None}

    def points(self, dtype: np.dtype, ppt_at: float, certificates: dict[float, Attachment]) -> dict[float, np.ndarray]:
        """The record of each value that was tried, as a scan of points would have it."""
        witnesses = [dict(of_copies) for of_copies in self._witnesses_by_copies]
        for copies, crossing in enumerate(self.first_crossings, start=1):
            if crossing:
                witnesses[copies - 1] = self._approach(copies, *crossing) | witnesses[copies - 1]
        values = {ppt_at, *certificates, *self.values}.union(*witnesses)
        points = {}
        for value in filter(np.isfinite, values):
            points[value] = record = adopted(dtype, self._with_witnesses(value, witnesses))
            if value in certificates:
                record["undistillable_up_to"] = certificates[value]["copies"][0]
                record["certificate"] = key_of(certificates[value])
        return points

    def _with_witnesses(self, value: float, witnesses: list[dict[float, np.ndarray]]) -> np.ndarray:
        """Where no search has run, one start gives the other copy numbers a margin."""
        if value in self._records:
            record = self._records[value].copy()
        else:
            target = self._line.searching(len(witnesses), stop_at_proof=False, starts=1)
            record = search_at(self._line, np.array([value]), target, self._row)
        better = blank(record.dtype, 1)
        for n_copy, of_copies in zip(by_copies(better), witnesses, strict=True):
            if value in of_copies:
                n_copy[:] = of_copies[value]
                n_copy["starts"] = n_copy["hits"] = 0
        combine(record, better)
        lift_proofs(self._line.problem_at(value), record)
        return record
