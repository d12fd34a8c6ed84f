"""What the referee accepts, right now, at one point of a result file."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, ScanError
from ..model.attachments import NO_KEY, Attachment
from ..model.questions.rates import RATES
from ..model.questions.regions import KEY, REGIONS
from ..model.questions.thresholds import THRESHOLDS
from ..model.records import Verdict
from ..model.regions import RegionProofs
from ..model.scope import Scope
from ..model.settings import Target
from ..referee.certificates import is_certificate
from ..referee.claims import Referee
from ..referee.files.batch import StoredBatch
from ..referee.files.source import source_faults
from ..referee.files.stored_proofs import Attached
from ..referee.files.verify import CHECKS
from ..referee.verification import Audit
from ..report.analysis import Results, place_of
from ..report.text import respelt_axes
from ..states.sources.source import Source, from_pairs
from ..store.hdf5 import damaged, reading
from ..store.results import ResultFile
from .origin import source_of


class Place(NamedTuple):
    """Which states are meant."""

    source: Source
    coordinates: dict[str, float]
    target: Target
    is_repaired: bool  # with an unknown error, so that nothing follows for the true state
    has_rates: bool


class PointFinding(NamedTuple):
    place: Place
    matrix: np.ndarray  # with the parties in their given order
    delta: float
    witness_copies: int = 0
    factors: np.ndarray | None = None  # of the witness: A above B
    certificate: Attachment | None = None
    is_ppt: bool = False


class RegionsFinding(NamedTuple):
    place: Place
    proofs: RegionProofs


def _is_from_threshold(results: ResultFile) -> bool:
    """Whether `threshold -o` wrote it."""
    try:
        return json.loads(results.scan.text)["threshold"] in results.scan.grid.axes
    except (ValueError, LookupError, TypeError):
        return False


def _at_threshold(results: ResultFile, cut: str | None) -> dict[str, float]:
    """The lowest visited value that distils, beside one that does not. Empty if there is none."""
    ((name, values),) = results.scan.grid.axes.items()
    cut_index, _ = place_of(Results(results), cut, {name: values[0]})
    verdicts = results.rows("verdict", cut_index, np.arange(len(values)))
    visited = np.flatnonzero((verdicts != Verdict.PENDING).any(axis=1))
    distils = (verdicts[visited] == Verdict.DISTILLABLE).any(axis=1)
    for edge in np.flatnonzero(distils[1:] != distils[:-1]):
        return {name: values[visited[edge if distils[edge] else edge + 1]]}
    return {}


def _locate(results: ResultFile, point: Mapping[str, Any], cut: str | None) -> tuple[int, int]:
    scan = results.scan
    coordinates = respelt_axes(scan, point)
    for name in coordinates:
        if any(name == varied for varied, _, _ in scan.ranges):
            raise InputError(f"{name} is no axis of the grid; the theorem covers all that is proved in its range")
        if name not in scan.grid.axes:
            axes = ", ".join(scan.grid.axes) or "none, so leave the point out"
            raise InputError(f"{name!r} is no axis of {results.path}; it has {axes}")
    if not coordinates and _is_from_threshold(results):
        coordinates = _at_threshold(results, cut)
    if not coordinates and scan.grid.size > 1:
        example = scan.grid.describe(0).replace(", ", ",")
        raise InputError(f"{results.path} has {scan.grid.size:,} points; choose one, as in --point {example}")
    return place_of(Results(results), cut, coordinates)


def _accepted(results: ResultFile, cut_index: int, row: int) -> StoredBatch:
    """One row, once the referee has accepted all its claims."""
    audit = Audit(results.scan, keeps_claims=False)
    batch = StoredBatch(results, cut_index, np.array([row]), False, audit)
    for question in results.scan.search.questions:
        if question.name in CHECKS:
            CHECKS[question.name].check(batch)
    batch.close()
    if not audit.outcome:
        failure = audit.outcome.failures[0].lstrip(":, ")
        raise ScanError(f"{results.path} gives no theorem, as it fails `distillscan verify`: {failure}")
    return batch


def _nothing_proved(batch: StoredBatch, reason: str) -> InputError:
    where = f" at {batch.scan.grid.describe(int(batch.rows[0]))}" if batch.scan.grid.axes else ""
    return InputError(f"{batch.results.path} gives no theorem{where}: {reason}")


def _factors(batch: StoredBatch, copies: int) -> np.ndarray:
    *_, pairs_a, pairs_b = batch.witnesses[copies - 1]
    return from_pairs(np.concatenate([pairs_a[0], pairs_b[0]]))


def _best_certificate(batch: StoredBatch) -> Attachment:
    """Of a point that has one. That behind a rate of zero is kept in the place of σ."""

    def proved_copies(certificate: Attachment) -> int:
        referee = Referee(batch.target, *batch.states)
        referee.on_certificates(np.ones(1, bool), [certificate])
        return int(referee.claims.undistillable_up_to[0])

    keys = [batch.values(name) for name in ("certificate/best", "rate/sigma") if name in batch.results]
    certificates = list(filter(is_certificate, Attached.of(batch.results, np.concatenate(keys)).attachments))
    return max(certificates, key=proved_copies) if len(certificates) > 1 else certificates[0]


def _of_state(batch: StoredBatch, place: Place) -> PointFinding:
    (matrix,), (delta,) = batch.states
    finding = PointFinding(place, matrix, float(delta))
    claims = batch.referee.claims
    if claims.ppt_scopes[0] != Scope.NONE:
        return finding._replace(is_ppt=True)
    copies = int(claims.distillable_from[0])
    if copies:
        finding = finding._replace(witness_copies=copies, factors=_factors(batch, copies))
    if claims.undistillable_up_to[0]:
        return finding._replace(certificate=_best_certificate(batch))
    if copies:
        return finding
    verdict = Verdict(batch.values("verdict")[0, 0])
    advice = "; more --copies may find a witness, and --prove a certificate" if verdict == Verdict.UNDECIDED else ""
    raise _nothing_proved(batch, f"the state is {verdict.word}{advice}")


def _of_regions(batch: StoredBatch, place: Place, key: int) -> RegionsFinding | None:
    if key == NO_KEY:
        return None
    attachments = batch.results.attachments
    proofs = RegionProofs.from_attachments(key, attachments, batch.scan.ranges)
    if not proofs.cells:
        return None
    source, coordinates = batch.scan.box(int(batch.rows[0]))
    return RegionsFinding(place._replace(source=source, coordinates=coordinates), proofs)


def _at_line_threshold(batch: StoredBatch, place: Place) -> PointFinding:
    """That of the most copies."""
    scan = batch.scan
    (thresholds,) = batch.values("threshold")
    if np.isnan(thresholds).all():
        raise _nothing_proved(batch, "its line has no proved interval and no threshold")
    value = thresholds[~np.isnan(thresholds)][-1]
    copies = int(np.flatnonzero(thresholds == value)[0]) + 1
    line = batch.results.line(int(batch.rows[0]), int(batch.values("certificate/states")[0]))
    (matrix,), (delta,) = line.at(np.array([value]))
    place = place._replace(coordinates=place.coordinates | {scan.varied: float(value)})
    return PointFinding(place, matrix, float(delta), copies, _factors(batch, copies))


def _finding(results: ResultFile, cut_index: int, row: int) -> PointFinding | RegionsFinding:
    scan = results.scan
    questions = scan.search.questions
    batch = _accepted(results, cut_index, row)
    is_repaired = scan.source.error_is_unknown_at(row)
    place = Place(source_of(scan), scan.grid.point(row), batch.target, is_repaired, RATES in questions)
    if REGIONS in questions:
        regions = _of_regions(batch, place._replace(target=batch.target.for_points), int(batch.values(KEY)[0]))
        if regions is None:
            raise _nothing_proved(batch, "no region is proved yet")
        return regions
    if THRESHOLDS in questions:
        intervals = _of_regions(batch, place, int(batch.values("certificate/intervals")[0]))
        return intervals or _at_line_threshold(batch, place)
    return _of_state(batch, place)


def finding_at(results: ResultFile, point: Mapping[str, Any], cut: str | None) -> PointFinding | RegionsFinding:
    """Its proofs may be read only while the file is open."""
    scan = results.scan
    for fault in source_faults(scan):
        raise damaged(results.path, fault)
    cut_index, row = _locate(results, point, cut)
    if scan.targets[cut_index].cut.measured:
        raise InputError("theorems are about a cut, not a pair whose other parties measure; check a cut instead")
    if scan.keep == "none" and (results.rows("verdict", cut_index, np.array([row])) != Verdict.PPT).any():
        raise InputError(f'{results.path} kept no proofs (keep = "none"); run this point again with `check -o`')
    with reading(results.path), np.errstate(all="ignore"):
        return _finding(results, cut_index, row)
