"""Some rows of a result file, as each question's check gets them."""

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...caching import cached_property
from ...store.results import ResultFile
from ...store.seal import seal_column, seals
from ..claims import Referee
from ..verification import BROKEN_SEAL, Audit, Fault, first_reason


class StoredBatch:
    """Consecutive rows of one cut. A *part* names one of a point's claims, such as "copies=2"."""

    def __init__(self, results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, audit: Audit) -> None:
        self.results = results
        self.scan = results.scan
        self.cut_index = cut_index
        self.target = self.scan.targets[cut_index]
        self.rows = rows
        self.exact = exact
        self.audit = audit
        self.values = functools.cache(lambda dataset: results.rows(dataset, cut_index, rows))
        self._faults: dict[str, list[Fault]] = defaultdict(list)
        self._last_faults: list[tuple[str, list[Fault]]] = []
        self._counted: list[tuple[str, str, np.ndarray]] = []

    @cached_property
    def states(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrices and their δ."""
        return self.scan.source.states(self.scan.grid, self.rows)

    @cached_property
    def referee(self) -> Referee:
        return Referee(self.target, *self.states, self.exact)

    @cached_property
    def witnesses(self) -> list[list[np.ndarray]]:
        return [self.results.witness(self.cut_index, self.rows, n + 1) for n in range(self.scan.search.copies)]

    def fail(self, part: str, faults: Iterable[Fault]) -> None:
        self._faults[part] += faults

    def fail_last(self, part: str, faults: list[Fault]) -> None:
        """These are named only if every question's proof holds, since a failed proof matters more."""
        self._last_faults.append((part, faults))

    def count(self, part: str, counter: str, claimed: np.ndarray) -> None:
        """In this attribute of the Verification, unless the part fails."""
        self._counted.append((part, counter, claimed))

    def close(self) -> None:
        """Check the seals, and report each part that fails with the first of its faults."""
        for part, faults in self._last_faults:
            self.fail(part, faults)
        broken = seals(self.scan, self.rows, self.values, self.witnesses) != self.values("seal")
        if seal_column(self.scan).per_copy:
            for n, column in enumerate(broken.T, start=1):
                self.fail(f"copies={n}", [(column, BROKEN_SEAL)])
        else:
            self.fail("", [(broken, BROKEN_SEAL)])
        failed: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(self.rows), bool))
        for part, faults in self._faults.items():
            for is_faulty, _ in faults:
                failed[part] |= is_faulty
            for point in np.flatnonzero(failed[part]).tolist():
                self.audit.refuse(self.cut_index, self.rows[point], part, first_reason(faults, point))
        for part, counter, claimed in self._counted:
            passed = int(np.count_nonzero(claimed & ~failed[part]))
            setattr(self.audit.outcome, counter, getattr(self.audit.outcome, counter) + passed)
