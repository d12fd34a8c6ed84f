"""Proving the regions of each box again, and comparing their shares with the file's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.attachments import NO_KEY
from ...model.questions.regions import KEY, PROVED_VERDICTS, SHARE_FOR_ALL, SHARES
from ...model.records import Verdict
from ...model.regions import RegionProofs
from ...model.scan import Scan
from ...states.sources.affine_fit import family_faults
from ...store.results import ResultFile
from ..regions.check import RegionRuling, check_regions
from ..regions.map import RegionMap
from .batch import StoredBatch

SAME_SHARE = 1e-12  # two machines add up the same volumes this well


class CheckedBox(NamedTuple):
    """It has a map and a ruling only if it is finished and nothing is wrong with it."""

    faults: list[str]
    region_map: RegionMap | None = None
    ruling: RegionRuling | None = None


def _stored(results: ResultFile, dataset: str, row: int) -> np.ndarray:
    return results.rows(dataset, 0, np.array([row]))[0]


def _share_faults(results: ResultFile, row: int, region_map: RegionMap) -> Iterator[str]:
    proved = {SHARES[verdict]: region_map.shares[verdict] for verdict in PROVED_VERDICTS}
    for dataset, share in (proved | {SHARE_FOR_ALL: np.array(region_map.share_for_all)}).items():
        stored = _stored(results, dataset, row)
        if not ((stored >= 0) & (stored <= share + SAME_SHARE)).all():
            yield f"its {dataset} is not within what its regions prove"
    totals = np.sum([_stored(results, dataset, row) for dataset in SHARES.values()], axis=0)
    if not (abs(totals - 1) <= SAME_SHARE).all():
        yield f"its {SHARES[Verdict.UNDECIDED]} is not what its other shares leave"


def _pending_faults(results: ResultFile, row: int) -> Iterator[str]:
    has_shares = any(not np.isnan(_stored(results, name, row)).all() for name in (*SHARES.values(), SHARE_FOR_ALL))
    if has_shares or _stored(results, KEY, row) != NO_KEY:
        yield "it is marked pending, but has shares or proofs"
    elif results.complete:
        yield "it is pending, but the scan is marked finished"


def check_box(results: ResultFile, row: int, exact: bool = False) -> CheckedBox:
    scan = results.scan
    verdicts = _stored(results, "verdict", row)
    if (verdicts == Verdict.PENDING).all():
        return CheckedBox(list(_pending_faults(results, row)))
    if (verdicts != Verdict.UNDECIDED).any():
        return CheckedBox(["its verdict is none that this scan can give"])
    try:
        proofs = RegionProofs.from_attachments(int(_stored(results, KEY, row)), results.attachments, scan.ranges)
    except KeyError:
        return CheckedBox(["the proofs of its regions are missing"])
    except ValueError as error:
        return CheckedBox([f"its regions are malformed: {error}"])
    faults = family_faults(*scan.box(row), proofs.family)
    if faults:
        return CheckedBox(faults)
    ruling = check_regions(scan.targets[0].for_points, proofs, exact)
    if ruling.faults:
        return CheckedBox(ruling.faults)
    region_map = RegionMap(proofs, scan.search.copies)
    faults = list(_share_faults(results, row, region_map))
    return CheckedBox(faults) if faults else CheckedBox([], region_map, ruling)


def seconds(scan: Scan) -> float:
    """Beyond the cost that follows the stored numbers."""
    return 0.1 * scan.search.copies


def check(batch: StoredBatch) -> None:
    outcome = batch.audit.outcome
    for row in batch.rows.tolist():
        faults, _, ruling = check_box(batch.results, row, batch.exact)
        batch.fail("", [(batch.rows == row, fault) for fault in faults[:1]])
        if ruling:
            batch.count("", "boxes", batch.rows == row)
            outcome.witnesses += ruling.witnesses
            outcome.corners += ruling.corners
            outcome.cross_terms += ruling.cross_terms
