"""Proving each value of a threshold scan again."""

from collections.abc import Iterator

import numpy as np

from ..model.attachments import NO_KEY, key_of
from ..model.records import Verdict, levels_of
from ..store.edges import edge_columns
from ..store.results import ResultFile
from .certificate_claims import certificate_faults
from .state_claims import ppt_faults, spectra
from .stored_numbers import IMPOSSIBLE_PRECISION, impossible_precisions
from .verification import Fault, Verification, add_failure, first_reason
from .witness_claims import Claims, witness_faults


def _reported_values(
    results: ResultFile, cut_index: int, row: np.ndarray, record: np.ndarray, exact: bool
) -> Iterator[tuple[str, Verdict, str]]:
    """For each value that is reported: its name, the verdict that it stands for, and its fault, if it has one.

    `row` and `record` are batches of one line.
    """
    target = results.scan.targets[cut_index]
    line = results.line(int(row[0]), int(record["states"][0]))
    faults: list[Fault]

    if np.isfinite(record["ppt_at"][0]):
        state = spectra(target, *line.at(record["ppt_at"]))
        not_ppt, _ = ppt_faults(target, state.matrices, state.deltas, np.ones(1, bool), exact)
        faults = [(~state.physical, "it is not a state"), not_ppt]
        yield "ppt_at", Verdict.PPT, first_reason(faults, 0)

    proved_at = np.full(1, np.nan)  # the last threshold for fewer copies, if it was proved
    for n, level in enumerate(levels_of(record), start=1):
        if np.isfinite(level["threshold"][0]):
            state = spectra(target, *line.at(level["threshold"]))
            claims = Claims(
                rhos=target.cut.regroup(state.matrices, target.parties),
                deltas=state.deltas,
                target=target,
                copies=n,
                x=level["margin"].clip(0),
                witness=results.witness(cut_index, row, n),
                inherited=level["threshold"] == proved_at,
            )
            faults = [(~state.physical, "it is not a state")]
            faults += witness_faults(claims, exact)
            reason = first_reason(faults, 0)
            proved_at = np.full(1, np.nan) if reason else level["threshold"]
            yield f"threshold, copies={n}", Verdict.DISTILLABLE, reason

        if np.isfinite(level["undistillable_at"][0]):
            state = spectra(target, *line.at(level["undistillable_at"]))
            no_weak_key = np.zeros(1, int)
            stored = [np.array([n]), level["certificate"], no_weak_key]
            faults = [(~state.physical, "it is not a state")]
            faults += certificate_faults(results, target, state.matrices, state.deltas, stored, exact)
            yield f"undistillable_at, copies={n}", Verdict.UNDISTILLABLE, first_reason(faults, 0)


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


def _count(outcome: Verification, verdict: Verdict) -> None:
    if verdict == Verdict.PPT:
        outcome.ppt += 1
    elif verdict == Verdict.DISTILLABLE:
        outcome.distillable += 1
    else:
        outcome.undistillable += 1


def check_lines(results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, outcome: Verification) -> None:
    scan = results.scan
    records = results.records(cut_index, rows)
    changed = edge_columns(scan, rows, records)["seal"] != results.rows("seal", cut_index, rows)
    for place, row in enumerate(rows):
        where = scan.grid.describe(row)
        if scan.has_cut_axis:
            where += f", cut={scan.targets[cut_index].cut.label}"
        states_key = int(records["states"][place])
        if states_key != NO_KEY:
            intact = states_key in results.attachments and key_of(results.attachments[states_key]) == states_key
            changed[place] |= not intact
        if _has_impossible_precision(results, row, states_key):
            add_failure(outcome, f"{where}: {IMPOSSIBLE_PRECISION}")
        elif not scan.calls_function or states_key in results.attachments:
            this_line = slice(place, place + 1)
            for name, verdict, reason in _reported_values(
                results, cut_index, rows[this_line], records[this_line], exact
            ):
                if reason:
                    add_failure(outcome, f"{where}, {name}: {reason}")
                else:
                    _count(outcome, verdict)
        if changed[place]:
            add_failure(outcome, f"{where}: its numbers were changed after the scan")
