"""What a question offers to the scan that asks it: its cost, how a batch is solved, and its later rounds."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..model.attachments import Attachment, Findings
from ..model.scan import Scan
from ..model.settings import Target
from ..model.slicing import Assignment, CutPlan, Slicing
from ..search.problem import Problem
from ..store.record_table import RecordTable
from ..store.results import ResultFile
from .sample import Cost, Sample

Jobs = Iterator[tuple[np.ndarray, tuple]]  # the rows of each job, and its arguments after the batch and the target


class Round(NamedTuple):
    """Jobs that read only what earlier rounds have left. `function` returns the records that gained."""

    number: int
    function: Callable[..., Findings]
    jobs: Callable[[int], Jobs]  # for a cut
    label: str = "spreading"


@dataclass
class ScanSoFar:
    """All the records of a scan whose work units are done. Each list has an entry for each cut."""

    scan: Scan
    tables: list[RecordTable]
    plans: list[CutPlan]
    has_searched: bool  # false if the scan only adds proofs to a finished one
    attachment: Callable[[int], Attachment]
    changed: list[np.ndarray] = field(default_factory=list)  # the rows that the latest round improved

    @property
    def has_changed(self) -> bool:
        return any(flags.any() for flags in self.changed)

    def until_settled(
        self, stage: int, function: Callable[..., Findings], jobs: Callable[["ScanSoFar", int], Jobs]
    ) -> Iterator[Round]:
        """Rounds until one changes nothing. For the first, every row counts as changed."""
        self.changed = [np.ones(self.scan.grid.size, bool) for _ in self.tables]
        for number in itertools.count(stage):
            yield Round(number, function, functools.partial(jobs, self))
            if not self.has_changed:
                return


class Work:
    """Of a question that adds to the verdicts at each point. It overrides what it needs."""

    ROWS_TOGETHER = 0  # points that it would like in one unit

    def seconds(self, target: Target) -> float:
        """Nominal, for one point. Units are planned by it, so it must not change for a released question."""
        return 0.0

    def add(self, problem: Problem, target: Target, records: np.ndarray, first_row: int) -> dict[int, Attachment]:
        """Fill in its fields of the searched records, in place. Returns the attachments that they refer to."""
        return {}

    def rounds(self, so_far: ScanSoFar) -> Iterator[Round]:
        """After the work units. Each is run before the next is asked for."""
        return iter(())

    def estimate(self, sample: Sample) -> Cost:
        """For a dry run: the cost of one cut, on this machine."""
        return Cost(self.seconds(sample.target) * sample.scan.grid.size)


class MainWork(Work, ABC):
    """Of a question that decides what a grid point stands for."""

    @abstractmethod
    def plan(self, scan: Scan, target: Target, slicing: Slicing, others: list[Work]) -> CutPlan: ...

    @abstractmethod
    def batch(self, scan: Scan, target: Target, rows: np.ndarray, threads: int) -> Any:
        """Some grid points' states, as a worker gets them. It is a dataclass with a field `journal`."""

    def known(self, base: ResultFile, cut_index: int, rows: np.ndarray, target: Target, plan: CutPlan) -> Any:
        """What a worker needs of the finished scan that is being extended, if its question allows that."""
        return None

    @abstractmethod
    def solve(self, batch: Any, target: Target, assignment: Assignment, first_row: int, known: Any) -> Findings: ...

    def require_extensible(self, base: ResultFile, scan: Scan) -> None:
        """Raises InputError if the stored states are no longer the scan's."""

    def searched_share(self, sample: Sample) -> float:
        return sample.npt_share
