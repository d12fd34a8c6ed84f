"""The outlines of proved regions, in a plane or on a line. They are rounded, so `verdicts` stays the authority."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.polygon import orient

from ..errors import InputError
from ..model.questions.regions import PROVED_VERDICTS
from ..model.records import Verdict
from ..referee.regions.map import RegionMap
from ..states.affine import POSITION_ERROR, Ranges
from ..states.numbers import exact_number
from ..states.state import notify
from ..store.results import ResultFile
from .review import accepted_regions, reviewed_box

SEAM = 1e-9  # of a range: a narrower gap or sliver comes from rounding
SQUARE = shapely.box(0, 0, 1, 1)


def shown_regions(results: ResultFile, row: int) -> RegionMap:
    """With a notice, if a grid point has none to show."""
    grid = results.scan.grid
    place = f" at {grid.describe(row)}" if grid.axes else ""
    box = reviewed_box(results, row)
    if box.faults:
        notify(f"the regions{place} do not pass the check, and are shown as open; `verify` says why")
    elif box.region_map is None:
        notify(f"the regions{place} are pending, and are shown as open")
    return accepted_regions(results, row)


def held_values(ranges: Ranges, at: Mapping[str, Any]) -> dict[str, float]:
    """Those of `at` that are the ranges' parameters. At least one parameter stays free."""
    held = {}
    for name, low, high in ranges:
        if name in at:
            held[name] = float(exact_number(name, at[name]))
            if not low <= held[name] <= high:
                raise InputError(f"{name} = {at[name]} lies outside its range, from {low:.10g} to {high:.10g}")
    if len(held) == len(ranges):
        raise InputError(f"every parameter is held; leave {' or '.join(held)} out of --at")
    return held


def _cut(vertices: np.ndarray, axis: int, position: float) -> np.ndarray:
    """Points whose convex hull is a convex piece's cut by the plane. There are none if it misses the plane."""
    heights = vertices[:, axis] - position
    is_below = heights < -POSITION_ERROR
    is_above = heights > POSITION_ERROR
    below = vertices[is_below, None]
    depths = heights[is_below, None]
    shares = depths / (depths - heights[is_above])
    crossings = below + shares[..., None] * (vertices[is_above] - below)
    return np.concatenate([vertices[~is_below & ~is_above], crossings.reshape(-1, vertices.shape[1])])


def _polygon(points: np.ndarray) -> Any:
    if points.shape[1] == 1:
        return shapely.box(points.min(), 0, points.max(), 1)
    return shapely.multipoints(points).convex_hull


def _grown(shapes: Any, distance: float) -> Any:
    """Corners stay sharp, so growing and shrinking again gives them back."""
    return shapely.buffer(shapes, distance, join_style="mitre", mitre_limit=1e4)


def _tidy(shape: Any) -> MultiPolygon:
    """Without slivers, and without vertices in the middle of an edge."""
    solid = _grown(_grown(shape, -SEAM), SEAM).simplify(SEAM)
    return MultiPolygon([part for part in shapely.get_parts(solid) if not part.is_empty])


def joined(shapes: list[Any]) -> MultiPolygon:
    """Neighbours meet only up to rounding, so they are made to overlap first."""
    overlapping = shapely.union_all(_grown(np.array(shapes, object), SEAM))
    return _tidy(_grown(overlapping, -SEAM))


def without(shape: MultiPolygon, *others: MultiPolygon) -> MultiPolygon:
    return _tidy(functools.reduce(shapely.difference, others, shape))


class Section:
    """A map's regions where some parameters are held.

    With two free parameters, its shapes lie in the unit square. With one they are bars of full height in it.
    """

    def __init__(self, regions: RegionMap, held: Mapping[str, float]) -> None:
        ranges = regions.family.ranges
        self._regions = regions
        self._free = [axis for axis, (name, _, _) in enumerate(ranges) if name not in held]
        self._planes = {
            axis: (held[name] - low) / (high - low) for axis, (name, low, high) in enumerate(ranges) if name in held
        }
        self._proved: dict[tuple[Verdict, int], MultiPolygon] = {}
        self.ranges = tuple(ranges[axis] for axis in self._free)

    def pieces(self, verdict: Verdict, copies: int) -> Iterator[np.ndarray]:
        """The map's convex pieces, each cut to the hull of some points in the free parameters."""
        pieces = self._regions.pieces(verdict, copies)
        for axis, position in self._planes.items():
            heights = pieces[:, :, axis] - position
            pieces = pieces[(heights.min(axis=1) <= POSITION_ERROR) & (heights.max(axis=1) >= -POSITION_ERROR)]
        for vertices in pieces:
            for axis, position in self._planes.items():
                vertices = _cut(vertices, axis, position)
            if len(vertices) > len(self._free):
                yield vertices[:, self._free]

    def proved(self, verdict: Verdict, copies: int = 1) -> MultiPolygon:
        """The map's pieces as one shape. So that of UNDISTILLABLE includes the PPT states behind it."""
        if (verdict, copies) not in self._proved:
            flat = map(_polygon, self.pieces(verdict, copies))
            self._proved[verdict, copies] = joined([piece for piece in flat if piece.area > 0])
        return self._proved[verdict, copies]

    def shape(self, verdict: Verdict, copies: int = 1) -> MultiPolygon:
        """Where so many copies have this verdict. The five shapes tile the square."""
        if verdict == Verdict.UNDECIDED:
            return without(SQUARE, *(self.proved(other, copies) for other in PROVED_VERDICTS))
        if verdict == Verdict.UNDISTILLABLE:
            return without(self.proved(verdict, copies), self.proved(Verdict.PPT))
        return self.proved(verdict, copies)

    def values_at(self, points: np.ndarray) -> np.ndarray:
        """Of the free parameters. A point on the square's side gets the very end of its range."""
        lows, highs = np.array([ends for _, *ends in self.ranges]).T
        points = points[..., : len(self.ranges)]
        return np.select([points < SEAM, points > 1 - SEAM], [lows, highs], lows + points * (highs - lows))

    def rings(self, polygon: Polygon) -> list[np.ndarray]:
        """Closed, in the parameters' values: the outer one anticlockwise, and then each hole clockwise.

        With one free parameter there is one, with the two ends of an interval.
        """
        if len(self.ranges) == 1:
            return [self.values_at(np.reshape(polygon.bounds, (2, 2)))]
        turned = orient(polygon)
        return [self.values_at(np.array(ring.coords)) for ring in [turned.exterior, *turned.interiors]]
