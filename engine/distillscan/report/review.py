"""What a report may say of a result file: the referee goes through it first, and what it refuses is left out."""

import weakref
from typing import NamedTuple

import numpy as np

from ..model.certificates import ALL_COPIES, reported_up_to
from ..model.questions.regions import SHARE_FOR_ALL, SHARES
from ..model.questions.verdicts import VERDICTS
from ..model.records import Verdict
from ..model.scope import Scope, ppt_scopes
from ..referee.files.regions import CheckedBox, check_box
from ..referee.files.source import source_faults
from ..referee.files.stored_numbers import SAME_EIGENVALUE
from ..referee.files.verify import BATCH_NUMBERS, check_claims, nominal_seconds
from ..referee.ppt import proved_scopes
from ..referee.regions.map import RegionMap
from ..referee.verification import Audit
from ..states.affine import AffineFamily
from ..store.hdf5 import damaged, reading
from ..store.results import ResultFile
from ..wording.claims import Basis

PATIENCE = 10.0  # nominal seconds; a file that takes longer to check is left to `verify`
WITHOUT_CLAIM = {
    "verdict": Verdict.UNDECIDED,
    "undistillable_up_to": 0,
    "undistillable_for_all": False,
    "undistillable_for_all_at": np.nan,
    **dict.fromkeys(("threshold", "undistillable_at", "ppt_at", "ebits_lower", "ebits_upper"), np.nan),
    **dict.fromkeys(("side", "ppt_side", "crossings"), 0),
    **dict.fromkeys((*SHARES.values(), SHARE_FOR_ALL), np.nan),
}


class Review(NamedTuple):
    """The arrays have the shape (points, cuts)."""

    basis: Basis
    refused: np.ndarray
    ppt_scopes: np.ndarray
    certificate_radii: np.ndarray | None  # None if the proofs were not checked


_reviews: "weakref.WeakKeyDictionary[ResultFile, Review]" = weakref.WeakKeyDictionary()
_boxes: "weakref.WeakKeyDictionary[ResultFile, dict[int, CheckedBox]]" = weakref.WeakKeyDictionary()


def _checked(results: ResultFile, basis: Basis) -> Review:
    audit = Audit(results.scan, keeps_claims=True)
    check_claims(results, False, audit)
    scopes = np.stack([claims.ppt_scopes for claims in audit.claims], axis=1)
    radii = np.stack([claims.certificate_radii for claims in audit.claims], axis=1)
    return Review(basis, audit.refused, scopes, radii)


def _stored_scopes(results: ResultFile, cut_index: int, marked: np.ndarray) -> np.ndarray:
    """No more than `verify` confirms. Release 0.2 had a laxer rule, so the referee sees those that are NPT as given."""
    scan = results.scan
    lowest = results["min_pt_eigenvalue"].reshape(scan.grid.size, -1)[:, cut_index]
    scopes = np.full(scan.grid.size, Scope.NONE, np.int8)
    step = max(1, BATCH_NUMBERS // scan.source.order**2)
    for first in range(0, len(marked), step):
        rows = marked[first : first + step]
        deltas = scan.source.precisions(scan.grid, rows)
        scopes[rows] = ppt_scopes(lowest[rows] - SAME_EIGENVALUE, deltas, scan.source.order)
        doubtful = rows[scan.source.order**0.5 * lowest[rows] < -deltas]
        if len(doubtful):
            scopes[doubtful] = proved_scopes(scan.targets[cut_index], *scan.source.states(scan.grid, doubtful))
    return scopes


def _as_stored(results: ResultFile, basis: Basis) -> Review:
    scan = results.scan
    marked = results["verdict"].reshape(scan.grid.size, len(scan.targets), -1)[..., 0] == Verdict.PPT
    if VERDICTS not in scan.search.questions:
        return Review(basis, np.zeros_like(marked), np.zeros(marked.shape, np.int8), None)
    columns = [_stored_scopes(results, index, np.flatnonzero(column)) for index, column in enumerate(marked.T)]
    scopes = np.stack(columns, axis=1)
    return Review(basis, marked & (scopes == Scope.NONE), scopes, None)


def _require_sound_source(results: ResultFile) -> None:
    for fault in source_faults(results.scan):
        raise damaged(results.path, fault)


def _reviewed(results: ResultFile) -> Review:
    _require_sound_source(results)
    keeps_proofs = results.scan.keep != "none"
    if nominal_seconds(results) > PATIENCE:
        return _as_stored(results, Basis.STORED if keeps_proofs else Basis.NOT_KEPT)
    return _checked(results, Basis.CHECKED if keeps_proofs else Basis.NOT_KEPT)


def review(results: ResultFile) -> Review:
    if results not in _reviews:
        with reading(results.path), np.errstate(all="ignore"):
            _reviews[results] = _reviewed(results)
    return _reviews[results]


def reviewed_box(results: ResultFile, row: int) -> CheckedBox:
    """In a scan of regions. A box is checked when it is first asked for, however large the file."""
    boxes = _boxes.setdefault(results, {})
    if row not in boxes:
        with reading(results.path), np.errstate(all="ignore"):
            _require_sound_source(results)
            boxes[row] = check_box(results, row)
    return boxes[row]


def accepted_regions(results: ResultFile, row: int) -> RegionMap:
    """Nothing is proved on it if the box is pending, or the referee refuses it."""
    region_map = reviewed_box(results, row).region_map
    if region_map is not None:
        return region_map
    scan = results.scan
    matrices = np.zeros((len(scan.ranges) + 1, scan.source.order, scan.source.order), complex)
    matrices[0] = np.eye(scan.source.order)  # an empty map reads only the ranges
    return RegionMap.empty(AffineFamily(scan.ranges, matrices, np.inf), scan.search.copies)


def accepted(results: ResultFile, name: str) -> np.ndarray:
    """A dataset, less the claims of every point at which the referee refuses one."""
    values = results[name]
    if name in WITHOUT_CLAIM:
        refused = review(results).refused
        values.reshape(*refused.shape, -1)[refused] = WITHOUT_CLAIM[name]
    return values


def by_point(results: ResultFile, name: str) -> np.ndarray:
    """The same, with the shape (points, cuts, copies). The last axis has length one if it has no copies."""
    return accepted(results, name).reshape(results.scan.grid.size, len(results.scan.targets), -1)


def certified_copies(results: ResultFile) -> np.ndarray:
    """As records count them, with the shape (points, cuts)."""
    for_all = by_point(results, "undistillable_for_all")
    return np.where(for_all, ALL_COPIES, reported_up_to(by_point(results, "undistillable_up_to")))[..., 0]
