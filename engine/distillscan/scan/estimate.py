"""What a scan will cost, from timing a small sample of its own work on this machine."""

from typing import NamedTuple

import numpy as np

from ..model.scan import Scan
from ..questions import work_for
from ..questions.sample import Sample
from ..store.results import ResultFile
from .plan import Plan


class Estimate(NamedTuple):
    searched_share: float
    core_seconds: float
    file_bytes: float
    squares_seconds: float  # of the core seconds


def estimate(scan: Scan, plan: Plan, base: ResultFile | None = None) -> Estimate:
    """`base` is the finished scan that the plan extends."""
    main, others = work_for(scan.search)
    samples = [Sample(scan, index, cut, base, plan.searches) for index, cut in enumerate(plan.cuts)]
    costs = [work.estimate(sample) for sample in samples for work in (main, *others)]
    seconds, size, squares_seconds = np.sum(costs, axis=0).tolist()
    size += 5e4 * scan.search.copies + scan.source.stored_bytes  # with HDF5's own tables
    if scan.search.proof_copies:
        size += 3e5
    return Estimate(float(np.mean(list(map(main.searched_share, samples)))), seconds, size, squares_seconds)
