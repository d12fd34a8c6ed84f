"""Cutting a scan into work units: one point's starts into slices, and the grid into runs of points."""

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

from .settings import Target

SLICE_SECONDS = 4.0  # nominal work in one work unit for one copy number

UNIT_SECONDS = 2.0  # nominal

Shares = tuple[range, ...]  # for each copy number, which of its starts


class Stage(enum.IntEnum):
    """The number of the first round of each kind. Saved work is known by these, so they never change."""

    UNITS = 0  # the planned work units, which shards share
    WITNESSES = 1
    CERTIFICATES = 10**9
    CORES = 2 * 10**9
    PROTOCOLS = 3 * 10**9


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

    def seconds(self, target: Target) -> list[float]:
        """Nominal, for each copy number: the starts that are still to be run at one point."""
        spans = enumerate(zip(self.first, self.last, strict=True), start=1)
        return [(last - first) * target.start_seconds(n) for n, (first, last) in spans]


@dataclass(frozen=True)
class CutPlan:
    block_rows: int
    spread_rows: int
    slicing: Slicing
    slices_a_unit: int = 1
    blocks_a_unit: int = 1

    @property
    def unit_rows(self) -> int:
        return self.block_rows * self.blocks_a_unit

    @property
    def units_a_block(self) -> int:
        return math.ceil(len(self.slicing) / self.slices_a_unit)
