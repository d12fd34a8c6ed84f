"""A few of a scan's own states, on which a dry run times its work."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..caching import cached_property
from ..model.questions import record_type
from ..model.scan import Scan
from ..model.settings import LANES, Target
from ..model.slicing import CutPlan
from ..prove.prover import load_kernels
from ..search.engine import build_problem, search, to_search
from ..search.problem import Problem
from ..search.verdicts import screen
from ..settle.cheap import settle_cheaply
from ..settle.proving import prove
from ..store.results import ResultFile

LONGEST_SAMPLE = 20.0  # nominal seconds


class Cost(NamedTuple):
    core_seconds: float = 0.0
    file_bytes: float = 0.0
    squares_seconds: float = 0.0  # of the core seconds


@dataclass
class Sample:
    """For one cut. Nothing is computed until a question asks for it."""

    scan: Scan
    cut_index: int
    plan: CutPlan
    base: ResultFile | None  # the finished scan that is being extended
    has_searched: bool

    @property
    def target(self) -> Target:
        return self.scan.targets[self.cut_index]

    @cached_property
    def _screened(self) -> tuple[Problem, np.ndarray, float]:
        grid = self.scan.grid
        count = min(grid.size, 1000, max(1, 2**18 // self.scan.source.order**2))
        rows = np.random.default_rng(0).choice(grid.size, count, replace=False)
        began = time.perf_counter()
        problem = build_problem(self.target, *self.scan.source.states(grid, rows))
        wanted = to_search(screen(problem, record_type(self.target.dims, 1)), self.scan.search)
        return problem.select(np.flatnonzero(wanted)), wanted, (time.perf_counter() - began) / count

    @property
    def problem(self) -> Problem:
        """Those of the states that need a search."""
        return self._screened[0]

    @property
    def npt_share(self) -> float:
        return float(self._screened[1].mean())

    @property
    def npt_points(self) -> float:
        """Of the whole grid."""
        return self.npt_share * self.scan.grid.size

    @property
    def screening_seconds(self) -> float:
        """For one point."""
        return self._screened[2]

    def first(self, count: float) -> Problem:
        return self.problem.select(np.arange(len(self.problem))[: max(1, int(count))])

    @cached_property
    def cheap_proofs(self) -> tuple[float, np.ndarray]:
        """Their seconds for one point, before or after its search; and the records of the first few points."""
        target = self.target
        if not (target.proof_seconds or target.settings.stop_at_proof or target.proof_bytes):
            return 0.0, np.zeros(0, target.dtype)
        problem = self.first(np.clip(4 / (target.proof_seconds + 1e-3), LANES, 256))
        if target.settings.proof_copies:
            load_kernels()
        if target.settings.stop_at_proof:
            began = time.perf_counter()
            records = screen(problem, target.dtype)
            settle_cheaply(problem, target, records, on_grid=False)
        else:
            records = search(problem, target, (range(LANES),), (0,))
            began = time.perf_counter()
            prove(problem, target, records, on_grid=False)
        return (time.perf_counter() - began) / len(problem), records
