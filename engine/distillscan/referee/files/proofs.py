"""Proving each `undistillable` at a scan's grid points again."""

import numpy as np

from ...model.certificates import ALL_COPIES, MAX_PROVED_COPIES
from ...model.records import Verdict
from ...model.scan import Scan
from .batch import StoredBatch
from .stored_proofs import Attached, certificate_faults


def seconds(scan: Scan) -> float:
    """A certificate costs what its stored numbers do, and those are counted apart."""
    return 0.0


def check(batch: StoredBatch) -> None:
    for_all = batch.values("undistillable_for_all") != 0
    stored_up_to = batch.values("undistillable_up_to")
    up_to = np.where(for_all, ALL_COPIES, stored_up_to)
    faults = certificate_faults(batch.results, batch.referee, up_to, batch.values("certificate/best"))
    faults.append((for_all & (stored_up_to != MAX_PROVED_COPIES), "its two counts of undistillable copies disagree"))
    weak = Attached.of(batch.results, batch.values("certificate/weak"))
    faults.append((weak.changed, "its certificate was changed after the scan"))
    for n, verdicts in enumerate(batch.values("verdict").T, start=1):
        undistillable = verdicts == Verdict.UNDISTILLABLE
        concerned = undistillable | (n == 1)  # there a certificate's fault is reported whatever the verdict
        part = f"copies={n}"
        batch.fail(part, [(undistillable & (up_to < n), "no certificate covers this many copies")])
        batch.fail(part, [(is_faulty & concerned, reason) for is_faulty, reason in faults])
        batch.count(part, "undistillable", undistillable)
    batch.audit.note(batch.cut_index, batch.rows, "certificate_radii", batch.referee.claims.certificate_radii)
