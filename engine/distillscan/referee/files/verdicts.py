"""Proving each `distillable` and `ppt` at a scan's grid points again."""

import numpy as np

from ...model.questions.proofs import PROOFS
from ...model.records import Verdict, possible_verdicts
from ...model.scan import Scan
from ...model.scope import Scope
from ..ppt import ppt_candidates
from ..verification import Fault
from .batch import StoredBatch
from .stored_numbers import IMPOSSIBLE_PRECISION, SAME_EIGENVALUE, impossible_precisions, is_negativity
from .stored_proofs import witness_faults


def seconds(scan: Scan) -> float:
    order = scan.source.order
    return 1e-7 * order**3 + 2e-8 * scan.search.copies * order ** (scan.search.copies + 1)


def _spectrum_faults(batch: StoredBatch) -> list[Fault]:
    """A point that is unphysical or pending may leave these numbers blank, and one marked ppt has no negativity."""
    verdicts = batch.values("verdict")
    judged = (verdicts >= Verdict.PPT).any(axis=1)
    matrices, _ = batch.states
    matrices = np.where((abs(matrices) < 1e100).all(axis=(1, 2), keepdims=True), matrices, 0)

    stored_lowest = batch.values("min_pt_eigenvalue")
    _, lowest = ppt_candidates(batch.target, matrices)
    lowest_agrees = abs(lowest - stored_lowest) <= SAME_EIGENVALUE
    wrong_lowest = ~lowest_agrees & (judged | ~np.isnan(stored_lowest))

    negativity = batch.values("negativity")
    negativity_agrees = is_negativity(batch.target, matrices, negativity)
    negativity_agrees |= (negativity == 0) & (verdicts == Verdict.PPT).any(axis=1)
    wrong_negativity = ~negativity_agrees & (judged | ~np.isnan(negativity))
    return [
        (wrong_lowest, "its state is not the one that was searched"),
        (wrong_negativity, "its negativity is not that of its state"),
    ]


def check(batch: StoredBatch) -> None:
    referee = batch.referee
    matrices, deltas = batch.states
    rhos = batch.target.cut.regroup(matrices, batch.target.parties)
    imprecise = impossible_precisions(matrices, deltas)
    faults_of_spectrum = _spectrum_faults(batch)
    faults_of_ppt = referee.on_ppt((batch.values("verdict") == Verdict.PPT).any(axis=1))
    rests_on_precision = np.isin(referee.claims.ppt_scopes, (Scope.SOME_MATRIX, Scope.AS_GIVEN))
    known_verdicts = possible_verdicts(PROOFS in batch.scan.search.questions)

    for n, verdicts in enumerate(batch.values("verdict").T, start=1):
        distillable = verdicts == Verdict.DISTILLABLE
        ppt = verdicts == Verdict.PPT
        unphysical = verdicts == Verdict.UNPHYSICAL
        faults = [
            (imprecise, IMPOSSIBLE_PRECISION),
            (unphysical & referee.hypotheses.hold_clearly, "it is marked unphysical, but it is a state"),
            *((is_faulty & ppt, reason) for is_faulty, reason in faults_of_ppt),
            (~np.isin(verdicts, known_verdicts), "its verdict is none that this scan can give"),
            *witness_faults(referee, distillable, n, rhos, batch.values("x")[:, n - 1], batch.witnesses[n - 1]),
        ]
        part = f"copies={n}"
        batch.fail(part, faults)
        batch.fail_last(part, faults_of_spectrum)
        batch.count(part, "distillable", distillable)
        batch.count(part, "ppt", ppt)
        batch.count(part, "ppt_within_precision", ppt & rests_on_precision)
    batch.audit.note(batch.cut_index, batch.rows, "ppt_scopes", referee.claims.ppt_scopes)
