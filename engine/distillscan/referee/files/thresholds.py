"""Proving each value and interval of a threshold scan again. Nothing else on a line is claimed."""

import math
from collections.abc import Iterator

import numpy as np

from ...model.attachments import NO_KEY
from ...model.certificates import ALL_COPIES
from ...model.edges import AS_GIVEN
from ...model.records import Verdict, by_copies
from ...model.regions import RegionProofs
from ...model.scan import Scan
from ...states.sources.affine_fit import line_faults
from ...states.sources.lines import StateLine
from ...store.results import ResultFile
from ..claims import Referee
from ..regions.check import MALFORMED, check_regions
from ..verification import BROKEN_SEAL, Fault
from . import verdicts
from .batch import StoredBatch
from .stored_numbers import IMPOSSIBLE_PRECISION, impossible_precisions
from .stored_proofs import Attached, certificate_faults, witness_faults

ASKED = np.ones(1, bool)


def _reported_values(
    batch: StoredBatch, row: int, record: np.ndarray, line: StateLine
) -> Iterator[tuple[str, Verdict, list[Fault]]]:
    """For each value that is reported: its name, the verdict that it stands for, and its faults."""
    target = batch.target
    exact = batch.exact
    referees: dict[float, Referee] = {}  # so that a threshold can rest on that of fewer copies

    def referee_at(value: np.ndarray) -> Referee:
        return referees.setdefault(float(value[0]), Referee(target, *line.at(value), exact))

    def precision_fault(value: np.ndarray) -> Fault:
        return impossible_precisions(*line.at(value)), IMPOSSIBLE_PRECISION

    value = record["ppt_at"]
    if not np.isnan(value[0]):
        matrices, deltas = line.at(value)
        as_given = Referee(target, matrices, deltas.clip(max=2 * AS_GIVEN * math.sqrt(matrices.shape[-1])), exact)
        faults = [precision_fault(value), *referee_at(value).on_ppt(ASKED)]
        if as_given.hypotheses.hold[0]:
            faults += as_given.on_ppt(ASKED)
        yield "ppt_at", Verdict.PPT, faults

    def faults_of_certificate(value: np.ndarray, copies: int, key: np.ndarray) -> list[Fault]:
        referee = Referee(target, *line.at(value), exact)
        return [precision_fault(value), *certificate_faults(batch.results, referee, np.array([copies]), key)]

    value = record["undistillable_for_all_at"]
    if not np.isnan(value[0]):
        faults = faults_of_certificate(value, ALL_COPIES, record["all_copies_certificate"])
        yield "undistillable_for_all_at", Verdict.UNDISTILLABLE, faults

    for n, n_copy in enumerate(by_copies(record), start=1):
        value = n_copy["threshold"]
        if not np.isnan(value[0]):
            rhos = target.cut.regroup(line.at(value)[0], target.parties)
            witness = [array[batch.rows == row] for array in batch.witnesses[n - 1]]
            faults = witness_faults(referee_at(value), ASKED, n, rhos, n_copy["margin"].clip(0), witness)
            yield f"threshold, copies={n}", Verdict.DISTILLABLE, [precision_fault(value), *faults]

        value = n_copy["undistillable_at"]
        if not np.isnan(value[0]):
            faults = faults_of_certificate(value, n, n_copy["certificate"])
            yield f"undistillable_at, copies={n}", Verdict.UNDISTILLABLE, faults


def _has_impossible_precision(results: ResultFile, row: int, states_key: int) -> bool:
    """Whether any of the stored states of a line has."""
    scan = results.scan
    if scan.calls_function and states_key in results.attachments:
        states = results.line(row, states_key).at(results.attachments[states_key]["values"])
    elif "white_noise" in scan.source.description and not scan.source.has_formula:
        states = scan.source.states(scan.grid, np.array([row]))
    else:
        return False
    return bool(impossible_precisions(*states).any())


def _reports_values(record: np.ndarray) -> bool:
    values = [n_copy[name] for n_copy in by_copies(record) for name in ("threshold", "undistillable_at")]
    return not np.isnan([record["ppt_at"], record["undistillable_for_all_at"], *values]).all()


def _interval_faults(batch: StoredBatch, row: int, record: np.ndarray) -> list[str]:
    results = batch.results
    key = int(record["intervals"][0])
    states_key = int(record["states"][0])
    if key == NO_KEY:
        return []
    try:
        proofs = RegionProofs.from_attachments(key, results.attachments, (batch.scan.span,))
        faults = check_regions(batch.target, proofs, batch.exact).faults
        if faults or (batch.scan.calls_function and states_key == NO_KEY):  # such a line reports no single value
            return faults
        return line_faults(results.line(row, states_key), proofs.family)
    except MALFORMED:
        return ["their proofs are missing, or were changed after the scan"]


def seconds(scan: Scan) -> float:
    return 3 * verdicts.seconds(scan) + 6e-3 * scan.search.copies


def check(batch: StoredBatch) -> None:
    results = batch.results
    records = results.records(batch.cut_index, batch.rows)
    _, lacks_states, changed_states = Attached.of(results, records["states"])
    for place, row in enumerate(batch.rows.tolist()):
        this_line = batch.rows == row
        record = records[this_line]
        states_key = int(record["states"][0])
        if _has_impossible_precision(results, row, states_key):
            batch.fail("", [(this_line, IMPOSSIBLE_PRECISION)])
        elif batch.scan.calls_function and lacks_states[place]:
            batch.fail("", [(this_line & _reports_values(record), "the file does not hold its states")])
        else:
            for part, verdict, faults in _reported_values(batch, row, record, results.line(row, states_key)):
                batch.fail(part, [(this_line, reason) for is_faulty, reason in faults if is_faulty[0]])
                batch.count(part, verdict.word, this_line)
        batch.fail("intervals", [(this_line, fault) for fault in _interval_faults(batch, row, record)])
    batch.fail("", [(changed_states | (lacks_states & (records["states"] != NO_KEY)), BROKEN_SEAL)])
