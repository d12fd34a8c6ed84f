"""The paper's bounds B and B_opt in a result file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...model.questions.bound import BOUND
from ...store.results import ResultFile
from .view import Figures, QuestionView

if TYPE_CHECKING:
    from ..figures.slices import Slice


class BoundView(QuestionView):
    question = BOUND

    def introduce(self, results: ResultFile) -> Iterator[str]:
        for name in ("b_plain", "b_opt"):
            values = results[name]
            known = values[np.isfinite(values)]
            if known.size:
                yield f"  {name}: positive at {np.count_nonzero(known):,} point(s), at most {known.max():.6g}"

    def figures(self) -> Figures:
        from ..figures.points import paper_bounds

        return {"bound": paper_bounds} | super().figures()

    def usual_figure(self, view: "Slice") -> str:
        return "bound" if view.axes and view.results.scan.search.copies == 1 else ""
