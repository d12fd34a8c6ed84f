"""Choosing the one- or two-dimensional slice of a result that a figure shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...errors import InputError, one_of, whole_number
from ...model.questions.question import Column
from ...model.settings import Target
from ...states.numbers import exact_number
from ...states.state import notify
from ...store.results import ResultFile
from ..review import accepted, review
from ..text import region_parameters, respelt_axes
from .canvas import Canvas
from .samples import is_sample


class Slice:
    """`axes` are sorted. Axes that vary beyond the first `most_axes` are held at their middle value."""

    def __init__(
        self, results: ResultFile, at: Mapping[str, Any], cut: str | None, copies: int | None, most_axes: int
    ) -> None:
        self.results = results
        scan = results.scan
        self.axes: dict[str, np.ndarray] = {}
        self.held: dict[str, float] = {}
        at = respelt_axes(scan, at)
        for name in at:
            one_of("axis", name, [*scan.grid.axes, *region_parameters(scan)])
        self.at = at
        picks = []
        for name, values in scan.grid.axes.items():
            order = np.argsort(values)
            if name in at:
                order = np.abs(values - float(exact_number(name, at[name]))).argmin(keepdims=True)
            elif len(self.axes) == most_axes and len(values) > 1:
                order = order[len(order) // 2 :][:1]
                notify(f"showing the slice at {name} = {values[order[0]]:.6g}; choose another with --at {name}=…")
            if len(order) > 1:
                self.axes[name] = values[order]
            else:
                self.held[name] = float(values[order[0]])
            picks.append(order)
        refused = 0 if region_parameters(scan) else np.count_nonzero(review(results).refused)  # boxes go one by one
        if refused:
            notify(f"{refused:,} point(s) do not pass the check, and are drawn as open; `verify` says why")
        self._index = np.ix_(*picks)
        self._shape = tuple(map(len, self.axes.values()))
        labels = [target.cut.label for target in scan.targets]
        self.cut_indices = range(len(labels)) if cut is None else [labels.index(one_of("cut", cut, labels))]
        most = scan.search.copies
        self.copies = range(1, most + 1) if copies is None else [whole_number("copies", copies, 1, most)]

    def target(self, cut_index: int) -> Target:
        return self.results.scan.targets[cut_index]

    @property
    def first_row(self) -> int:
        grid = self.results.scan.grid
        return int(np.ravel_multi_index([0, *(picks.flat[0] for picks in self._index)], (1, *grid.shape)))

    @property
    def is_sample(self) -> bool:
        return bool(self.axes) and is_sample(self.results)

    def require_axis(self, quantity: str) -> None:
        if not self.axes:
            raise InputError(f"a plot of {quantity} needs an axis that varies")

    def column(self, dataset: str) -> Column:
        return next(column for column in self.results.scan.search.columns if column.dataset == dataset)

    def cut_title(self, cut_index: int) -> str:
        if not self.results.scan.has_cut_axis:
            return ""
        cut = self.target(cut_index).cut
        kind = "pair" if cut.measured else "cut"
        return f"{kind} {cut.label}"

    def lay_out(self, canvas: Canvas, titles: list[str], columns: int = 3) -> list[Axes]:
        laid = canvas.lay_out(len(titles), columns)
        axis_labels = dict(zip(("xlabel", "ylabel"), self.axes or ["copies"], strict=False))
        for panel, text in zip(laid, titles, strict=True):
            panel.set(title=text, **axis_labels)
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=not self.axes, min_n_ticks=2 if self.axes else 1))
        return laid

    def values(self, name: str, cut_index: int | None = None) -> np.ndarray:
        """With the slice's axes first, and then the dataset's own, less that of the cuts if one is given."""
        scan = self.results.scan
        array = accepted(self.results, name)
        own_shape = array.shape[len(scan.grid.shape) :]
        array = array[self._index].reshape(self._shape + own_shape)
        if cut_index is not None and scan.has_cut_axis:
            return array.take(cut_index, len(self._shape))
        return array

    def lowest_eigenvalues(self) -> np.ndarray:
        """Of the states themselves: it crosses zero at the edge of the physical region."""
        scan = self.results.scan
        rows = np.ravel_multi_index(self._index, scan.grid.shape).ravel()
        lowest = []
        for batch in np.array_split(rows, 1 + len(rows) * scan.source.order**2 // 2**20):
            rhos = scan.source.states(scan.grid, batch)[0]
            lowest.append(np.linalg.eigvalsh(np.nan_to_num(rhos))[:, 0])
        return np.concatenate(lowest).reshape(self._shape)
