"""Proving each claim at a scan's grid points again."""

import numpy as np

from ...model.records import Verdict, possible_verdicts
from ...model.scope import MERE_ROUNDING, Scope
from ...store.results import ResultFile
from ...store.seal import seal
from ...store.writer import PROOF_DATASETS, RATE_DATASETS, SEALED_NAMES, sealed_with_proofs
from ..claims import Referee
from ..ppt import ppt_candidates
from ..verification import BROKEN_SEAL, Audit, Fault, first_reason
from .stored_numbers import IMPOSSIBLE_PRECISION, SAME_EIGENVALUE, impossible_precisions, is_negativity
from .stored_proofs import Attached, certificate_faults, witness_faults


def _spectrum_faults(
    results: ResultFile, cut_index: int, rows: np.ndarray, matrices: np.ndarray, verdicts: np.ndarray
) -> tuple[Fault, Fault]:
    """A point that is unphysical or pending may leave these numbers blank, and one marked ppt has no negativity."""
    target = results.scan.targets[cut_index]
    judged = (verdicts >= Verdict.PPT).any(axis=1)
    matrices = np.where((abs(matrices) < 1e100).all(axis=(1, 2), keepdims=True), matrices, 0)

    stored_lowest = results.rows("min_pt_eigenvalue", cut_index, rows)
    _, lowest = ppt_candidates(target, matrices)
    lowest_agrees = abs(lowest - stored_lowest) <= SAME_EIGENVALUE
    wrong_lowest = ~lowest_agrees & (judged | ~np.isnan(stored_lowest))

    negativity = results.rows("negativity", cut_index, rows)
    negativity_agrees = is_negativity(target, matrices, negativity)
    negativity_agrees |= (negativity == 0) & (verdicts == Verdict.PPT).any(axis=1)
    wrong_negativity = ~negativity_agrees & (judged | ~np.isnan(negativity))
    return (
        (wrong_lowest, "its state is not the one that was searched"),
        (wrong_negativity, "its negativity is not that of its state"),
    )


def _check_rates(
    results: ResultFile, cut_index: int, rows: np.ndarray, referee: Referee, deltas: np.ndarray, audit: Audit
) -> None:
    """A point without either bound claims nothing."""
    lower, upper, protocol_keys, sigma_keys = (results.rows(name, cut_index, rows) for name in RATE_DATASETS.values())
    claimed = ~(np.isnan(lower) & np.isnan(upper))
    protocols = Attached.of(results, protocol_keys)
    sigmas = Attached.of(results, sigma_keys)
    faults: list[Fault] = []
    for name, keys, attached in [("protocol", protocol_keys, protocols), ("sigma", sigma_keys, sigmas)]:
        faults.append((claimed & attached.missing & (keys != 0), f"the file does not hold its {name}"))
        faults.append((claimed & attached.changed, f"its {name} was changed after the scan"))
    intact = ~np.any([is_faulty for is_faulty, _ in faults], axis=0)
    faults += referee.on_rates(claimed & intact, protocols.attachments, sigmas.attachments)

    claims = referee.claims
    rounds_to_zero = (claims.ppt_scopes != Scope.NONE) & (deltas < MERE_ROUNDING) & (upper == 0)
    for point in np.flatnonzero(claimed).tolist():
        reason = first_reason(faults, point)
        if not reason and not 0 <= lower[point] <= claims.ebits_lower[point]:
            reason = f"its protocol proves {claims.ebits_lower[point]:.12g} ebits, not {lower[point]:.12g}"
        if not reason and not (upper[point] >= claims.ebits_upper[point] or rounds_to_zero[point]):
            reason = (
                f"its upper bound is proved for {claims.ebits_upper[point]:.12g} ebits, not for {upper[point]:.12g}"
            )
        if reason:
            audit.refuse(cut_index, rows[point], "rate", reason)
        elif upper[point] < claims.ebits_upper[point]:
            audit.outcome.rates += 1
            audit.outcome.rates_up_to_rounding += 1
        else:
            audit.outcome.rates += 1


def check_points(results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, audit: Audit) -> None:
    """A point that fails is reported once for each copy number, with the first of its faults."""
    scan = results.scan
    target = scan.targets[cut_index]
    outcome = audit.outcome

    # What does not depend on the number of copies.
    matrices, deltas = scan.source.states(scan.grid, rows)
    rhos = target.cut.regroup(matrices, target.parties)
    referee = Referee(target, matrices, deltas, exact)
    numbers = {name: results.rows(name, cut_index, rows) for name in (*SEALED_NAMES, "seal")}
    wrong_state, wrong_negativity = _spectrum_faults(results, cut_index, rows, matrices, numbers["verdict"])
    imprecise = impossible_precisions(matrices, deltas)
    sealed_for_point = list(scan.grid.coordinates(rows).values())
    certified_up_to = np.zeros(len(rows), int)
    faults_of_certificates: list[Fault] = []
    if scan.search.prove:
        stored = [results.rows(name, cut_index, rows) for name in PROOF_DATASETS.values()]
        certified_up_to, keys, weak_keys = stored
        sealed_for_point += sealed_with_proofs(scan, rows, stored)
        faults_of_certificates = certificate_faults(results, referee, certified_up_to, keys)
        changed = Attached.of(results, weak_keys).changed
        faults_of_certificates.append((changed, "its certificate was changed after the scan"))
    faults_of_ppt = referee.on_ppt((numbers["verdict"] == Verdict.PPT).any(axis=1))
    rests_on_precision = np.isin(referee.claims.ppt_scopes, (Scope.SOME_MATRIX, Scope.AS_GIVEN))

    for n in range(1, scan.search.copies + 1):
        n_copy = {name: values[:, n - 1] for name, values in numbers.items()}
        witness = results.witness(cut_index, rows, n)
        distillable = n_copy["verdict"] == Verdict.DISTILLABLE
        undistillable = n_copy["verdict"] == Verdict.UNDISTILLABLE
        ppt = n_copy["verdict"] == Verdict.PPT
        unphysical = n_copy["verdict"] == Verdict.UNPHYSICAL

        faults = [
            (imprecise, IMPOSSIBLE_PRECISION),
            (unphysical & referee.hypotheses.hold_clearly, "it is marked unphysical, but it is a state"),
            *((is_faulty & ppt, reason) for is_faulty, reason in faults_of_ppt),
            (undistillable & (certified_up_to < n), "no certificate covers this many copies"),
            (~np.isin(n_copy["verdict"], possible_verdicts(scan.search.prove)), "its verdict is none that we know"),
        ]
        concerned = undistillable | (n == 1)  # there a certificate's fault is reported whatever the verdict
        faults += [(is_faulty & concerned, reason) for is_faulty, reason in faults_of_certificates]
        faults += witness_faults(referee, distillable, n, rhos, n_copy["x"], witness)
        faults.append(wrong_state)
        sealed = [*sealed_for_point, *(n_copy[name] for name in SEALED_NAMES), *witness]
        faults.append((seal(len(rows), sealed) != n_copy["seal"], BROKEN_SEAL))
        faults.append(wrong_negativity)

        failed = np.any([is_faulty for is_faulty, _ in faults], axis=0)
        for point in np.flatnonzero(failed).tolist():
            audit.refuse(cut_index, rows[point], f"copies={n}", first_reason(faults, point))
        outcome.distillable += int((distillable & ~failed).sum())
        outcome.undistillable += int((undistillable & ~failed).sum())
        outcome.ppt += int((ppt & ~failed).sum())
        outcome.ppt_within_precision += int((ppt & ~failed & rests_on_precision).sum())
    if scan.search.rate_copies:
        _check_rates(results, cut_index, rows, referee, deltas, audit)
    audit.accept(cut_index, rows, referee.claims)
