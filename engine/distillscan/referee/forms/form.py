"""What every form of certificate offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..spectrum import Array

NamedArrays = dict[str, np.ndarray]  # by their keys in files; each has a leading axis of points


class Slack(NamedTuple):
    """By how much a form's inequality holds, and what bounds the rounding of that figure."""

    value: np.ndarray
    size: np.ndarray  # of all that was summed, in absolute value
    vectors: int  # that were summed over


@dataclass(frozen=True, eq=False)
class Form(ABC):
    """The arrays of one form, for a batch of points. By default, its fields' names are their keys."""

    NAME: ClassVar[str]
    WHOLE_KEYS: ClassVar[tuple[str, ...]] = ()  # of arrays that hold whole numbers
    IS_COSTLY: ClassVar[bool] = False  # it is sought only once a full search has found no witness
    IS_FOR_ALL_COPIES: ClassVar[bool] = False  # no other form, and no lemma, reaches them

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self | None:
        """None unless these are its keys."""
        if set(arrays) != {field.name for field in fields(cls)}:
            return None
        return cls(**arrays)

    def arrays(self) -> NamedArrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def power(self) -> int:
        """The copies that it is about without the lemma."""
        return 1

    @abstractmethod
    def fits(self, dims: tuple[int, int]) -> bool:
        """Whether its arrays have the shapes for these dims."""

    @abstractmethod
    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        """A t for each H, such that whenever ‖E‖ + s < t, H + E − s·1 and its `power` are 2-positive."""


def has_rows(vectors: np.ndarray, length: int) -> bool:
    """Whether each point has one or more vectors of this length."""
    return vectors.ndim == 3 and vectors.shape[1] > 0 and vectors.shape[2] == length
