"""All the results of one state: their table, and its closing words."""

import itertools
import math
from collections.abc import Iterable, Sequence

from ..display import Displayed, View
from ..wording.conclusion import of_repaired, of_state
from ..wording.phrases import IN_PYTHON, Spelling, by_cut
from .result import Result, cost_estimates_of, findings_of, summary_of, target_of

FIELDS = ("cut", "copies", "verdict", "x", "margin", "starts", "hits")


def row_of(result: Result) -> list[object]:
    """Under FIELDS."""
    margin = f"{result.margin:.8g}" if math.isfinite(result.margin) else "-"
    return [result.cut, result.copies, result.verdict, f"{result.x:.8g}", margin, result.starts, result.hits]


def _of_one_cut(results: Sequence[Result], spelling: Spelling) -> str:
    first = results[0]
    if first.state.error_is_unknown:
        return of_repaired(findings_of(results), first.verdict == "ppt", first.state.precision, spelling)
    return of_state(summary_of(results), target_of(first), spelling, cost_estimates_of(results))


def conclusion_of(results: Sequence[Result], spelling: Spelling) -> str:
    """For all the results of one state."""
    texts = {}
    for label, group in itertools.groupby(results, lambda result: result.cut):
        texts[label] = _of_one_cut(list(group), spelling)
    first = results[0]
    if len(first.state.dims) == 2:
        return texts[first.cut]
    return by_cut(texts, bool(target_of(first).cut.measured))


class ResultList(Displayed, list[Result]):
    """The results of one state: a plain list that displays as a table."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        super().__init__(results)
        self._as_found = list(self)  # once its owner changes the list, no conclusion is drawn from it

    def _view(self) -> View:
        note = ""
        if self and self == self._as_found:
            note = conclusion_of(self, IN_PYTHON)
        return View("", FIELDS, [row_of(result) for result in self], note)
