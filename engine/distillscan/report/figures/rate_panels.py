"""The two bounds on a rate, as a band or as maps."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from . import panels, points
from .canvas import Canvas
from .palette import COPY_COLOURS, PROVED_COLOURS
from .slices import Slice

LABEL = "ebits a copy"
LOWER = "at least (a protocol)"
UPPER = "at most"
BLUES = LinearSegmentedColormap.from_list("rate", COPY_COLOURS[::-1])
LOWER_COLOUR = COPY_COLOURS[1]
UPPER_COLOUR = PROVED_COLOURS[-1]  # what cannot be had


def band(panel: Axes, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> list[Artist]:
    """The true rate lies between the two curves."""
    panel.set_ylabel(LABEL)
    between = panel.fill_between(x, lower, upper, color="0.93", linewidth=0, label="holds the true rate")
    above = panels.curve(panel, x, upper, UPPER, UPPER_COLOUR, linestyle="dashed")
    below = panels.curve(panel, x, lower, LOWER, LOWER_COLOUR)
    if not (upper > 0).any():  # rather than an axis of negative rates
        panel.set_ylim(-0.05, 1)
    return [below, above, between]


def rate_map(panel: Axes, ticks: panels.Ticks, values: np.ndarray, top: float) -> ScalarMappable:
    """White where the bound is 0, so that a tiny rate shows. Colours go with the root of the rate."""
    mesh = panels.heat_map(panel, ticks, values, LABEL)
    mesh.set_cmap(BLUES.with_extremes(under="white"))
    mesh.set_norm(PowerNorm(0.5, np.finfo(float).tiny, top))
    mesh.set_array(np.ma.masked_invalid(np.where(values == 0, -top, values).T))
    return mesh


def rates(canvas: Canvas, view: Slice) -> list[Artist]:
    """For each cut, a band along one axis, or two maps on one scale."""
    view.require_axis("rate")
    if view.is_sample:
        return points.quantity(canvas, view, view.column("ebits_lower"))
    ticks = list(view.axes.values())
    bounds = [
        [view.values(name, cut_index) for name in ("ebits_lower", "ebits_upper")] for cut_index in view.cut_indices
    ]
    titles = [view.cut_title(cut_index) for cut_index in view.cut_indices]
    if len(ticks) == 1:
        handles = []
        for panel, (lower, upper) in zip(view.lay_out(canvas, titles), bounds, strict=True):
            handles += band(panel, ticks[0], lower, upper)
        return handles
    titles = [f"{text}, {side}".lstrip(", ") for text in titles for side in (LOWER, UPPER)]
    laid = view.lay_out(canvas, titles, 2)
    top = float(np.nan_to_num(bounds).max()) or 1.0
    for panel, values in zip(laid, (values for pair in bounds for values in pair), strict=True):
        mesh = rate_map(panel, ticks, values, top)
    canvas.figure.colorbar(mesh, ax=laid, label=f"{LABEL}; white is 0")
    return []
