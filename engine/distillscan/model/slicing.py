"""Cutting one point's starts into slices that are short enough to be work units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .settings import Target

SLICE_SECONDS = 4.0  # nominal work in one work unit for one copy number

Shares = tuple[range, ...]  # for each copy number, which of its starts


class Assignment(NamedTuple):
    """The starts of one work unit."""

    slices: list[Shares]
    block_rows: int  # points that draw their random numbers together
    is_first: bool  # of the units on these points


@dataclass(frozen=True)
class Slicing:
    """Each field has a value for each copy number."""

    first: tuple[int, ...]  # starts that an earlier search already ran
    last: tuple[int, ...]
    step: tuple[int, ...]

    @classmethod
    def of(cls, target: Target, spent: tuple[int, ...] = ()) -> "Slicing":
        copy_numbers = range(1, target.settings.copies + 1)
        step = tuple(target.starts_within(SLICE_SECONDS, n) for n in copy_numbers)
        first = spent + (0,) * (len(copy_numbers) - len(spent))
        last = tuple(target.budget(n) for n in copy_numbers)
        return cls(first, last, step)

    @property
    def counts(self) -> list[int]:
        """How many slices have starts, for each copy number."""
        spans = zip(self.first, self.last, self.step, strict=True)
        return [math.ceil((last - first) / step) for first, last, step in spans]

    def __len__(self) -> int:
        return max(1, *self.counts)

    def everything(self, block_rows: int = 1) -> Assignment:
        return Assignment([self.shares(index) for index in range(len(self))], block_rows, is_first=True)

    def shares(self, index: int) -> Shares:
        spans = zip(self.first, self.last, self.step, strict=True)
        return tuple(range(first, last)[index * step : (index + 1) * step] for first, last, step in spans)
