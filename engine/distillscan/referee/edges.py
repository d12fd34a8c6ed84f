"""Proving each value of a threshold scan again."""

from collections.abc import Iterator

import numpy as np

from ..model.attachments import key_of
from ..model.records import levels_of
from ..store.edges import edge_columns
from ..store.results import ResultFile
from .claims import Claims, Fault, Verification, certificate_faults, ppt_faults, spectra, witness_faults
from .stored_numbers import IMPOSSIBLE_PRECISION, impossible_precisions


def _claims(
    results: ResultFile, cut_index: int, row: np.ndarray, record: np.ndarray, exact: bool
) -> Iterator[tuple[str, str, list[Fault]]]:
    """For each value that is reported: its name, the verdict that it stands for, and what is wrong with it."""
    target, line = results.scan.targets[cut_index], results.line(int(row[0]), int(record["states"][0]))
    if np.isfinite(record["ppt_at"][0]):
        state = spectra(target, *line.at(record["ppt_at"]))
        not_ppt, _ = ppt_faults(target, state.matrices, state.deltas, np.ones(1, bool), exact)
        yield "ppt_at", "ppt", [(~state.physical, "it is not a state"), not_ppt]
    proved_at = np.full(1, np.nan)
    for n, level in enumerate(levels_of(record), start=1):
        if np.isfinite(level["threshold"][0]):
            state = spectra(target, *line.at(level["threshold"]))
            basics = (
                target.cut.regroup(state.matrices, target.parties),
                state.deltas,
                target,
                n,
                level["margin"].clip(0),
            )
            claims = Claims(*basics, results.witness(cut_index, row, n), level["threshold"] == proved_at)
            faults = [(~state.physical, "it is not a state"), *witness_faults(claims, exact)]
            proved_at = np.where(any(bad[0] for bad, _ in faults), np.nan, level["threshold"])
            yield f"threshold, copies={n}", "distillable", faults
        if np.isfinite(level["undistillable_at"][0]):
            state, stored = (
                spectra(target, *line.at(level["undistillable_at"])),
                [np.array([n]), level["certificate"], np.zeros(1, int)],
            )
            faults = [
                (~state.physical, "it is not a state"),
                *certificate_faults(results, target, state.matrices, state.deltas, stored, exact),
            ]
            yield f"undistillable_at, copies={n}", "undistillable", faults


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


def check_lines(results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, outcome: Verification) -> None:
    scan, records = results.scan, results.records(cut_index, rows)
    changed = edge_columns(scan, rows, records)["seal"] != results.rows("seal", cut_index, rows)
    for place, row in enumerate(rows):
        where = scan.grid.describe(row) + f", cut={scan.targets[cut_index].cut.label}" * scan.has_cut_axis
        if key := int(records["states"][place]):
            changed[place] |= key not in results.attachments or key_of(results.attachments[key]) != key
        if _has_impossible_precision(results, row, key):
            outcome._fail(f"{where}: {IMPOSSIBLE_PRECISION}")
        elif not scan.calls_function or key in results.attachments:
            for name, verdict, faults in _claims(
                results, cut_index, rows[place : place + 1], records[place : place + 1], exact
            ):
                if reason := next((reason for bad, reason in faults if bad[0]), ""):
                    outcome._fail(f"{where}, {name}: {reason}")
                else:
                    setattr(outcome, verdict, getattr(outcome, verdict) + 1)
        if changed[place]:
            outcome._fail(f"{where}: its numbers were changed after the scan")
