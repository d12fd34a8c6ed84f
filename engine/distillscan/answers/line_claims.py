"""What one traced line claims for each number of copies."""

from dataclasses import replace

import numpy as np

from ..model.certificates import ALL_COPIES
from ..model.records import Verdict, by_copies
from ..model.regions import PPT_HULL, RegionProofs
from ..model.scope import Scope
from ..model.settings import Target
from ..referee.regions.check import check_regions
from ..referee.regions.map import RegionMap
from ..wording.claims import Interval, LineClaims


def _with_intervals(claims: list[LineClaims], target: Target, proofs: RegionProofs) -> list[LineClaims]:
    searched = target.settings.copies
    region = RegionMap(proofs, searched)
    ppt_part = replace(proofs, hulls=[hull for hull in proofs.hulls if hull.copies == PPT_HULL], slabs=[])
    is_up_to_rounding = bool(ppt_part.hulls) and check_regions(target, ppt_part).ppt_scope != Scope.EVERY_MATRIX
    return [
        line._replace(
            distillable=tuple(region.intervals(Verdict.DISTILLABLE, min(line.copies, searched))),
            undistillable=tuple(region.intervals(Verdict.UNDISTILLABLE, line.copies)),
            unphysical=tuple(region.intervals(Verdict.UNPHYSICAL, searched)),
            is_ppt_up_to_rounding=is_up_to_rounding,
        )
        for line in claims
    ]


def line_claims(
    target: Target, span: Interval, record: np.ndarray, proofs: RegionProofs | None, all_tried_is_proved: bool
) -> list[LineClaims]:
    """From a record that the referee has accepted. A last entry is for all copies, if that was asked."""
    claims = []
    for copies, (n_copy,) in enumerate(by_copies(record), start=1):
        at_all_tried = all_tried_is_proved and n_copy["verdict"] == Verdict.DISTILLABLE and not n_copy["crossings"]
        values = float(n_copy["threshold"]), float(n_copy["undistillable_at"])
        claims.append(LineClaims(span, copies, *values, bool(at_all_tried)))
    if target.settings.seeks_all_copies:
        for_all_at = float(record["undistillable_for_all_at"][0])
        claims.append(claims[-1]._replace(copies=ALL_COPIES, undistillable_at=for_all_at))
    return _with_intervals(claims, target, proofs) if proofs else claims
