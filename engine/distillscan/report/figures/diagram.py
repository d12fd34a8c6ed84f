"""The phase diagram of a threshold scan. Regions differ in lightness and in hatching, so that it reads in grey."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import PchipInterpolator

from ...model.records import Verdict
from . import palette, samples
from .canvas import Canvas
from .palette import VERDICT_STYLES, Style, copies_label
from .panels import POINT
from .slices import Slice

FINE = 400  # heights at which a curve is drawn
LABEL_ROOM = 0.045  # of the range: a narrower region is named in the legend alone
SLIVER = 2e-4  # of the area: a smaller region is not to be seen, so the legend leaves it out
LABEL: dict[str, Any] = {"va": "center", "fontsize": 8, "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
OPEN = VERDICT_STYLES[Verdict.UNDECIDED]._replace(label="open")
WITNESS: dict[str, Any] = POINT | {
    "label": "proved by a witness",
    "marker": "o",
    "color": "black",
    "markeredgecolor": "white",
    "markersize": 3.8,
}
CERTIFICATE: dict[str, Any] = POINT | {
    "label": "proved by a certificate",
    "marker": "s",
    "color": "white",
    "markersize": 2.7,
}
PPT_EDGE: dict[str, Any] = POINT | {"label": "last PPT value", "marker": "D", "color": "0.6", "markersize": 2.3}


class Edges(NamedTuple):
    """Along the first axis, the lines; along the second, the copy numbers."""

    threshold: np.ndarray
    side: np.ndarray
    crossings: np.ndarray
    verdict: np.ndarray
    undistillable_at: np.ndarray
    undistillable_for_all_at: np.ndarray
    ppt_at: np.ndarray
    ppt_side: np.ndarray

    def for_copies(self, chosen: slice) -> "Edges":
        """The fields that have no second axis stay whole."""
        return Edges(*(field[:, chosen] if field.ndim > 1 else field for field in self))


class Region(NamedTuple):
    """It reaches from `edge` to `far`. Each is drawn over the ones before."""

    style: Style
    short: str
    edge: np.ndarray
    far: np.ndarray
    line: str = "-"
    limit: np.ndarray | None = None  # it ends here instead, and is empty where that lies before its edge


def _regions(edges: Edges, low: float, high: float) -> list[Region]:
    usual = np.sign(edges.side.sum() or -edges.ppt_side.sum() or 1)
    sides = np.where(edges.side != 0, edges.side, usual)
    distilling_end = np.where(sides > 0, high, low)
    other_end = np.where(sides > 0, low, high)
    everywhere = (edges.verdict == Verdict.DISTILLABLE) & (edges.crossings == 0)
    thresholds = np.where(everywhere, other_end, edges.threshold)
    # Past a second crossing nothing is known here, so such a line is not shaded.
    distilling_end = np.where(edges.crossings > 1, thresholds, distilling_end)
    copies = sides.shape[1]
    regions = []
    for n in range(1, copies + 1):
        style = palette.undistillable(n, n - 1, copies)
        regions.append(Region(style, f"not with {n}", edges.undistillable_at[:, n - 1], other_end[:, n - 1], "--"))
    never = palette.NEVER_DISTILLABLE
    regions.append(Region(never, "never", edges.undistillable_for_all_at, other_end[:, -1], "--"))
    ppt_edge = np.where(np.isnan(edges.ppt_at) & (edges.ppt_side > 0), low, edges.ppt_at)
    regions.append(Region(VERDICT_STYLES[Verdict.PPT], "PPT", ppt_edge, np.where(edges.ppt_side > 0, high, low), ":"))
    for n in range(copies, 0, -1):
        span = thresholds[:, n - 1], distilling_end[:, n - 1]
        if np.isnan(edges.undistillable_at).all():
            regions.append(Region(palette.distillable(n), copies_label(n), *span))
        elif n == 1:
            regions.append(Region(palette.distillable(1), "exactly 1", *span))
        else:
            regions.append(Region(palette.distillable_with_fewer_open(n), f"{n} or fewer", *span))
            fewer_cannot = edges.undistillable_at[:, n - 2]
            regions.append(Region(palette.needs_exactly(n), f"exactly {n}", *span, limit=fewer_cannot))
    return [region for region in regions if np.isfinite(region.edge).any()]


def _smooth(heights: np.ndarray, values: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Through the known values, without overshooting them; NaN across a gap."""
    curve = np.full(len(fine), np.nan)
    known = np.flatnonzero(np.isfinite(values))
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) > 1:
            curve = np.fmax(curve, PchipInterpolator(heights[run], values[run], extrapolate=False)(fine))
    return curve


def _write_labels(panel: Axes, owners: np.ndarray, across: np.ndarray, fine: np.ndarray, labels: list[str]) -> None:
    """`owners` (heights, values) says which region shows at each place."""
    reach = len(fine) // 12
    rows = np.arange(2 * reach, len(fine) - 2 * reach)
    centrality = 1 - 0.3 * abs(rows / len(fine) - 0.5)
    for index, label in enumerate(labels):
        inside = owners == index
        widths = inside.mean(axis=1)
        row = rows[(widths[rows] * centrality).argmax()]
        if widths[row] <= LABEL_ROOM:
            continue
        lower_row = row - reach if widths[row - reach] else row
        upper_row = row + reach if widths[row + reach] else row
        below = np.median(across[inside[lower_row]])
        x = np.median(across[inside[row]])
        above = np.median(across[inside[upper_row]])
        turn = 0.0
        if widths[row] < 0.022 * len(label):  # a narrow region's label runs along it
            turn = np.degrees(np.arctan2(fine[row + reach] - fine[row - reach], above - below))
        panel.text(x, fine[row], label, ha="center", rotation=turn, transform_rotates_text=True, **LABEL)


def _mark_proofs(panel: Axes, heights: np.ndarray, edges: Edges) -> list[Artist]:
    """`heights` has the shape of a threshold. Only these points are proved."""
    marks = [
        (edges.ppt_at[:, None], PPT_EDGE),
        (edges.undistillable_for_all_at[:, None], CERTIFICATE),
        (edges.undistillable_at, CERTIFICATE),
        (edges.threshold, WITNESS),
    ]
    handles: list[Artist] = []
    for values, style in marks:
        if np.isfinite(values).any():
            across, upwards = np.broadcast_arrays(values, heights)
            handles += panel.plot(across.ravel(), upwards.ravel(), zorder=2.5, clip_on=False, **style)
    return [*handles, Line2D([], [], linestyle="", label="lines and shading are interpolated, not proved")]


def diagram(panel: Axes, heights: np.ndarray, edges: Edges, low: float, high: float) -> list[Artist]:
    """The varied parameter runs across, and the grid's axis upwards."""
    fine = np.union1d(np.linspace(heights[0], heights[-1], FINE), heights)
    across = np.linspace(low, high, FINE)
    owners = np.zeros((len(fine), FINE), int)  # 0 where it is open, and then the regions from 1
    regions = _regions(edges, low, high)
    handles: dict[int, Artist] = {}
    for index, region in enumerate(regions, start=1):
        edge = _smooth(heights, region.edge, fine)
        far = np.interp(fine, heights, region.far)
        if region.limit is not None:
            far = np.clip(_smooth(heights, region.limit, fine), np.minimum(edge, far), np.maximum(edge, far))
        panel.fill_betweenx(fine, edge, far, zorder=1 + 0.01 * index, **region.style.fill)
        panel.plot(edge, fine, color="black", linewidth=0.6, linestyle=region.line, zorder=1.005 + 0.01 * index)
        owners[(across - edge[:, None]) * (far[:, None] - across) >= 0] = index
        handles[index] = region.style.swatch()
    blank = np.isin(edges.verdict[:, 0], (Verdict.PENDING, Verdict.UNPHYSICAL)) | (edges.crossings > 1).any(axis=1)
    owners[np.interp(fine, heights, blank) > 0] = -1
    _write_labels(panel, owners, across, fine, ["open", *(region.short for region in regions)])
    panel.set(xlim=(low, high), ylim=heights[[0, -1]])
    handles[0] = OPEN._replace(label="open, or pending" if blank.any() else "open").swatch()
    shown = [handle for index, handle in handles.items() if (owners == index).mean() > SLIVER]
    return shown + _mark_proofs(panel, heights[:, None], edges)


def bars(panel: Axes, edges: Edges, low: float, high: float) -> list[Artist]:
    """For a single line: a bar for each copy number."""
    styles = {style.label: style for style in VERDICT_STYLES.values()}
    copies = edges.threshold.shape[1]
    shown = []
    for n in range(copies):
        for region in _regions(edges.for_copies(slice(n, n + 1)), low, high):
            style = region.style
            if style != palette.NEVER_DISTILLABLE:
                style = styles[style.label.split()[0]]
            panel.add_patch(Rectangle((region.edge[0], n + 0.6), region.far[0] - region.edge[0], 0.8, **style.fill))
            shown.append(style.swatch())
        panel.add_patch(Rectangle((low, n + 0.6), high - low, 0.8, fill=False, edgecolor="0.3", linewidth=0.5))
        value = edges.threshold[0, n]
        if np.isfinite(value):
            panel.text(value, n + 1, f"  {value:.7g}  ", ha="left" if edges.side[0, n] > 0 else "right", **LABEL)
    panel.set(xlim=(low, high), ylim=(0.4, copies + 0.6), yticks=range(1, copies + 1))
    return [*shown, OPEN.swatch(), *_mark_proofs(panel, np.arange(1, copies + 1), edges)]


def thresholds(canvas: Canvas, view: Slice) -> list[Artist]:
    varied, low, high = view.results.scan.span
    handles: list[Artist] = []
    laid = view.lay_out(canvas, [view.cut_title(cut_index) for cut_index in view.cut_indices])
    for panel, cut_index in zip(laid, view.cut_indices, strict=True):
        columns = [view.values(field, cut_index) for field in Edges._fields]
        if not view.axes:
            columns = [column[None] for column in columns]
        edges = Edges(*columns).for_copies(slice(view.copies[-1]))
        panel.set(xlabel=varied, ylabel=next(iter(view.axes), "copies"))
        panel.xaxis.set_major_locator(MaxNLocator(5))
        if not view.axes:
            handles += bars(panel, edges, low, high)
        elif view.is_sample:
            handles += samples.threshold_histogram(panel, edges.threshold)
        else:
            handles += diagram(panel, next(iter(view.axes.values())), edges, low, high)
    return handles
