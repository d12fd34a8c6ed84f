"""Where a plot goes: a figure of its own, or the user's Axes."""

import math
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from ...errors import InputError, brief

NARROW = 4.0  # inches; a legend beside the panel would leave too little of so narrow a figure
BELOW_LABEL = 3.2  # font sizes from a panel to just under the label of its axis


def _keep_literal(text: Text) -> None:
    """A user's name stays text, while a label that they set later may still be a formula."""
    if text.get_parse_math():
        text.set_text(text.get_text().replace("$", r"\$"))


class Canvas:
    """A whole figure, which takes the size that its panels need."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.panels: list[Axes] = []

    def lay_out(self, count: int, columns: int) -> list[Axes]:
        columns = min(columns, count)
        rows = math.ceil(count / columns)
        panel_width = 4.2 if columns == 1 else 3.2
        self.figure.set_size_inches(1.2 + panel_width * columns, 0.6 + 3.0 * rows)
        self.panels = [self.figure.add_subplot(rows, columns, place + 1) for place in range(count)]
        return self.panels

    def _caption(self, heading: str, handles: list[Artist]) -> None:
        figure = self.figure
        _keep_literal(figure.suptitle(heading))
        if handles:
            longest = max(len(str(handle.get_label())) for handle in handles)
            columns = max(1, min(6, len(handles), int(17 * figure.get_figwidth() / (longest + 4))))
            figure.set_figheight(figure.get_figheight() + 0.2 * ((len(handles) - 1) // columns))
            legend = figure.legend(
                handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
            )
            figure.set_figwidth(max(figure.get_figwidth(), legend.get_window_extent().width / figure.dpi + 0.2))

    def finish(self, heading: str, handles: list[Artist]) -> None:
        named = {handle.get_label(): handle for handle in handles if not str(handle.get_label()).startswith("_")}
        self._caption(heading, list(named.values()))
        for panel in self.panels:
            for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
                _keep_literal(text)


class GivenAxes(Canvas):
    """The rest of the user's figure is left alone."""

    def __init__(self, given: Axes | Iterable[Axes]) -> None:
        panels = list(np.array(given, object).ravel())
        if not panels or not all(isinstance(panel, Axes) for panel in panels):
            raise InputError(f"ax must be a matplotlib Axes or a list of them, not {brief(given)}")
        super().__init__(panels[0].figure.figure)  # through a subfigure, if any
        self.panels = panels

    def lay_out(self, count: int, columns: int) -> list[Axes]:
        if count != len(self.panels):
            advice = "give as many Axes"
            if count > len(self.panels):
                advice += ", or choose one cut, copy number or quantity"
            raise InputError(f"this plot has {count} panel(s), and ax has {len(self.panels)}: {advice}")
        return self.panels

    def _caption(self, heading: str, handles: list[Artist]) -> None:
        first = self.panels[0]
        last = self.panels[-1]
        first.title.set_text(", ".join(filter(None, [heading, first.get_title()])))
        if handles and self.figure.get_layout_engine() and self.figure.get_figwidth() < NARROW:
            drop = BELOW_LABEL * matplotlib.rcParams["font.size"]
            below = offset_copy(last.transAxes, self.figure, y=-drop, units="points")
            place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            last.legend(handles=handles, frameon=False, fontsize="small", labelspacing=0.25, **place)
        elif handles and self.figure.get_layout_engine():
            last.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize="small")
        elif handles:  # nothing would make room for it outside
            last.legend(handles=handles, loc="upper left", fontsize="x-small")
