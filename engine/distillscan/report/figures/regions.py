"""The proved regions of a family, as outlines. Nothing in this figure is interpolated."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from shapely import MultiPolygon, Point, Polygon, affinity

from ...model.certificates import ALL_COPIES
from ...model.records import Verdict
from ...states.state import notify
from ..outlines import Section, held_values, shown_regions, without
from . import palette
from .canvas import Canvas
from .diagram import LABEL, SLIVER
from .palette import VERDICT_STYLES, Style, copies_label
from .slices import Slice

OPEN = Style("open", "white", "\\\\\\\\", "0.45")
EDGE: dict[str, Any] = {"fill": False, "edgecolor": "black", "linewidth": 0.4, "joinstyle": "round"}
LETTER_WIDTH = 0.58  # of the font's size
LATTICE = 48  # places along each axis at which a label is tried
MARGINS = np.array([10, 25])  # points that a panel may yet lose to its labels


class Region(NamedTuple):
    style: Style
    short: str
    shape: MultiPolygon


def _classes(section: Section, copies: int) -> Iterator[Region]:
    """They tile the square, each with all that is proved of up to so many copies."""
    distils = section.proved(Verdict.DISTILLABLE, copies)
    yield Region(VERDICT_STYLES[Verdict.UNPHYSICAL], "no state", section.shape(Verdict.UNPHYSICAL))
    yield Region(VERDICT_STYLES[Verdict.PPT], "PPT", section.shape(Verdict.PPT))
    yield Region(palette.NEVER_DISTILLABLE, "never", section.shape(Verdict.UNDISTILLABLE, ALL_COPIES))
    for n in range(copies, 0, -1):
        for_more = section.proved(Verdict.UNDISTILLABLE, n + 1 if n < copies else ALL_COPIES)
        shape = without(section.shape(Verdict.UNDISTILLABLE, n), for_more, distils)
        style = palette.undistillable(n, n - 1, copies)
        if n == copies:
            yield Region(style, f"not with {n}", shape)
        else:
            yield Region(style._replace(hatch=OPEN.hatch, hatch_colour=OPEN.hatch_colour), f"open for {n + 1}", shape)
    for n in range(copies, 1, -1):
        gained = without(section.proved(Verdict.DISTILLABLE, n), section.proved(Verdict.DISTILLABLE, n - 1))
        fewer_open = without(gained, section.proved(Verdict.UNDISTILLABLE, n - 1))
        yield Region(palette.needs_exactly(n), f"exactly {n}", without(gained, fewer_open))
        yield Region(palette.distillable_with_fewer_open(n), f"{n} or fewer", fewer_open)
    yield Region(palette.distillable(1), copies_label(1), section.shape(Verdict.DISTILLABLE))
    yield Region(OPEN, "open", without(section.shape(Verdict.UNDECIDED), distils))


def _legend(shown: list[Region]) -> list[Artist]:
    return [region.style.swatch() for region in shown if region.shape.area > SLIVER]


def _size_in_points(panel: Axes) -> np.ndarray:
    """A little less, as the figure is not laid out yet."""
    return np.maximum(np.array(panel.bbox.size) * 72 / panel.figure.dpi - MARGINS, 1)


def _label_box(text: str) -> Polygon:
    """In points, about the origin."""
    half_height = LABEL["fontsize"] / 2
    half_width = half_height * LETTER_WIDTH * len(text) + 1
    return shapely.box(-half_width, -half_height, half_width, half_height)


def _roomy_places(polygon: Polygon) -> list[Point]:
    """The furthest from its edges first, and among those the most central."""
    across, upwards = np.linspace(polygon.bounds[:2], polygon.bounds[2:], LATTICE).T
    places = shapely.points(*np.meshgrid(across, upwards)).ravel()
    places = places[shapely.contains(polygon, places)]
    clearances = shapely.distance(places, polygon.boundary)
    order = np.argsort(0.05 * shapely.distance(places, polygon.centroid) - clearances)
    return list(places[order[clearances[order] > LABEL["fontsize"] / 2]])


def _write_label(panel: Axes, section: Section, region: Region) -> None:
    """Level if there is room, or else along the nearest edge, or not at all."""
    size = _size_in_points(panel)
    largest = max(region.shape.geoms, key=lambda polygon: polygon.area)
    polygon = affinity.scale(largest, *size, origin=(0, 0))
    if polygon.area < _label_box(region.short).area:
        return
    for place in _roomy_places(polygon):
        centre, nearest = np.array(shapely.shortest_line(place, polygon.boundary).coords)
        across = nearest - centre
        along_edge = np.arctan2(across[1], across[0]) % np.pi - np.pi / 2
        for turn in (0, along_edge if along_edge > -1.5 else along_edge + np.pi):
            box = affinity.rotate(_label_box(region.short), turn, use_radians=True)
            if polygon.contains(affinity.translate(box, *centre)):
                direction = np.array([np.cos(turn), np.sin(turn)])
                start, ahead = section.values_at(np.array([centre, centre + direction]) / size)
                run, rise = ahead - start
                rotation = np.degrees(np.arctan2(rise, run))
                x, y = start
                panel.text(x, y, region.short, ha="center", rotation=rotation, transform_rotates_text=True, **LABEL)
                return


def outlines(panel: Axes, section: Section, copies: int) -> list[Artist]:
    """For two free parameters."""
    (across, *across_ends), (upwards, *upward_ends) = section.ranges
    panel.set(xlabel=across, xlim=across_ends, ylabel=upwards, ylim=upward_ends)
    shown = [region for region in _classes(section, copies) if not region.shape.is_empty]
    for region in shown:
        rings = [ring for polygon in region.shape.geoms for ring in section.rings(polygon)]
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        panel.add_patch(PathPatch(path, label=region.style.label, **region.style.fill))
        panel.add_patch(PathPatch(path, zorder=1.5, **EDGE))
        _write_label(panel, section, region)
    return _legend(shown)


def _verdicts(section: Section, copies: int) -> Iterator[Region]:
    """Of exactly so many copies."""
    never = section.shape(Verdict.UNDISTILLABLE, ALL_COPIES)
    undistillable = without(section.shape(Verdict.UNDISTILLABLE, copies), never)
    yield Region(VERDICT_STYLES[Verdict.UNPHYSICAL], "no state", section.shape(Verdict.UNPHYSICAL))
    yield Region(VERDICT_STYLES[Verdict.PPT], "PPT", section.shape(Verdict.PPT))
    yield Region(palette.NEVER_DISTILLABLE, "never", never)
    yield Region(VERDICT_STYLES[Verdict.UNDISTILLABLE], "undistillable", undistillable)
    yield Region(VERDICT_STYLES[Verdict.DISTILLABLE], "distillable", section.shape(Verdict.DISTILLABLE, copies))
    yield Region(OPEN, "open", section.shape(Verdict.UNDECIDED, copies))


def bars(panel: Axes, section: Section, copies: int) -> list[Artist]:
    """For one free parameter: a bar for each copy number."""
    ((name, *ends),) = section.ranges
    panel.set(xlabel=name, xlim=ends, ylabel="copies", ylim=(0.4, copies + 0.6), yticks=range(1, copies + 1))
    width = _size_in_points(panel)[0]
    shown = []
    for n in range(1, copies + 1):
        for region in _verdicts(section, n):
            shown.append(region)
            for polygon in region.shape.geoms:
                low, high = section.rings(polygon)[0].ravel()
                bar = (low, n - 0.4), high - low, 0.8
                panel.add_patch(Rectangle(*bar, label=region.style.label, **region.style.fill))
                panel.add_patch(Rectangle(*bar, zorder=1.5, **EDGE))
                if polygon.area * width > 2 * _label_box(region.short).bounds[2]:
                    panel.text((low + high) / 2, n, region.short, ha="center", **LABEL)
    return _legend(shown)


def regions(canvas: Canvas, view: Slice) -> list[Artist]:
    """Parameters beyond the first two free ones are held at the middle of their ranges."""
    proved = shown_regions(view.results, view.first_row)
    held = held_values(proved.family.ranges, view.at)
    free = [span for span in proved.family.ranges if span[0] not in held]
    for name, low, high in free[2:]:
        held[name] = (low + high) / 2
        notify(f"showing the slice at {name} = {held[name]:.6g}; choose another with --at {name}=…")
    view.held |= held
    section = Section(proved, held)
    (panel,) = canvas.lay_out(1, 1)
    panel.set_title(view.cut_title(0))
    panel.xaxis.set_major_locator(MaxNLocator(5))
    draw = bars if len(section.ranges) == 1 else outlines
    return draw(panel, section, view.copies[-1])
