"""Cutting a scan into work units. The plan depends on the scan alone and is stored with its parts."""

import itertools
import math
from collections.abc import Container
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..cluster.shards import Shard
from ..errors import InputError
from ..model.records import copies_field
from ..model.scan import Scan
from ..model.slicing import Assignment, CutPlan, Slicing, Stage

MOST_UNITS = 2_000_000  # each takes some hundred bytes of the driver's memory
UNIT_OVERHEAD = 6000  # bytes, if a unit is alone in its part


class Unit(NamedTuple):
    """Some consecutive grid points, with a few consecutive slices of their starts."""

    cut_index: int
    rows: np.ndarray
    assignment: Assignment


@dataclass(frozen=True)
class Plan:
    points: int
    cuts: list[CutPlan]
    base: str | None  # the hash of the finished scan that this one extends
    first_portfolio: bool = False  # as in Target

    @classmethod
    def of(cls, scan: Scan, base: str | None = None, spent: list[list[int]] | None = None) -> "Plan":
        from ..questions import work_for  # loads the kernels, which `status` does without

        main, others = work_for(scan.search)
        cuts = []
        for index, target in enumerate(scan.targets):
            cuts.append(main.plan(scan, target, Slicing.of(target, tuple(spent[index]) if spent else ()), others))
        plan = cls(scan.grid.size, cuts, base)
        units = sum(map(plan._count, cuts))
        if units > MOST_UNITS:
            raise InputError(
                f"this scan has {units:,} work units; the limit is {MOST_UNITS:,}, so split it into several"
            )
        return plan

    def to_json(self) -> dict[str, Any]:
        return {"sheets" if key == "cuts" else key: value for key, value in asdict(self).items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Plan":
        cuts = [
            CutPlan(**cut | {"slicing": Slicing(**{key: tuple(part) for key, part in cut["slicing"].items()})})
            for cut in stored["sheets"]
        ]
        return cls(stored["points"], cuts, stored["base"], stored.get("first_portfolio", True))

    @property
    def budgets(self) -> list[list[int]]:
        return [list(cut.slicing.last) for cut in self.cuts]

    @property
    def searches(self) -> bool:
        """False if it only adds proofs to a finished scan."""
        return self.base is None or any(any(cut.slicing.shares(0)) for cut in self.cuts)

    def _count(self, cut: CutPlan) -> int:
        return math.ceil(self.points / cut.unit_rows) * cut.units_a_block

    def __len__(self) -> int:
        return sum(map(self._count, self.cuts))

    def part_bytes(self, scan: Scan) -> float:
        """At most: a unit saves its plain numbers, and a witness for each copy number from its lowest with starts."""
        total = 0
        for target, cut in zip(scan.targets, self.cuts, strict=True):
            sizes = [target.dtype[copies_field(n)].itemsize for n in range(1, scan.search.copies + 1)]
            units = [math.ceil(count / cut.slices_a_unit) for count in itertools.accumulate(cut.slicing.counts, max)]
            total += sum(size * max(1, count) for size, count in zip(sizes, units, strict=True))
            total += cut.units_a_block * (target.dtype.itemsize - sum(sizes) + 32 * len(sizes))
        return total * self.points + UNIT_OVERHEAD * len(self)

    def missing(self, saved: Container[tuple[int, int]], shard: Shard) -> list[int]:
        return [number for number in shard.units(len(self)) if (Stage.UNITS, number) not in saved]

    def unit(self, number: int) -> Unit:
        for index, cut in enumerate(self.cuts):
            if number < self._count(cut):
                block, part = divmod(number, cut.units_a_block)
                rows = np.arange(block * cut.unit_rows, min((block + 1) * cut.unit_rows, self.points))
                slices = range(len(cut.slicing))[part * cut.slices_a_unit :][: cut.slices_a_unit]
                return Unit(index, rows, Assignment(list(map(cut.slicing.shares, slices)), cut.block_rows, part == 0))
            number -= self._count(cut)
        raise IndexError(number)
