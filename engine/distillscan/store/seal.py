"""A checksum for each point and copy number, so that `verify` can name a point that was changed."""

from collections.abc import Callable, Iterable

import numpy as np

from ..model.questions.question import Column
from ..model.questions.verdicts import VERDICTS
from ..model.scan import Scan
from ..states.sources.source import to_pairs

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def seal(count: int, arrays: Iterable[np.ndarray]) -> np.ndarray:
    """32 bits for each of `count` points, from real arrays whose first axis is the point."""
    columns = [np.asarray(array, float).reshape(count, -1) for array in arrays]
    values = np.concatenate(columns, axis=1)
    words: np.ndarray = np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)  # one NaN, one zero
    words = words + np.arange(1, words.shape[1] + 1, dtype=np.uint64) * _GOLDEN
    for _ in range(2):
        words = (words ^ (words >> np.uint64(32))) * _GOLDEN
    return (words.sum(axis=1, dtype=np.uint64) >> np.uint64(32)).astype(np.uint32)


def seal_column(scan: Scan) -> Column:
    """Verdicts are sealed for each copy number, and the answer to any other main question as a whole."""
    description = "checksum of the point's coordinates, verdict, numbers and witness"
    return Column("", "seal", description, "u4", per_copy=VERDICTS in scan.search.questions)


def seals(
    scan: Scan, rows: np.ndarray, values: Callable[[str], np.ndarray], witnesses: list[list[np.ndarray]]
) -> np.ndarray:
    """From one cut's values of each dataset, and the arrays of each copy number's witness."""
    sealed = [column for column in scan.search.columns if column.is_sealed]
    of_point = [values(column.dataset) for column in sealed if not column.per_copy]
    of_copies = [values(column.dataset) for column in sealed if column.per_copy]
    place = [*scan.grid.coordinates(rows).values(), *of_point]
    if not seal_column(scan).per_copy:
        return seal(len(rows), [*place, *of_copies, *(array for witness in witnesses for array in witness)])
    # A certificate also holds for states nearby, so where only the file knows the state and its δ, they are sealed.
    if of_point and ("function" in scan.source.description or scan.is_sample):
        matrices, deltas = scan.source.states(scan.grid, rows)
        place += [to_pairs(matrices), deltas]
    numbers = [[column[:, index] for column in of_copies] for index in range(len(witnesses))]
    return np.stack(
        [seal(len(rows), place + own + witness) for own, witness in zip(numbers, witnesses, strict=True)], -1
    )
