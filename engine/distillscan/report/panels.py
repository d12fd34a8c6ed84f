"""What can be drawn in one panel. Colours are Okabe and Ito's, or perceptually uniform: colour-blind safe."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..model.records import Verdict

COPY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#000000")
PHASES = [("pending", "#E8E8E8"), ("unphysical", "#FFFFFF"), ("PPT", "#A0A0A0"), ("undecided", "#F0E442")]
PROVED_COLOURS = ("#8C6BB1", "#6A3D9A", "#4A1486", "#24003D")  # darker for more copies
PARTLY_COLOURS = ("#FBF6B4", "#EFE6C8", "#DDD5DC")
VERDICT_STYLES = [*PHASES, ("distillable", COPY_COLOURS[0]), ("undistillable", PROVED_COLOURS[0])]  # by code
SIGNED = ("margin", "min_pt_eigenvalue")
BOUND_STEP = 0.2
FEW_POINTS = 30  # are marked one by one

Ticks = Sequence[np.ndarray]


def copies_label(n: int) -> str:
    return "1 copy" if n == 1 else f"{n} copies"


def copies_style(n: int) -> tuple[str, str]:
    """A label and a colour."""
    return copies_label(n), COPY_COLOURS[(n - 1) % len(COPY_COLOURS)]


def swatch(label: str, colour: str) -> Artist:
    """An entry of a legend."""
    return Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5, label=label)


def _edges(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])


def _cells(panel: Axes, edges: Ticks, codes: np.ndarray, styles: list[tuple[str, str]]) -> list[Artist]:
    colours = ListedColormap([colour for _, colour in styles])
    panel.pcolormesh(*edges, np.atleast_2d(codes.T), cmap=colours, vmin=-0.5, vmax=len(styles) - 0.5, rasterized=True)
    return [swatch(*styles[code]) for code in np.unique(codes)]


def _proved_styles(up_to: np.ndarray, copies: int) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """The fewest proved copies of each class, and its style. Classes that leave a copy number open are yellowish."""
    whole = np.unique(up_to[up_to >= copies])
    if len(whole):
        evenly_spread = np.unique(np.linspace(0, len(whole) - 1, len(PROVED_COLOURS)).astype(int))
        whole = whole[evenly_spread]
    partly = np.unique(up_to[(up_to > 0) & (up_to < copies)])
    styles = []
    for place, n in enumerate(partly):
        colour = PARTLY_COLOURS[min(place, len(PARTLY_COLOURS) - 1)]
        styles.append((f"undistillable with {copies_label(n)}, open for more", colour))
    for n, colour in zip(whole, PROVED_COLOURS, strict=False):
        styles.append((f"undistillable with {copies_label(n)}", colour))
    return np.concatenate([partly, whole]), styles


def phases(
    panel: Axes, ticks: Ticks, verdicts: np.ndarray, up_to: np.ndarray | None, everywhere: np.ndarray | None
) -> list[Artist]:
    """Colour each point by the fewest copies that distil, else by the most that cannot, else by its verdict.

    It is a strip if there is one axis. `up_to` are the proved copies here, and `everywhere` those of all panels.
    """
    distils = verdicts == Verdict.DISTILLABLE
    copies = verdicts.shape[-1]
    distilling = [copies_style(n + 1) for n in range(copies)]
    styles = PHASES + distilling
    codes = verdicts.max(axis=-1).astype(int)
    if up_to is not None and everywhere is not None:
        floors, proved = _proved_styles(everywhere, copies)
        codes = np.where(up_to > 0, len(styles) - 1 + np.searchsorted(floors, up_to, "right"), codes)
        styles = PHASES + [(f"distillable with {label}", colour) for label, colour in distilling] + proved
    codes = np.where(distils.any(axis=-1), Verdict.DISTILLABLE + distils.argmax(axis=-1), codes)
    upwards = _edges(ticks[1]) if len(ticks) > 1 else np.arange(2)
    return _cells(panel, [_edges(ticks[0]), upwards], codes, styles)


def verdicts_by_copies(strip: Axes, verdicts: np.ndarray) -> list[Artist]:
    edges = [np.arange(len(verdicts) + 1) + 0.5, np.arange(2)]
    return _cells(strip, edges, verdicts, VERDICT_STYLES)


def curve(panel: Axes, x: np.ndarray, y: np.ndarray, label: str, colour: str) -> Artist:
    marker = "o" if np.isfinite(y).sum() <= FEW_POINTS else ""
    return panel.plot(x, y, color=colour, label=label, marker=marker, markersize=3, linewidth=1.3)[0]


def heat_map(panel: Axes, ticks: Ticks, values: np.ndarray, name: str) -> ScalarMappable:
    style = {"cmap": "RdBu", "norm": CenteredNorm()} if name in SIGNED else {"cmap": "viridis"}
    panel.set_facecolor("0.85")  # where there is no value
    return panel.pcolormesh(*map(_edges, ticks), np.ma.masked_invalid(values.T), rasterized=True, **style)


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
