"""What can be drawn in one panel."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...model.records import Verdict
from . import palette
from .palette import PROVED_COLOURS, SIGNED_COLOURS, VERDICT_STYLES, Style

BOUND_STEP = 0.2
FEW_POINTS = 30  # along an axis, are marked one by one
MOST_HATCHED_RUNS = 20_000  # of cells; more are too small to show a hatch
POINT: dict[str, Any] = {"linestyle": "", "markersize": 3, "markeredgewidth": 0.5, "markeredgecolor": "black"}

Ticks = Sequence[np.ndarray]


def _edges(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])


def _hatch(panel: Axes, edges: Ticks, inside: np.ndarray, style: Style) -> None:
    """Over these cells, of shape (rows, columns), as one rectangle for each run in a row."""
    rows, changes = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
    if len(rows) > 2 * MOST_HATCHED_RUNS:
        return
    left = edges[0][changes[::2]]
    right = edges[0][changes[1::2]]
    bottom = edges[1][rows[::2]]
    top = edges[1][rows[::2] + 1]
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)], float).transpose(2, 0, 1)
    outline = Path.make_compound_path_from_polys(corners)
    panel.add_artist(PathPatch(outline, **style.fill | {"facecolor": "none"}))


def _cells(panel: Axes, edges: Ticks, codes: np.ndarray, styles: list[Style]) -> list[Artist]:
    by_row = np.atleast_2d(codes.T)
    colours = ListedColormap([style.colour for style in styles])
    panel.pcolormesh(*edges, by_row, cmap=colours, vmin=-0.5, vmax=len(styles) - 0.5, rasterized=True)
    present = np.unique(codes)
    for code in present:
        if styles[code].hatch:
            _hatch(panel, edges, by_row == code, styles[code])
    return [styles[code].swatch() for code in present]


def _proved_classes(up_to: np.ndarray) -> np.ndarray:
    """The fewest proved copies of each class."""
    floors = np.unique(up_to[up_to > 0])
    if not len(floors):
        return floors
    return floors[np.unique(np.linspace(0, len(floors) - 1, len(PROVED_COLOURS)).astype(int))]


def _mark_points(panel: Axes, ticks: Ticks) -> list[Artist]:
    """A cell has the colour of the one state in it that was computed."""
    if max(map(len, ticks)) > FEW_POINTS:
        return [Line2D([], [], linestyle="", label="each cell is one computed state")]
    across, upwards = np.meshgrid(ticks[0], ticks[1] if len(ticks) > 1 else 0.5)
    label = "computed; the rest of a cell is not"
    return list(panel.plot(across.ravel(), upwards.ravel(), label=label, marker="o", color="white", **POINT))


def phases(
    panel: Axes, ticks: Ticks, verdicts: np.ndarray, up_to: np.ndarray | None, everywhere: np.ndarray | None
) -> list[Artist]:
    """Colour each point by the fewest copies that distil, else by the most that cannot, else by its verdict.

    It is a strip if there is one axis. `up_to` are the proved copies here, and `everywhere` those of all panels.
    """
    styles = [VERDICT_STYLES[verdict] for verdict in Verdict]
    codes = verdicts.max(axis=-1).astype(int)
    if up_to is not None and everywhere is not None:
        floors = _proved_classes(everywhere)
        codes = np.where(up_to > 0, len(styles) - 1 + np.searchsorted(floors, up_to, "right"), codes)
        styles += [palette.undistillable(n, shade, verdicts.shape[-1]) for shade, n in enumerate(floors)]
    distils = verdicts == Verdict.DISTILLABLE
    fewest = np.where(distils.any(axis=-1), 1 + distils.argmax(axis=-1), 0)
    for n in range(1, verdicts.shape[-1] + 1):
        codes[fewest == n] = len(styles)
        if up_to is None or n == 1:
            styles.append(palette.distillable(n))
        else:
            codes[(fewest == n) & (up_to < n - 1)] = len(styles) + 1
            styles += [palette.needs_exactly(n), palette.distillable_with_fewer_open(n)]
    upwards = _edges(ticks[1]) if len(ticks) > 1 else np.arange(2)
    return _cells(panel, [_edges(ticks[0]), upwards], codes, styles) + _mark_points(panel, ticks)


def verdicts_by_copies(strip: Axes, verdicts: np.ndarray) -> list[Artist]:
    edges = [np.arange(len(verdicts) + 1) + 0.5, np.arange(2)]
    return _cells(strip, edges, verdicts, [VERDICT_STYLES[verdict] for verdict in Verdict])


def curve(panel: Axes, x: np.ndarray, y: np.ndarray, label: str = "", color: str = "black", **style: Any) -> Artist:
    marker = "o" if np.isfinite(y).sum() <= FEW_POINTS else ""
    return panel.plot(x, y, color=color, label=label, marker=marker, markersize=3, linewidth=1.3, **style)[0]


def heat_map(panel: Axes, ticks: Ticks, values: np.ndarray, name: str) -> ScalarMappable:
    style: dict[str, Any] = {"cmap": "viridis"}
    if name in SIGNED_COLOURS:
        style = {"cmap": SIGNED_COLOURS[name], "norm": CenteredNorm()}
    edges = [_edges(axis) for axis in ticks]
    if np.isnan(values).any():
        _hatch(panel, edges, np.isnan(values.T), VERDICT_STYLES[Verdict.UNPHYSICAL])
    return panel.pcolormesh(*edges, np.ma.masked_invalid(values.T), rasterized=True, **style)


def bound_contours(panel: Axes, ticks: Ticks, values: np.ndarray, top: float) -> ScalarMappable:
    """White where the bound is zero, and darker in steps."""
    levels = np.append(1e-12, BOUND_STEP * np.arange(1, max(5, np.ceil(top / BOUND_STEP - 1e-6)) + 1))
    greys = [str(grey) for grey in np.linspace(0.85, 0.25, len(levels) - 1)]
    return panel.contourf(*ticks, np.ma.masked_invalid(values.T.clip(max=levels[-1])), levels, colors=greys)


def boundary(
    panel: Axes, ticks: Ticks, values: np.ndarray, label: str, colour: str, style: Literal["solid", "dashed"]
) -> Artist:
    """The line on which `values` changes sign."""
    if (values < 0).any() and (values > 0).any():
        panel.contour(*ticks, np.ma.masked_invalid(values.T), [0], colors=colour, linewidths=1.2, linestyles=style)
    return Line2D([], [], color=colour, linestyle=style, label=label)
