"""Proving each bound on a rate again. A point without either bound claims nothing."""

import numpy as np

from ...model.attachments import NO_KEY
from ...model.scan import Scan
from ...model.scope import MERE_ROUNDING, Scope
from ..verification import Fault
from .batch import StoredBatch
from .stored_proofs import Attached


def seconds(scan: Scan) -> float:
    return 3e-3 + 1e-7 * scan.source.order**3


def _each(is_faulty: np.ndarray, wording: str, proved: np.ndarray, stored: np.ndarray) -> list[Fault]:
    points = np.arange(len(is_faulty))
    return [(points == point, wording.format(proved[point], stored[point])) for point in points[is_faulty]]


def check(batch: StoredBatch) -> None:
    lower = batch.values("ebits_lower")
    upper = batch.values("ebits_upper")
    claimed = ~(np.isnan(lower) & np.isnan(upper))
    faults: list[Fault] = []
    evidence = []
    for name in ("protocol", "sigma"):
        keys = batch.values(f"rate/{name}")
        attached = Attached.of(batch.results, keys)
        evidence.append(attached.attachments)
        faults.append((claimed & attached.missing & (keys != NO_KEY), f"the file does not hold its {name}"))
        faults.append((claimed & attached.changed, f"its {name} was changed after the scan"))
    intact = ~np.any([is_faulty for is_faulty, _ in faults], axis=0)
    faults += batch.referee.on_rates(claimed & intact, *evidence)

    claims = batch.referee.claims
    _, deltas = batch.states
    rounds_to_zero = (claims.ppt_scopes != Scope.NONE) & (deltas < MERE_ROUNDING) & (upper == 0)
    too_high = claimed & ~((lower >= 0) & (lower <= claims.ebits_lower))
    too_low = claimed & ~(upper >= claims.ebits_upper)
    faults += _each(too_high, "its protocol proves {:.12g} ebits, not {:.12g}", claims.ebits_lower, lower)
    wording = "its upper bound is proved for {:.12g} ebits, not for {:.12g}"
    faults += _each(too_low & ~rounds_to_zero, wording, claims.ebits_upper, upper)
    batch.fail("rate", faults)
    batch.count("rate", "rates", claimed)
    batch.count("rate", "rates_up_to_rounding", too_low)
