"""What to search for, and how that work is measured and split."""

import math
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, brief, whole_number

MAX_COPIES = 24
AUTO_STARTS = (64, 256, 2048)  # at most, for one, two and more copies
AUTO_SECONDS = 4.0  # nominal work for one point and copy number
LANES = 8  # climbs that run side by side in one thread
SLICE_SECONDS = 4.0  # nominal work in one work unit for one copy number

Shares = tuple[range, ...]  # for each copy number, which of its starts


@dataclass(frozen=True)
class Settings:
    copies: int = 1
    starts: int | str = "auto"
    seed: int = 0
    skip_ppt: bool = True

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "copies": whole_number("copies", self.copies, 1, MAX_COPIES),
            "seed": whole_number("seed", self.seed, 0),
        }
        if not isinstance(self.starts, str):
            checked["starts"] = whole_number("starts", self.starts, 1, 10**9)
        elif self.starts != "auto":
            raise InputError(f'starts must be a whole number or "auto", not {brief(self.starts)}')
        if not isinstance(self.skip_ppt, bool):
            raise InputError(f"skip_ppt must be true or false, not {brief(self.skip_ppt)}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # plain ints, whatever kind of integer was given

    def budgets(self, dims: tuple[int, int]) -> tuple[int, ...]:
        """Starts for each copy number."""
        if isinstance(self.starts, int):
            return (self.starts,) * self.copies
        return tuple(
            min(AUTO_STARTS[min(n, len(AUTO_STARTS)) - 1], starts_within(AUTO_SECONDS, dims, n))
            for n in range(1, self.copies + 1)
        )


def start_seconds(dims: tuple[int, int], copies: int) -> float:
    """The nominal cost of one start. It counts operations, never time, so plans are reproducible."""
    order = dims[0] * dims[1]
    return 2e-8 * ((copies * order + 6.0) * order**copies + 40.0 * (dims[0] ** copies + dims[1] ** copies))


def starts_within(seconds: float, dims: tuple[int, int], copies: int) -> int:
    return LANES * max(1, int(seconds / start_seconds(dims, copies) / LANES))


@dataclass(frozen=True)
class Slicing:
    """One point's starts, cut into slices short enough to be work units. Each field is per copy number."""

    first: tuple[int, ...]  # starts that an earlier search already ran
    last: tuple[int, ...]
    step: tuple[int, ...]

    @classmethod
    def of(cls, dims: tuple[int, int], budgets: tuple[int, ...], spent: tuple[int, ...] = ()) -> "Slicing":
        steps = tuple(starts_within(SLICE_SECONDS, dims, n + 1) for n in range(len(budgets)))
        return cls(spent + (0,) * (len(budgets) - len(spent)), budgets, steps)

    def __len__(self) -> int:
        spans = zip(self.first, self.last, self.step, strict=True)
        return max(1, *(math.ceil((last - first) / step) for first, last, step in spans))

    def shares(self, index: int) -> Shares:
        spans = zip(self.first, self.last, self.step, strict=True)
        return tuple(range(first, last)[index * step : (index + 1) * step] for first, last, step in spans)
