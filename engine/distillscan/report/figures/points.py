"""Figures of a scan of points: curves for one axis, maps for two, and a panel for each cut."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator

from ...model.certificates import ALL_COPIES, reported_up_to
from ...model.questions.question import Column
from . import palette, panels, samples
from .canvas import Canvas
from .slices import Slice

BOUND_LABELS = {"b_plain": "B", "b_opt": "B_opt"}
# Both are margins, relative to a typical value.
NEGLIGIBLE = 1e-12
FLAT_RANGE = 0.01


def _sample(canvas: Canvas, view: Slice, column: Column | None) -> list[Artist]:
    """For each cut, the shares of the verdicts beside a histogram; or only the histogram of a quantity."""
    most = view.copies[-1]
    panels_per_cut = 1 if column else 2
    titles = [view.cut_title(cut_index) for cut_index in view.cut_indices for _ in range(panels_per_cut)]
    laid = iter(view.lay_out(canvas, titles, 2))
    handles = []
    for cut_index in view.cut_indices:
        verdicts = view.values("verdict", cut_index)[:, :most]
        if column is None:
            handles += samples.shares(next(laid), verdicts)
            values = view.values("min_pt_eigenvalue", cut_index)
            label = "lowest eigenvalue of the partial transpose"
        else:
            values = view.values(column.dataset, None if column.norm_of else cut_index)
            label = column.dataset
        if column and column.per_copy:
            values = values[:, most - 1]
        panel = next(laid)
        panel.xaxis.set_major_locator(MaxNLocator(5))
        handles += samples.histogram(panel, values, verdicts[:, -1], label, most)
    return handles


def _certified_copies(view: Slice, cut_index: int | None) -> np.ndarray:
    for_all = view.values("undistillable_for_all", cut_index)
    return np.where(for_all, ALL_COPIES, reported_up_to(view.values("undistillable_up_to", cut_index)))


def verdicts_at_points(canvas: Canvas, view: Slice) -> list[Artist]:
    if view.is_sample:
        return _sample(canvas, view, None)
    handles = []
    ticks = list(view.axes.values())
    titles = [view.cut_title(cut_index) for cut_index in view.cut_indices]
    everywhere = _certified_copies(view, None) if view.results.scan.search.proof_copies else None
    for panel, cut_index in zip(view.lay_out(canvas, titles), view.cut_indices, strict=True):
        verdicts = view.values("verdict", cut_index)[..., : view.copies[-1]]
        up_to = None if everywhere is None else _certified_copies(view, cut_index)
        if len(ticks) == 2:
            handles += panels.phases(panel, ticks, verdicts, up_to, everywhere)
            continue
        order = math.prod(view.target(cut_index).dims)
        counts = np.arange(1, view.copies[-1] + 1)
        scaled = view.values("margin", cut_index)[..., : len(counts)] * float(order) ** counts
        panel.axhline(0, color="0.5", linewidth=0.6)
        panel.set_ylabel(f"margin × {order}ⁿ")
        strip = panel.inset_axes((0, 1.02, 1, 0.05), sharex=panel, yticks=[])
        strip.tick_params(bottom=False, labelbottom=False)
        if ticks:
            handles += [panels.curve(panel, ticks[0], scaled[:, n - 1], **palette.copies_line(n)) for n in view.copies]
            handles += panels.phases(strip, ticks, verdicts, up_to, everywhere)
        else:
            panels.curve(panel, counts, scaled)
            handles += panels.verdicts_by_copies(strip, verdicts)
        if not (abs(scaled) > NEGLIGIBLE).any():  # magnified, rounding would look like a positive margin
            panel.set_ylim(-FLAT_RANGE, FLAT_RANGE)
        panel.set_title(panel.get_title(), y=1.08)
    return handles


def quantity(canvas: Canvas, view: Slice, column: Column) -> list[Artist]:
    name = column.dataset
    if view.is_sample:
        return _sample(canvas, view, column)
    view.require_axis(name)
    ticks = list(view.axes.values())
    cuts = [None] if column.norm_of else view.cut_indices
    counts = view.copies if column.per_copy else [0]
    titles = ["" if cut_index is None else view.cut_title(cut_index) for cut_index in cuts]
    columns = 3
    if len(ticks) == 2 and column.per_copy:
        titles = [f"{text}, {palette.copies_label(n)}".lstrip(", ") for text in titles for n in counts]
        if 1 < len(counts) < 5:
            columns = len(counts)
    laid = iter(view.lay_out(canvas, titles, columns))
    handles = []
    for cut_index in cuts:
        values = view.values(name, cut_index).astype(float)
        layers = [values[..., n - 1] if n else values for n in counts]
        if len(ticks) == 2:
            for layer, panel in zip(layers, laid, strict=False):
                canvas.figure.colorbar(panels.heat_map(panel, ticks, layer, name), ax=panel, label=name)
            continue
        panel = next(laid)
        panel.set_ylabel(name)
        for n, layer in zip(counts, layers, strict=True):
            style = palette.copies_line(n) if n else {}
            handles.append(panels.curve(panel, ticks[0], layer, **style))
    return handles


def paper_bounds(canvas: Canvas, view: Slice) -> list[Artist]:
    """As in the paper's Figure 1: relative to a maximally entangled state across every cut."""
    view.require_axis("bound")
    if view.is_sample:
        return _sample(canvas, view, view.column("b_opt"))
    cuts = range(len(view.results.scan.targets))
    ticks = list(view.axes.values())
    unit = math.sqrt(sum(2 - 2 / min(view.target(cut_index).dims) for cut_index in cuts))
    bounds = {label: view.values(name) / unit for name, label in BOUND_LABELS.items()}
    if len(ticks) == 1:
        (panel,) = view.lay_out(canvas, [""])
        panel.set_ylabel("normalised bound")
        lines = zip(bounds.items(), ("dashed", "solid"), strict=True)
        return [panels.curve(panel, ticks[0], values, label, linestyle=line) for (label, values), line in lines]
    laid = view.lay_out(canvas, ["(a) B", "(b) B_opt"])
    edge = view.lowest_eigenvalues() + 1e-12
    ppt = np.min([view.values("min_pt_eigenvalue", cut_index) for cut_index in cuts], axis=0)
    for panel, values in zip(laid, bounds.values(), strict=True):
        values = np.where(ppt > 0, -ppt, values)  # so that white ends at the boundary, not a cell before it
        filled = panels.bound_contours(panel, ticks, values, np.nan_to_num(bounds["B_opt"]).max())
        handles = [panels.boundary(panel, ticks, edge, "edge of the states", "#009E73", "solid")]
        handles.append(panels.boundary(panel, ticks, ppt, "PPT boundary", "black", "dashed"))
    canvas.figure.colorbar(filled, ax=laid, label="normalised bound", format="%.1f")
    return handles
