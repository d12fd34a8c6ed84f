"""What a reader hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .kinds import Declaration


class Numbers(NamedTuple):
    values: np.ndarray
    error: float = 0.0  # Frobenius norm of what rounding to the printed digits may have changed
    short: bool = False  # so few digits that they may have been typed exactly
    digits: np.ndarray | None = None  # for text as it was read: a tuple of Digits for each entry
    single: bool = False  # computed in single precision, although the dtype is wider
    dims: tuple[int, ...] = ()  # the parties, if the input itself says
    declared: Declaration | None = None

    def times(self, factor: complex) -> "Numbers":
        if factor == 1:
            return self
        with np.errstate(all="ignore"):  # an overflow is refused later, as an infinite entry
            return self._replace(values=factor * self.values, error=abs(factor) * self.error, digits=None)


class StoredArray(NamedTuple):
    """An array in a file. Its shape is known before anything is allocated."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Numbers]
    is_attribute: bool = False  # it describes an array, and is never the state
    unread: str = ""  # what it is, if it cannot be loaded
    is_candidate: bool = False  # it cannot be loaded, but could hold states
    place: str = ""  # its path in an HDF5 file, which picks it as its name does


def ready(name: str, numbers: Numbers) -> StoredArray:
    return StoredArray(name, numbers.values.shape, lambda: numbers)


def unreadable(name: str, shape: tuple[int, ...], what: str, is_candidate: bool) -> StoredArray:
    """Listed, so that it is never passed over in silence. `what` completes "it holds"."""

    def load() -> Numbers:
        raise InputError(f"{name or 'it'} holds {what}; save the states as a plain array of numbers")

    return StoredArray(name, tuple(map(int, shape)), load, unread=what, is_candidate=is_candidate)


def lazy(name: str, shape: tuple[int, ...], load: Callable[[], Any]) -> StoredArray:
    return StoredArray(name, tuple(map(int, shape)), lambda: Numbers(np.asarray(load())))
