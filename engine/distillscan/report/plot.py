"""Choosing a figure, and saving it."""

import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import one_of
from ..names import choice
from ..states.state import notify
from ..store.results import ResultFile, open_file
from ..store.safety.atomic import publishing
from .figures.canvas import Canvas, GivenAxes
from .figures.slices import Slice
from .questions import main_view, views_of
from .questions.view import Figures
from .text import title

STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9, "pdf.fonttype": 42}  # names stay text

Panels = TypeVar("Panels", bound=Axes | Iterable[Axes])


def draw(
    results: ResultFile,
    canvas: Canvas,
    quantity: str | None,
    at: Mapping[str, Any] | None,
    cut: str | None,
    copies: int | None,
) -> None:
    view = Slice(results, at or {}, cut, copies, main_view(results.scan).MOST_AXES)
    figures: Figures = {}
    usual = "verdict"
    for question_view in views_of(results.scan):
        figures |= question_view.figures()
        usual = question_view.usual_figure(view) or usual
    name = choice("quantity", quantity or usual, list(figures))
    columns = [column for column in results.scan.search.columns if column.dataset == name]
    if copies is not None and not any(column.per_copy for column in columns):
        notify(f"copies has no effect on a plot of {name}")
    if cut is not None and (name == "bound" or any(column.norm_of for column in columns)):
        notify(f"cut has no effect on a plot of {name}, which is over all cuts")
    handles = figures[name](canvas, view)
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
    """Draw a result file: curves for one axis, a map for two, a phase diagram for thresholds, or proved regions.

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
        The parameters of regions are held likewise.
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
