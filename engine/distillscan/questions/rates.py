"""The bounds on the rate at each grid point, and the spreading of their protocols."""

import time
from collections.abc import Iterator

import numpy as np

from ..kernels.rates.rains import descend
from ..kernels.rates.yields import climb_yield
from ..model.attachments import NO_KEY, Attachment
from ..model.rates import nominal_rate_seconds
from ..model.records import Verdict, by_copies
from ..model.settings import LANES, Target
from ..model.slicing import Stage
from ..search.engine import search
from ..search.problem import Problem
from ..settle.rating import follow_protocols, rate_points
from .neighbours import MOST_IN_A_JOB, Neighbourhood, in_groups, rows_beside
from .sample import LONGEST_SAMPLE, Cost, Sample
from .work import Jobs, Round, ScanSoFar, Work

JOB_SECONDS = 4.0  # nominal
SAMPLE_SECONDS = 2.0  # nominal
SPREADING = 1.3  # times the first pass, for trying the neighbours' protocols too


class RatesWork(Work):
    ROWS_TOGETHER = 8  # a point starts from the one before it

    def seconds(self, target: Target) -> float:
        plain = target.for_rates
        unsearched = range(target.settings.copies + 1, plain.settings.copies + 1)
        searching = sum(plain.budget(n) * plain.start_seconds(n) for n in unsearched)
        return searching + nominal_rate_seconds(target.dims[0] * target.dims[1], plain.settings.copies)

    def add(self, problem: Problem, target: Target, records: np.ndarray, first_row: int) -> dict[int, Attachment]:
        return rate_points(problem, target, records, (first_row,))

    def rounds(self, so_far: ScanSoFar) -> Iterator[Round]:
        return so_far.until_settled(Stage.PROTOCOLS, follow_protocols, self._jobs)

    def _jobs(self, so_far: ScanSoFar, cut_index: int) -> Jobs:
        """A point tries the protocols of its better neighbours, and any witness that came too late for its own unit."""
        scan = so_far.scan
        table = so_far.tables[cut_index]
        size = int(np.clip(JOB_SECONDS / self.seconds(scan.targets[cut_index]), 1, MOST_IN_A_JOB))
        if scan.grid.size > 1 and not scan.is_sample:
            groups = rows_beside(Neighbourhood(scan.grid), so_far.changed[cut_index], size)
        else:
            alone = in_groups(so_far.changed[cut_index], size)
            groups = ((rows, rows[:, None], np.zeros((len(rows), 1), bool)) for rows in alone)
        for rows, sources, news in groups:
            records = table.read(rows)
            donors, places = np.unique(sources, return_inverse=True)
            known = table.read(donors)[places.reshape(sources.shape)]
            gains = news & (known["ebits_lower"] > records["ebits_lower"][:, None])
            keys = np.where(gains & (records["ebits_upper"] > 0)[:, None], known["protocol"], NO_KEY)
            lacks_protocol = (by_copies(records)[-1]["verdict"] == Verdict.DISTILLABLE) & (records["ebits_lower"] == 0)
            useful = lacks_protocol | (keys != NO_KEY).any(axis=1)
            if useful.any():
                protocols = {key: so_far.attachment(key) for key in set(keys[keys != NO_KEY].tolist())}
                yield rows[useful], (records[useful], keys[useful], protocols)

    def _timed_seconds(self, sample: Sample) -> float:
        """For one point that is not PPT."""
        target = sample.target
        copies = min(target.settings.copies, target.for_rates.settings.copies)
        nominal = self.seconds(target) + sum(4 * LANES * target.start_seconds(n) for n in range(1, copies + 1))
        if nominal > LONGEST_SAMPLE:
            return self.seconds(target)
        problem = sample.first(SAMPLE_SECONDS / nominal)
        records = search(problem, target, copies * (range(4 * LANES),), (0,))
        _ = descend.compiled, climb_yield.compiled  # loaded before the clock starts
        began = time.perf_counter()
        rate_points(problem, target, records, (0,))
        return (time.perf_counter() - began) / len(problem)

    def estimate(self, sample: Sample) -> Cost:
        dims = sample.target.dims
        order = dims[0] * dims[1]
        size = 200 + 16 * order * (order + 1) + 128 * sum(d**sample.target.for_rates.settings.copies for d in dims)
        seconds = SPREADING * self._timed_seconds(sample) * sample.npt_points if sample.npt_points else 0.0
        return Cost(seconds, size * sample.scan.grid.size)
