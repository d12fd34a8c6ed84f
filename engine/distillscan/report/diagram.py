"""The phase diagram of a threshold scan. Regions differ in lightness and in hatching, so that it reads in grey."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from scipy.interpolate import PchipInterpolator

from ..model.records import Verdict
from .panels import copies_label

FINE = 400  # heights at which a curve is drawn
LABEL_ROOM = 0.045  # of the range: a narrower region is named in the legend alone
LABEL: dict[str, Any] = {"va": "center", "fontsize": 8, "path_effects": [withStroke(linewidth=2.5, foreground="white")]}


class Edges(NamedTuple):
    """Along the first axis, the lines; along the second, the copy numbers."""

    threshold: np.ndarray
    side: np.ndarray
    crossings: np.ndarray
    verdict: np.ndarray
    undistillable_at: np.ndarray
    ppt_at: np.ndarray
    ppt_side: np.ndarray

    def for_copies(self, chosen: slice) -> "Edges":
        """The fields that have no second axis stay whole."""
        return Edges(*(field[:, chosen] if field.ndim > 1 else field for field in self))


class Region(NamedTuple):
    """It reaches from `edge` to `far`. Each is drawn over the ones before."""

    label: str
    short: str
    edge: np.ndarray
    far: np.ndarray
    colour: tuple | str
    hatch: str = ""
    line: str = "-"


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
        edge = edges.undistillable_at[:, n - 1]
        far = other_end[:, n - 1]
        if n == 1 and copies > 1:
            label = "undistillable with 1 copy, open for more"
            regions.append(Region(label, "open, but not with 1", edge, far, "#FFFBE6", line="--"))
        else:
            label = f"undistillable with {copies_label(n)}"
            colour = colormaps["Oranges"](0.1 + 0.35 * n / copies)
            regions.append(Region(label, f"not with {n}", edge, far, colour, hatch="/" * (1 + n), line="--"))
    ppt_edge = np.where(np.isnan(edges.ppt_at) & (edges.ppt_side > 0), low, edges.ppt_at)
    regions.append(Region("PPT", "PPT", ppt_edge, np.where(edges.ppt_side > 0, high, low), "0.72", line=":"))
    for n in range(copies, 0, -1):
        colour = colormaps["Blues"](0.9 - 0.5 * (n - 1) / max(1, copies - 1))
        name = copies_label(n)
        regions.append(Region(f"distillable with {name}", name, thresholds[:, n - 1], distilling_end[:, n - 1], colour))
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
        style: dict[str, Any] = {"facecolor": region.colour, "hatch": region.hatch, "edgecolor": "0.6", "linewidth": 0}
        panel.fill_betweenx(fine, edge, far, zorder=1 + 0.01 * index, **style)
        panel.plot(edge, fine, color="black", linewidth=0.8, linestyle=region.line, zorder=1.005 + 0.01 * index)
        owners[(across - edge[:, None]) * (far - edge)[:, None] > 0] = index
        style["linewidth"] = 0.5
        handles[index] = Patch(label=region.label, **style)
    blank = np.isin(edges.verdict[:, 0], (Verdict.PENDING, Verdict.UNPHYSICAL)) | (edges.crossings > 1).any(axis=1)
    owners[np.interp(fine, heights, blank) > 0] = -1
    _write_labels(panel, owners, across, fine, ["open", *(region.short for region in regions)])
    panel.set(xlim=(low, high), ylim=heights[[0, -1]])
    handles[0] = Patch(label="open, or pending" if blank.any() else "open", facecolor="white", edgecolor="0.6")
    return [handle for index, handle in handles.items() if (owners == index).any()]


def bars(panel: Axes, edges: Edges, low: float, high: float) -> list[Artist]:
    """For a single line: a bar for each copy number."""
    styles = {
        "undistillable": (colormaps["Oranges"](0.35), "//"),
        "PPT": ("0.72", ""),
        "distillable": (colormaps["Blues"](0.8), ""),
    }
    copies = edges.threshold.shape[1]
    shown = {}
    for n in range(copies):
        panel.add_patch(Rectangle((low, n + 0.6), high - low, 0.8, facecolor="white", edgecolor="0.3", linewidth=0.5))
        for region in _regions(edges.for_copies(slice(n, n + 1)), low, high):
            name = region.label.split()[0]
            colour, hatch = styles[name]
            style: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "0.3", "linewidth": 0.5}
            panel.add_patch(Rectangle((region.edge[0], n + 0.6), region.far[0] - region.edge[0], 0.8, **style))
            shown[name] = Patch(label=name, **style)
        value = edges.threshold[0, n]
        if np.isfinite(value):
            panel.text(value, n + 1, f" {value:.7g} ", ha="left" if edges.side[0, n] > 0 else "right", **LABEL)
    panel.set(xlim=(low, high), ylim=(0.4, copies + 0.6), yticks=range(1, copies + 1))
    return [*shown.values(), Patch(label="open", facecolor="white", edgecolor="0.3", linewidth=0.5)]
