"""A checksum for each point and copy number, so that `verify` can name a point that was changed."""

from collections.abc import Iterable

import numpy as np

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
