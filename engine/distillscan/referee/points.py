"""Proving each verdict at a scan's grid points again."""

import numpy as np

from ..model.records import Verdict
from ..store.results import ResultFile
from ..store.seal import seal
from ..store.writer import PROOF_DATASETS, SEALED_NAMES, sealed_with_proofs
from .certificate_claims import certificate_faults
from .state_claims import ppt_faults, spectra
from .stored_numbers import IMPOSSIBLE_PRECISION, SAME_EIGENVALUE, impossible_precisions, is_negativity
from .verification import Fault, Verification, add_failure, first_reason
from .witness_claims import Claims, witness_faults


def _spectrum_faults(
    results: ResultFile,
    cut_index: int,
    rows: np.ndarray,
    matrices: np.ndarray,
    lowest: np.ndarray,
    verdicts: np.ndarray,
) -> tuple[Fault, Fault]:
    """A point that is unphysical or pending may leave these numbers blank, and one marked ppt has no negativity."""
    judged = (verdicts >= Verdict.PPT).any(axis=1)

    stored_lowest = results.rows("min_pt_eigenvalue", cut_index, rows)
    lowest_agrees = abs(lowest - stored_lowest) <= SAME_EIGENVALUE
    wrong_lowest = ~lowest_agrees & (judged | ~np.isnan(stored_lowest))

    negativity = results.rows("negativity", cut_index, rows)
    negativity_agrees = is_negativity(results.scan.targets[cut_index], matrices, negativity)
    negativity_agrees |= (negativity == 0) & (verdicts == Verdict.PPT).any(axis=1)
    wrong_negativity = ~negativity_agrees & (judged | ~np.isnan(negativity))
    return (
        (wrong_lowest, "its state is not the one that was searched"),
        (wrong_negativity, "its negativity is not that of its state"),
    )


def check_points(results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, outcome: Verification) -> None:
    """A point that fails is reported once for each copy number, with the first of its faults."""
    scan = results.scan
    target = scan.targets[cut_index]
    cut_suffix = f", cut={target.cut.label}" if scan.has_cut_axis else ""

    # What does not depend on the number of copies.
    states = scan.source.states(scan.grid, rows)
    matrices, deltas, lowest, physical = spectra(target, *states)
    rhos = target.cut.regroup(matrices, target.parties)
    numbers = {name: results.rows(name, cut_index, rows) for name in (*SEALED_NAMES, "seal")}
    wrong_state, wrong_negativity = _spectrum_faults(results, cut_index, rows, matrices, lowest, numbers["verdict"])
    imprecise = np.zeros(len(rows), bool)
    if not scan.source.has_formula:
        imprecise = impossible_precisions(*states)
    sealed_for_point = list(scan.grid.coordinates(rows).values())
    certified_up_to = np.zeros(len(rows), int)
    faults_of_certificates: list[Fault] = []
    if scan.search.prove:
        stored = [results.rows(name, cut_index, rows) for name in PROOF_DATASETS.values()]
        certified_up_to, _, _ = stored
        sealed_for_point += sealed_with_proofs(scan, rows, stored)
        faults_of_certificates += certificate_faults(results, target, matrices, deltas, stored, exact)
    ever_ppt = (numbers["verdict"] == Verdict.PPT).any(axis=1)
    (not_ppt, why_not_ppt), rests_on_precision = ppt_faults(target, matrices, deltas, ever_ppt, exact)

    proved_distillable = np.zeros(len(rows), bool)  # for one copy fewer
    for n in range(1, scan.search.copies + 1):
        level = {name: values[:, n - 1] for name, values in numbers.items()}
        witness = results.witness(cut_index, rows, n)
        distillable = level["verdict"] == Verdict.DISTILLABLE
        undistillable = level["verdict"] == Verdict.UNDISTILLABLE
        ppt = level["verdict"] == Verdict.PPT

        faults = [
            (imprecise, IMPOSSIBLE_PRECISION),
            ((distillable | ppt | undistillable) & ~physical, "it is not a state"),
            (ppt & not_ppt, why_not_ppt),
        ]
        if not witness:
            faults.append((distillable, 'the scan kept no witness (keep = "none")'))
        faults.append((undistillable & (certified_up_to < n), "no certificate covers this many copies"))
        for is_faulty, reason in faults_of_certificates:
            if n == 1:  # here it is reported whatever the verdict
                faults.append((is_faulty, reason))
            else:
                faults.append((is_faulty & undistillable, reason))
        if witness and distillable.any():
            claims = Claims(
                rhos=rhos[distillable],
                deltas=deltas[distillable],
                target=target,
                copies=n,
                x=level["x"][distillable],
                witness=[part[distillable] for part in witness],
                inherited=proved_distillable[distillable],
            )
            for is_faulty, reason in witness_faults(claims, exact):
                faulty_rows = rows[distillable][is_faulty]
                faults.append((np.isin(rows, faulty_rows), reason))
        faults.append(wrong_state)
        sealed = [*sealed_for_point, *(level[name] for name in SEALED_NAMES), *witness]
        faults.append((seal(len(rows), sealed) != level["seal"], "its numbers were changed after the scan"))
        faults.append(wrong_negativity)

        failed = np.any([is_faulty for is_faulty, _ in faults], axis=0)
        for point in np.flatnonzero(failed).tolist():
            where = f"{scan.grid.describe(rows[point])}{cut_suffix}, copies={n}"
            add_failure(outcome, f"{where}: {first_reason(faults, point)}")
        proved_distillable = distillable & ~failed
        outcome.distillable += int(proved_distillable.sum())
        outcome.undistillable += int((undistillable & ~failed).sum())
        outcome.ppt += int((ppt & ~failed).sum())
        outcome.ppt_within_precision += int((ppt & ~failed & rests_on_precision).sum())
