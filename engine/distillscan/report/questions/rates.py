"""The bounds on the rate in a result file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...answers.rate_result import printed_bounds
from ...display import table
from ...model.questions.rates import RATES
from ...model.rates import MOST_RAINS_LEVELS
from ...model.scope import Scope
from ...store.results import ResultFile
from ..rates import BEYOND_RAINS
from ..review import by_point, review
from .view import Figures, QuestionView

if TYPE_CHECKING:
    from ..figures.slices import Slice


class RatesView(QuestionView):
    question = RATES

    def describe(self, results: ResultFile, cut_index: int, most: int) -> Iterator[str]:
        scan = results.scan
        lower, upper = (by_point(results, name)[:, cut_index, 0] for name in ("ebits_lower", "ebits_upper"))
        known = np.count_nonzero(np.isfinite(lower))
        if not known:
            return
        positive = np.count_nonzero(lower > 0)
        zero = np.count_nonzero(upper == 0)
        left_open = known - positive - zero
        yield f"\nebits a copy: positive at {positive:,} point(s), zero at {zero:,}, open at {left_open:,}"
        on_edge = np.count_nonzero((upper == 0) & (review(results).ppt_scopes[:, cut_index] == Scope.UP_TO_ROUNDING))
        if on_edge:
            yield f"at {on_edge:,} of them it is zero only up to rounding, on the edge of the PPT states"
        picks = {}
        if positive and known > 1:
            picks["highest lower bound"] = np.nanargmax(lower)
            picks["lowest positive one"] = np.where(lower > 0, lower, np.inf).argmin()
        if zero < known:
            picks["widest gap"] = np.nanargmax(upper - lower)
            rows = [
                [label, scan.grid.describe(int(row)), *printed_bounds(lower[row], upper[row])]
                for label, row in picks.items()
            ]
            yield table(["", "point", "ebits_lower", "ebits_upper"], rows)
        if scan.source.order > MOST_RAINS_LEVELS:
            yield BEYOND_RAINS

    def figures(self) -> Figures:
        from ..figures.rate_panels import rates

        return {"rate": rates} | super().figures()

    def usual_figure(self, view: "Slice") -> str:
        return "rate" if view.axes else ""
