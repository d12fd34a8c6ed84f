"""Figures: curves for one axis, maps for two, and a panel for each cut."""

import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import InputError, one_of
from ..names import choice
from ..states.state import notify
from ..store.atomic import publishing
from ..store.results import ResultFile, open_file
from .figures import diagram, palette, panels, rate_panels, samples
from .figures.canvas import Canvas, GivenAxes
from .figures.slices import Slice
from .text import title

PER_COPY = ("x", "margin", "starts", "hits")
PER_CUT = ("min_pt_eigenvalue", "negativity")
BOUNDS = {"b_plain": "B", "b_opt": "B_opt"}
RATES = ("ebits_lower", "ebits_upper")
# Both are margins, relative to a typical value.
NEGLIGIBLE = 1e-12
FLAT_RANGE = 0.01
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9, "pdf.fonttype": 42}  # names stay text

Panels = TypeVar("Panels", bound=Axes | Iterable[Axes])


def _lay_out(canvas: Canvas, view: Slice, titles: list[str], columns: int = 3) -> list[Axes]:
    laid = canvas.lay_out(len(titles), columns)
    axis_labels = dict(zip(("xlabel", "ylabel"), view.axes or ["copies"], strict=False))
    for panel, text in zip(laid, titles, strict=True):
        panel.set(title=text, **axis_labels)
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=not view.axes, min_n_ticks=2 if view.axes else 1))
    return laid


def _cut_title(view: Slice, cut_index: int) -> str:
    if not view.results.scan.has_cut_axis:
        return ""
    cut = view.target(cut_index).cut
    kind = "pair" if cut.measured else "cut"
    return f"{kind} {cut.label}"


def _verdicts(canvas: Canvas, view: Slice) -> list[Artist]:
    handles = []
    ticks = list(view.axes.values())
    titles = [_cut_title(view, cut_index) for cut_index in view.cut_indices]
    everywhere = view.values("undistillable_up_to") if view.results.scan.search.prove else None
    for panel, cut_index in zip(_lay_out(canvas, view, titles), view.cut_indices, strict=True):
        verdicts = view.values("verdict", cut_index)[..., : view.copies[-1]]
        up_to = None if everywhere is None else view.values("undistillable_up_to", cut_index)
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


def _quantity(canvas: Canvas, view: Slice, name: str) -> list[Artist]:
    if not view.axes:
        raise InputError(f"a plot of {name} needs an axis that varies")
    ticks = list(view.axes.values())
    cuts = [None] if name in BOUNDS else view.cut_indices
    counts = view.copies if name in PER_COPY else [0]
    titles = ["" if cut_index is None else _cut_title(view, cut_index) for cut_index in cuts]
    columns = 3
    if len(ticks) == 2 and name in PER_COPY:
        titles = [f"{text}, {palette.copies_label(n)}".lstrip(", ") for text in titles for n in counts]
        if 1 < len(counts) < 5:
            columns = len(counts)
    laid = iter(_lay_out(canvas, view, titles, columns))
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


def _sample(canvas: Canvas, view: Slice, name: str) -> list[Artist]:
    """For each cut, the shares of the verdicts beside a histogram; or only the histogram of a quantity."""
    most = view.copies[-1]
    with_shares = name == "verdict"
    panels_per_cut = 2 if with_shares else 1
    titles = [_cut_title(view, cut_index) for cut_index in view.cut_indices for _ in range(panels_per_cut)]
    laid = iter(_lay_out(canvas, view, titles, 2))
    handles = []
    for cut_index in view.cut_indices:
        verdicts = view.values("verdict", cut_index)[:, :most]
        if with_shares:
            handles += samples.shares(next(laid), verdicts)
            values = view.values("min_pt_eigenvalue", cut_index)
            label = "lowest eigenvalue of the partial transpose"
        else:
            values = view.values(name, None if name in BOUNDS else cut_index)
            label = name
        if name in PER_COPY:
            values = values[:, most - 1]
        panel = next(laid)
        panel.xaxis.set_major_locator(MaxNLocator(5))
        handles += samples.histogram(panel, values, verdicts[:, -1], label, most)
    return handles


def _edges(canvas: Canvas, view: Slice) -> list[Artist]:
    varied, low, high = view.results.scan.search.vary or ("", 0.0, 0.0)
    handles: list[Artist] = []
    laid = _lay_out(canvas, view, [_cut_title(view, cut_index) for cut_index in view.cut_indices])
    for panel, cut_index in zip(laid, view.cut_indices, strict=True):
        columns = [view.values(field, cut_index) for field in diagram.Edges._fields]
        if not view.axes:
            columns = [column[None] for column in columns]
        edges = diagram.Edges(*columns).for_copies(slice(view.copies[-1]))
        panel.set(xlabel=varied, ylabel=next(iter(view.axes), "copies"))
        panel.xaxis.set_major_locator(MaxNLocator(5))
        if not view.axes:
            handles += diagram.bars(panel, edges, low, high)
        elif samples.is_sample(view.results):
            handles += samples.threshold_histogram(panel, edges.threshold)
        else:
            handles += diagram.diagram(panel, next(iter(view.axes.values())), edges, low, high)
    return handles


def _bounds(canvas: Canvas, view: Slice) -> list[Artist]:
    """As in the paper's Figure 1: relative to a maximally entangled state across every cut."""
    cuts = range(len(view.results.scan.targets))
    ticks = list(view.axes.values())
    unit = math.sqrt(sum(2 - 2 / min(view.target(cut_index).dims) for cut_index in cuts))
    bounds = {label: view.values(name) / unit for name, label in BOUNDS.items()}
    if len(ticks) == 1:
        (panel,) = _lay_out(canvas, view, [""])
        panel.set_ylabel("normalised bound")
        lines = zip(bounds.items(), ("dashed", "solid"), strict=True)
        return [panels.curve(panel, ticks[0], values, label, linestyle=line) for (label, values), line in lines]
    laid = _lay_out(canvas, view, ["(a) B", "(b) B_opt"])
    edge = view.lowest_eigenvalues() + 1e-12
    ppt = np.min([view.values("min_pt_eigenvalue", cut_index) for cut_index in cuts], axis=0)
    for panel, values in zip(laid, bounds.values(), strict=True):
        values = np.where(ppt > 0, -ppt, values)  # so that white ends at the boundary, not a cell before it
        filled = panels.bound_contours(panel, ticks, values, np.nan_to_num(bounds["B_opt"]).max())
        handles = [panels.boundary(panel, ticks, edge, "edge of the states", "#009E73", "solid")]
        handles.append(panels.boundary(panel, ticks, ppt, "PPT boundary", "black", "dashed"))
    canvas.figure.colorbar(filled, ax=laid, label="normalised bound", format="%.1f")
    return handles


def _rates(canvas: Canvas, view: Slice) -> list[Artist]:
    """For each cut, a band along one axis, or two maps on one scale."""
    ticks = list(view.axes.values())
    bounds = [[view.values(name, cut_index) for name in RATES] for cut_index in view.cut_indices]
    titles = [_cut_title(view, cut_index) for cut_index in view.cut_indices]
    if len(ticks) == 1:
        handles = []
        for panel, (lower, upper) in zip(_lay_out(canvas, view, titles), bounds, strict=True):
            handles += rate_panels.band(panel, ticks[0], lower, upper)
        return handles
    titles = [f"{text}, {side}".lstrip(", ") for text in titles for side in (rate_panels.LOWER, rate_panels.UPPER)]
    laid = _lay_out(canvas, view, titles, 2)
    top = float(np.nan_to_num(bounds).max()) or 1.0
    for panel, values in zip(laid, (values for pair in bounds for values in pair), strict=True):
        mesh = rate_panels.rate_map(panel, ticks, values, top)
    canvas.figure.colorbar(mesh, ax=laid, label=f"{rate_panels.LABEL}; white is 0")
    return []


def draw(
    results: ResultFile,
    canvas: Canvas,
    quantity: str | None,
    at: Mapping[str, Any] | None,
    cut: str | None,
    copies: int | None,
) -> None:
    view = Slice(results, at or {}, cut, copies)
    bounded = "b_opt" in results and bool(view.axes)
    usual = "bound" if bounded and results.scan.search.copies == 1 else "verdict"
    quantities = ["verdict", *PER_COPY, *PER_CUT]
    if bounded:
        quantities += ["bound", *BOUNDS]
    if results.scan.search.prove:
        quantities.append("undistillable_up_to")
    if results.scan.search.rate_copies and view.axes:
        quantities += ["rate", *RATES]
        usual = "rate"
    name = choice("quantity", quantity or usual, quantities)
    if copies is not None and name not in ("verdict", *PER_COPY):
        notify(f"copies has no effect on a plot of {name}")
    if cut is not None and name in ("bound", *BOUNDS):
        notify(f"cut has no effect on a plot of {name}, which is over all cuts")
    if results.scan.search.vary:
        one_of("quantity of a threshold scan", name, ["verdict"])
        handles = _edges(canvas, view)
    elif view.axes and samples.is_sample(results):
        handles = _sample(canvas, view, {"bound": "b_opt", "rate": "ebits_lower"}.get(name, name))
    elif name == "verdict":
        handles = _verdicts(canvas, view)
    elif name == "rate":
        handles = _rates(canvas, view)
    elif name == "bound":
        handles = _bounds(canvas, view)
    else:
        handles = _quantity(canvas, view, name)
    held = [f"{axis} = {value:.6g}" for axis, value in view.held.items()]
    canvas.finish(", ".join([title(results), *held]), handles)


@overload
def plot(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    quantity: str | None = None,
    at: Mapping[str, Any] | None = None,
    cut: str | None = None,
    copies: int | None = None,
    ax: None = None,
) -> Path: ...


@overload
def plot(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    quantity: str | None = None,
    at: Mapping[str, Any] | None = None,
    cut: str | None = None,
    copies: int | None = None,
    ax: Panels,
) -> Panels: ...


def plot(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    quantity: str | None = None,
    at: Mapping[str, Any] | None = None,
    cut: str | None = None,
    copies: int | None = None,
    ax: Panels | None = None,
) -> Path | Panels:
    """Draw a result file: curves for one axis, a map for two, and a phase diagram for a threshold scan.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    output : str or Path, optional
        The .png, .pdf or .svg file to write. By default a PNG file beside the results, or none if `ax` is given.
    quantity : str, optional
        "verdict", "bound", "rate", or a dataset such as "x" or "margin". By default the rate if the scan has one, and
        otherwise the verdicts, or a one-copy scan's bounds.
    at : dict, optional
        Holds axes at given values, such as {"c": 0.01}. Axes that do not fit are otherwise held at their middle.
    cut : str, optional
        Draw only this cut. By default each has a panel.
    copies : int, optional
        Draw this copy number; verdicts are drawn up to it.
    ax : matplotlib Axes, or one for each panel, optional
        Draw on these, so that you can adjust the plot or put it beside others.

    Returns
    -------
    Path, or Axes
        The file that was written; or `ax`, if that was given.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> ds.plot("werner.h5").name
    'werner.png'
    >>> from matplotlib.figure import Figure
    >>> ax = ds.plot("werner.h5", ax=Figure().subplots())
    >>> label = ax.set_xlabel("α")
    """
    target = Path(path).with_suffix(".png") if output is None else Path(output)
    one_of("figure format", target.suffix.lower(), (".png", ".pdf", ".svg"))
    with open_file(path) as results, matplotlib.rc_context(STYLE if ax is None else {}):
        canvas = Canvas(Figure(layout="constrained")) if ax is None else GivenAxes(ax)
        draw(results, canvas, quantity, at, cut, copies)
        if ax is None or output is not None:
            target.parent.mkdir(parents=True, exist_ok=True)
            image = io.BytesIO()  # matplotlib's PDF writer hides a failed write behind an error of its own
            canvas.figure.savefig(image, format=target.suffix.lower().removeprefix("."), dpi=200)
            with publishing(target) as draft:
                draft.write_bytes(image.getvalue())
    return target if ax is None else ax
