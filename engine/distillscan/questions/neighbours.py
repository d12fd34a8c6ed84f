"""Which grid points lie beside those that have changed, and what their neighbours have found."""

from collections.abc import Iterator

import numpy as np

from ..model.records import by_copies
from ..model.settings import LANES
from ..states.grid import Grid
from ..store.record_table import RecordTable

JOBS_A_ROUND = 16  # so that a small round still keeps several workers busy
MOST_IN_A_JOB = 32  # points, where each has its own certificate or protocol to follow
STRETCH = 2**16  # rows whose flags are looked through at a time


class Neighbourhood:
    """Neighbours are adjacent in value, even along an axis that was listed out of order."""

    def __init__(self, grid: Grid) -> None:
        self._shape = grid.shape
        self._moves = []
        for axis, values in enumerate(grid.axes.values()):
            if len(values) <= 1:
                continue
            order = np.argsort(values)
            stride = int(np.prod(grid.shape[axis + 1 :]))
            for here, there in [(order[1:], order[:-1]), (order[:-1], order[1:])]:
                step = np.zeros(len(values), int)
                step[here] = (there - here) * stride
                self._moves.append((axis, step))

    def __len__(self) -> int:
        return len(self._moves)

    def of(self, rows: np.ndarray) -> np.ndarray:
        """(rows, moves); a move off the grid leads to the row itself."""
        indices = np.unravel_index(rows, self._shape)
        return np.stack([rows + step[indices[axis]] for axis, step in self._moves], axis=1)


def neighbours_witnesses(table: RecordTable, sources: np.ndarray, news: np.ndarray, none: float) -> list[np.ndarray]:
    """For each copy number, (rows, neighbours, D_A + D_B, 2), filled out with `none`."""
    donors, places = np.unique(sources[news], return_inverse=True)
    guesses = []
    for n_copy in by_copies(table.read(donors)):
        guesses.append(np.full((*news.shape, *n_copy["factors"].shape[1:]), none, complex))
        guesses[-1][news] = n_copy["factors"][places]
    return guesses


def in_groups(flags: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """The flagged rows. Listing them all at once would take eight times the flags' memory."""
    rows = np.empty(0, int)
    for first in range(0, len(flags), STRETCH):
        rows = np.append(rows, first + np.flatnonzero(flags[first : first + STRETCH]))
        while len(rows) >= size:
            yield rows[:size]
            rows = rows[size:]
    if len(rows):
        yield rows


def rows_beside(around: Neighbourhood, changed: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Rows beside a changed one, at most `size` at a time; their neighbours; and which of those changed."""
    beside = np.zeros_like(changed)
    for first in range(0, len(changed), STRETCH):
        beside[around.of(first + np.flatnonzero(changed[first : first + STRETCH]))] = True
    even_share = max(LANES, int(np.count_nonzero(beside)) // JOBS_A_ROUND)
    for rows in in_groups(beside, min(size, even_share)):
        sources = around.of(rows)
        yield rows, sources, changed[sources] & (sources != rows[:, None])
