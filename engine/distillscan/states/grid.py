"""A grid of parameter values. Its points are numbered in C order, and a point's number is its row."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


def consecutive_runs(rows: np.ndarray) -> Iterator[tuple[int, int]]:
    """Spans of positions whose rows are consecutive."""
    edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
    return itertools.pairwise(edges if len(rows) else [])


@dataclass(frozen=True, eq=False)
class Grid:
    axes: dict[str, np.ndarray]
    integers: frozenset[str] = frozenset()  # axes that were written as whole numbers

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def coordinates(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        indices = np.unravel_index(rows, self.shape) if self.axes else ()
        return {name: values[index] for (name, values), index in zip(self.axes.items(), indices, strict=True)}

    def point(self, row: int) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.coordinates(np.array([row])).items()}

    def describe(self, row: int) -> str:
        return ", ".join(f"{name}={value:.10g}" for name, value in self.point(row).items()) or "the state"

    def slab_shape(self, most_rows: int) -> tuple[int, ...]:
        """The largest box of at most that many points whose rows are consecutive."""
        box = []
        for length in reversed(self.shape):
            box.append(max(1, min(length, most_rows)))
            most_rows //= length
        return tuple(reversed(box))

    def slabs(self, most_rows: int) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
        """Such boxes in order, each with its rows arranged in the box's shape."""
        box = self.slab_shape(most_rows)
        boxes_per_axis = [-(-length // side) for length, side in zip(self.shape, box, strict=True)]  # rounded up
        first = 0
        for corner in np.ndindex(*boxes_per_axis):
            spans = zip(corner, box, self.shape, strict=True)
            index = tuple(slice(i * side, min((i + 1) * side, length)) for i, side, length in spans)
            shape = [part.stop - part.start for part in index]
            yield index, np.arange(first, first + math.prod(shape)).reshape(shape)
            first += math.prod(shape)
