"""Cutting a scan into work units. The plan depends on the scan alone and is stored with its parts."""

import itertools
import math
from collections.abc import Container
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..cluster.shards import Shard
from ..errors import InputError
from ..model.records import copies_field
from ..model.scan import Scan
from ..model.settings import Target
from ..model.slicing import Assignment, Slicing

UNIT_SECONDS = 2.0  # nominal
UNIT_BYTES = 2**23  # of states and records
MOST_ROWS = 2048
MOST_UNITS = 2_000_000  # each takes some hundred bytes of the driver's memory
WANTED_UNITS = 2048  # enough to balance a large job array
FEWEST_SECONDS = 0.1  # below this a unit is mostly overhead
UNIT_OVERHEAD = 6000  # bytes, if a unit is alone in its part
LINE_SECONDS = 0.1  # nominal, for a line beyond its search
LINE_PROOFS = 200  # likewise
PROOF_ROWS = 128
RATE_ROWS = 8
HEAVY_BYTES = 2**13  # of a record
MOST_SLICES = 8  # in a unit, which then still ends within the time between two saves
FEWEST_UNITS = 16  # that a point keeps, for workers to share


class Unit(NamedTuple):
    """Some consecutive grid points, with a few consecutive slices of their starts."""

    cut_index: int
    rows: np.ndarray
    assignment: Assignment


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


def search_seconds(target: Target, slicing: Slicing) -> list[float]:
    """Nominal, for each copy number: the starts that are still to be run at one point."""
    spans = enumerate(zip(slicing.first, slicing.last, strict=True), start=1)
    return [(last - first) * target.start_seconds(n) for n, (first, last) in spans]


def _plan_cut(scan: Scan, cut_index: int, spent: tuple[int, ...]) -> CutPlan:
    target = scan.targets[cut_index]
    slicing = Slicing.of(target, spent)
    if scan.search.vary:  # a unit is a few whole lines, each of which takes about one full search
        seconds = sum(search_seconds(target, slicing))
        seconds += LINE_SECONDS + LINE_PROOFS * target.proof_seconds
        lines = 1 if target.is_long else max(1, min(int(4 * UNIT_SECONDS / seconds), scan.grid.size // 8, 16))
        lines = min(lines, target.most_rows(scan.grid.size))
        return CutPlan(lines, lines, replace(slicing, step=slicing.last))
    shares = enumerate(slicing.shares(0), start=1)
    seconds = target.bound_seconds + sum((len(share) + 2) * target.start_seconds(n) for n, share in shares)
    seconds += target.rate_seconds
    wanted = max(scan.grid.size / WANTED_UNITS, FEWEST_SECONDS / seconds)
    if target.rate_seconds:  # a point starts from the one before it
        wanted = max(wanted, min(RATE_ROWS, scan.grid.size / FEWEST_UNITS))
    fitting = UNIT_BYTES / (target.dtype.itemsize + 16 * scan.source.order**2)
    block_rows = min(wanted, fitting, UNIT_SECONDS / seconds, MOST_ROWS)
    climbs = 1 + 2 * len(scan.grid.axes)
    spread_rows = min(UNIT_SECONDS / (4 * climbs * target.start_seconds(scan.search.copies)), fitting / climbs)
    # Each unit saves a witness. Where those are heavy and the slices many, a unit takes several and saves their best.
    heavy = target.dtype.itemsize > HEAVY_BYTES and not target.is_long
    together = min(MOST_SLICES, len(slicing) // FEWEST_UNITS) if heavy else 1
    blocks = 1.0
    if (target.proof_seconds or scan.search.stop_at_proof) and not target.is_long:  # more points fill the lanes
        rows = min(
            max(PROOF_ROWS, scan.grid.size / 64),
            MOST_ROWS,
            fitting,
            2 * UNIT_SECONDS / (seconds + target.proof_seconds),
        )
        if not any(slicing.shares(0)):
            block_rows = rows
        if len(slicing) == 1:
            blocks = rows / max(1, int(block_rows))
    block_rows = min(block_rows, target.most_rows(scan.grid.size))
    blocks = min(blocks, target.most_rows(scan.grid.size) / max(1, int(block_rows)))
    return CutPlan(max(1, int(block_rows)), max(1, int(spread_rows)), slicing, max(1, together), max(1, int(blocks)))


@dataclass(frozen=True)
class Plan:
    points: int
    cuts: list[CutPlan]
    base: str | None  # the hash of the finished scan that this one extends
    first_portfolio: bool = False  # as in Target

    @classmethod
    def of(cls, scan: Scan, base: str | None = None, spent: list[list[int]] | None = None) -> "Plan":
        cuts = [_plan_cut(scan, i, tuple(spent[i]) if spent else ()) for i in range(len(scan.targets))]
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
        return [number for number in shard.units(len(self)) if (0, number) not in saved]

    def unit(self, number: int) -> Unit:
        for index, cut in enumerate(self.cuts):
            if number < self._count(cut):
                block, part = divmod(number, cut.units_a_block)
                rows = np.arange(block * cut.unit_rows, min((block + 1) * cut.unit_rows, self.points))
                slices = range(len(cut.slicing))[part * cut.slices_a_unit :][: cut.slices_a_unit]
                return Unit(index, rows, Assignment(list(map(cut.slicing.shares, slices)), cut.block_rows, part == 0))
            number -= self._count(cut)
        raise IndexError(number)
