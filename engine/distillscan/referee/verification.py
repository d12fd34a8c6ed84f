"""What the referee returns: claims and faults, and the outcome of checking a whole file."""

from dataclasses import dataclass, field

import numpy as np

from ..model.scan import Scan
from ..model.scope import Scope

MOST_LISTED = 1000
NOT_KEPT = 'the scan kept no {} (keep = "none")'
BROKEN_SEAL = "its numbers were changed after the scan"
_NO_REFUSALS = (NOT_KEPT.format("witness"), NOT_KEPT.format("certificate"), BROKEN_SEAL)  # no proof failed

Fault = tuple[np.ndarray, str]  # which points, and what is wrong with them


@dataclass(frozen=True, eq=False)
class Claims:
    """Theorems about every state within δ of each matrix. Where nothing is proved, a count is 0 and a number NaN."""

    distillable_from: np.ndarray  # copies
    undistillable_up_to: np.ndarray  # copies
    certificate_radii: np.ndarray
    ppt_scopes: np.ndarray  # these say themselves which matrices they are about
    ebits_lower: np.ndarray
    ebits_upper: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Claims":
        return cls(
            distillable_from=np.zeros(count, int),
            undistillable_up_to=np.zeros(count, int),
            certificate_radii=np.full(count, np.nan),
            ppt_scopes=np.full(count, Scope.NONE, np.int8),
            ebits_lower=np.full(count, np.nan),
            ebits_upper=np.full(count, np.nan),
        )


@dataclass
class Verification:
    """How many verdicts were proved again, and what failed. True if nothing did."""

    distillable: int = 0
    ppt: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)  # the first thousand
    undistillable: int = 0
    ppt_within_precision: int = field(default=0, repr=False)  # of `ppt`: not proved for every matrix within δ
    rates: int = field(default=0, repr=False)  # points whose two bounds on the rate were proved again
    rates_up_to_rounding: int = field(default=0, repr=False)  # of `rates`: the upper bound 0 rests on such a `ppt`
    boxes: int = field(default=0, repr=False)  # whose regions were proved again, from the three kinds of proof below
    witnesses: int = field(default=0, repr=False)
    corners: int = field(default=0, repr=False)
    cross_terms: int = field(default=0, repr=False)

    def __bool__(self) -> bool:
        return not self.failed


def add_failure(outcome: Verification, message: str) -> None:
    outcome.failed += 1
    if len(outcome.failures) < MOST_LISTED:
        outcome.failures.append(message)


class Audit:
    """The check of one file. It can keep each point's claims, which takes memory in proportion to the grid."""

    def __init__(self, scan: Scan, keeps_claims: bool) -> None:
        self._scan = scan
        self._keeps_claims = keeps_claims
        count = scan.grid.size if keeps_claims else 0
        self.outcome = Verification()
        self.claims = [Claims.none(count) for _ in scan.targets]
        self.refused = np.zeros((count, len(scan.targets)), bool)

    def refuse(self, cut_index: int, row: int, part: str, reason: str) -> None:
        """`part` says which of the point's claims is meant, if not all are."""
        places = [self._scan.grid.describe(row)]
        if self._scan.has_cut_axis:
            places.append(f"cut={self._scan.targets[cut_index].cut.label}")
        if part:
            places.append(part)
        add_failure(self.outcome, f"{', '.join(places)}: {reason}")
        if self._keeps_claims and reason not in _NO_REFUSALS:
            self.refused[row, cut_index] = True

    def note(self, cut_index: int, rows: np.ndarray, name: str, values: np.ndarray) -> None:
        if self._keeps_claims:
            getattr(self.claims[cut_index], name)[rows] = values


def first_reason(faults: list[Fault], point: int) -> str:
    """What is wrong with this point; empty if nothing is."""
    for is_faulty, reason in faults:
        if is_faulty[point]:
            return reason
    return ""
