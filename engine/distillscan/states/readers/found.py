"""What a reader hands back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Numbers(NamedTuple):
    values: np.ndarray
    error: float = 0.0  # Frobenius norm of what rounding to the printed digits may have changed
    short: bool = False  # so few digits that they may have been typed exactly

    def times(self, factor: complex) -> "Numbers":
        with np.errstate(all="ignore"):  # an overflow is refused later, as an infinite entry
            return Numbers(factor * self.values, abs(factor) * self.error, self.short)


class Found(NamedTuple):
    """An array in a file. Its shape is known before anything is allocated."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Numbers]


def ready(name: str, numbers: Numbers) -> Found:
    return Found(name, numbers.values.shape, lambda: numbers)
