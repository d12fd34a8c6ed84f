"""What `verify` returns, and the faults that it is made from."""

from dataclasses import dataclass, field

import numpy as np

MOST_LISTED = 1000

Fault = tuple[np.ndarray, str]  # which points, and what is wrong with them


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

    def __bool__(self) -> bool:
        return not self.failed


def add_failure(outcome: Verification, message: str) -> None:
    outcome.failed += 1
    if len(outcome.failures) < MOST_LISTED:
        outcome.failures.append(message)


def first_reason(faults: list[Fault], point: int) -> str:
    """What is wrong with this point; empty if nothing is."""
    for is_faulty, reason in faults:
        if is_faulty[point]:
            return reason
    return ""
