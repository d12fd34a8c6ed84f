"""Proved regions as tables: their outlines, or their verdicts on a grid."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, one_of, whole_number
from ..model.certificates import ALL_COPIES, MAX_PROVED_COPIES
from ..model.questions.regions import PROVED_VERDICTS
from ..model.records import VERDICT_WORDS, Verdict
from ..referee.regions.map import RegionMap
from ..states.grid import Grid
from ..states.numbers import exact_number
from ..store.results import ResultFile
from .outlines import Section, held_values, shown_regions
from .text import region_parameters, respelt_axes
from .tidy import ROWS_AT_A_TIME

MOST_VALUES = 10**7  # on one axis
MOST_IN_MATLAB = 2**31 - 2**10  # bytes in one array of a .mat file


class Selection:
    """What `at` leaves of a file: some of the scan's grid points, and some free parameters."""

    def __init__(self, results: ResultFile, at: Mapping[str, Any]) -> None:
        scan = results.scan
        at = respelt_axes(scan, at)
        for name in at:
            one_of("axis", name, [*scan.grid.axes, *region_parameters(scan)])
        self.results = results
        self.copies = scan.search.copies
        self.held = held_values(scan.ranges, at)
        self.free = [span for span in scan.ranges if span[0] not in self.held]
        self.axes = dict(scan.grid.axes)
        rows = np.arange(scan.grid.size).reshape(scan.grid.shape)
        for axis, (name, values) in enumerate(scan.grid.axes.items()):
            if name in at:
                nearest = abs(values - float(exact_number(name, at[name]))).argmin(keepdims=True)
                self.axes[name] = values[nearest]
                rows = rows.take(nearest, axis)
        self._rows = rows.ravel()

    def maps(self) -> Iterator[tuple[list[float], RegionMap]]:
        """Each with its grid point's coordinates."""
        for row in self._rows.tolist():
            yield list(self.results.scan.grid.point(row).values()), shown_regions(self.results, row)


class OutlineTable:
    """A row for each vertex of a polygon; with three or four free parameters, of a convex piece."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._is_flat = len(selection.free) <= 2
        self._findings = ["copies", "verdict", *(["polygon", "ring"] if self._is_flat else ["piece"])]
        parameters = [*selection.held, *(name for name, _, _ in selection.free)]
        self.names = [*selection.axes, *self._findings, *parameters]

    def _cases(self) -> Iterator[tuple[int, Verdict]]:
        for n in range(1, self._selection.copies + 1):
            for verdict in PROVED_VERDICTS:
                yield n, verdict
            if self._is_flat:
                yield n, Verdict.UNDECIDED
        yield ALL_COPIES, Verdict.UNDISTILLABLE

    def _vertices(self, regions: RegionMap) -> Iterator[tuple[int, Verdict, list[int], np.ndarray]]:
        section = Section(regions, self._selection.held)
        for n, verdict in self._cases():
            if self._is_flat:
                for number, polygon in enumerate(section.shape(verdict, n).geoms, start=1):
                    for ring, vertices in enumerate(section.rings(polygon)):
                        yield n, verdict, [number, ring], vertices
            else:
                for number, vertices in enumerate(section.pieces(verdict, n), start=1):
                    yield n, verdict, [number], section.values_at(vertices)

    def _stretches(self, shown_as: np.ndarray) -> Iterator[list[np.ndarray]]:
        held = self._selection.held.values()
        for coordinates, regions in self._selection.maps():
            for n, verdict, numbers, vertices in self._vertices(regions):
                same = [*coordinates, min(n, MAX_PROVED_COPIES), shown_as[verdict], *numbers, *held]
                yield [*(np.full(len(vertices), value) for value in same), *vertices.T]

    def stretches(self) -> Iterator[list[np.ndarray]]:
        return self._stretches(VERDICT_WORDS)

    def arrays(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The same columns."""
        rows = [np.column_stack(stretch) for stretch in self._stretches(np.arange(len(Verdict)))]
        columns = list(zip(self.names, np.vstack([np.empty((0, len(self.names))), *rows]).T, strict=True))
        first = len(self._selection.axes)
        last = first + len(self._findings)
        return dict(columns[first:last]), dict(columns[:first] + columns[last:])


def _counts(selection: Selection, grid: int | Mapping[str, int]) -> dict[str, int]:
    names = [name for name, _, _ in selection.free]
    if not isinstance(grid, Mapping):
        return dict.fromkeys(names, whole_number("grid", grid, 2, MOST_VALUES))
    grid = respelt_axes(selection.results.scan, grid)
    for name in grid:
        one_of("free parameter", name, names)
    missing = [name for name in names if name not in grid]
    if missing:
        raise InputError(f"grid needs a number of values for {' and '.join(missing)} too")
    return {name: whole_number(f"the grid of {name}", grid[name], 2, MOST_VALUES) for name in names}


class GridTable:
    """A row for each point and copy number. The points are evenly spread, and include the ranges' ends."""

    def __init__(self, selection: Selection, grid: int | Mapping[str, int]) -> None:
        counts = _counts(selection, grid)
        axes = {name: np.array([value]) for name, value in selection.held.items()}
        axes |= {name: np.linspace(low, high, counts[name]) for name, low, high in selection.free}
        self._selection = selection
        self._grid = Grid(axes)
        self.names = [*selection.axes, *axes, "copies", "verdict", "undistillable_for_all"]

    def _slabs(self) -> Iterator[tuple[list[np.ndarray], np.ndarray, np.ndarray]]:
        """For some points at a time: each coordinate, the verdicts, and whether they hold for all copies."""
        for coordinates, regions in self._selection.maps():
            for _, slab in self._grid.slabs(ROWS_AT_A_TIME):
                values = self._grid.coordinates(slab.ravel())
                points = regions.family.points_of(values)
                columns = [*(np.full(slab.size, value) for value in coordinates), *values.values()]
                yield columns, regions.verdicts(points), regions.for_all(points).astype(np.int8)

    def stretches(self) -> Iterator[list[np.ndarray]]:
        copies = self._selection.copies
        for coordinates, verdicts, for_all in self._slabs():
            counts = np.tile(np.arange(1, copies + 1), len(verdicts))
            words = VERDICT_WORDS[verdicts.ravel()]
            yield [*(values.repeat(copies) for values in coordinates), counts, words, for_all.repeat(copies)]

    def arrays(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The findings, and their axes."""
        copies = self._selection.copies
        axes = self._selection.axes | self._grid.axes
        shape = tuple(map(len, axes.values()))
        size = math.prod(shape)
        if size * copies > MOST_IN_MATLAB:
            raise InputError(f"{size * copies:,} verdicts do not fit into a .mat file; take a smaller grid, or CSV")
        verdicts = np.empty((size, copies), np.int8)
        for_all = np.empty(size, np.int8)
        first = 0
        for _, slab_verdicts, slab_for_all in self._slabs():
            last = first + len(slab_verdicts)
            verdicts[first:last] = slab_verdicts
            for_all[first:last] = slab_for_all
            first = last
        findings: dict[str, np.ndarray] = {
            "verdict": verdicts.reshape(*shape, copies),
            "undistillable_for_all": for_all.reshape(shape),
            "copies": np.arange(1, copies + 1),
        }
        return findings, axes
