"""How large an error the witnesses in a result file survive."""

import numpy as np

from ..answers.near_proofs import finer_precision_helps
from ..model.records import Verdict, is_clearly_positive
from ..referee.witnesses.ruling import witness_radii
from ..states.sources.source import from_pairs
from ..store.results import ResultFile
from .review import by_point, review

RADIUS_NUMBERS = 2**16  # amplitudes or matrix entries handled at a time


def stored_witness_radii(results: ResultFile, cut_index: int, rows: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """Of the witnesses of these ascending rows, each for its number of copies. NaN where that would take long."""
    scan = results.scan
    target = scan.targets[cut_index]
    radii = np.full(len(rows), np.nan)
    for n in np.unique(copies).tolist():
        if target.is_large(n) or scan.keep == "none":
            continue
        step = max(1, RADIUS_NUMBERS // scan.source.order ** max(2, n))
        for stretch in np.unique(rows[copies == n] // step).tolist():
            places = np.flatnonzero((copies == n) & (rows // step == stretch))
            span = np.arange(rows[places[0]], rows[places[-1]] + 1)
            a, b = (from_pairs(part[rows[places] - span[0]]) for part in results.witness(cut_index, span, n)[2:])
            kept = np.isfinite(a).all(axis=(1, 2))
            if kept.any():
                rhos = target.cut.regroup(scan.source.states(scan.grid, rows[places[kept]])[0], target.parties)
                radii[places[kept]] = witness_radii(rhos, target.dims, n, a[kept], b[kept])
    return radii


def too_coarse_for_witness(results: ResultFile, cut_index: int) -> np.ndarray:
    """For each point: it has a witness that would be a proof for a smaller δ."""
    scan = results.scan
    positive = is_clearly_positive(by_point(results, "margin")[:, cut_index], scan.source.order)
    undecided = by_point(results, "verdict")[:, cut_index] == Verdict.UNDECIDED
    unproved = positive & undecided & ~review(results).refused[:, cut_index, None]
    rows = np.flatnonzero(unproved.any(axis=1))
    radii = stored_witness_radii(results, cut_index, rows, unproved[rows].argmax(axis=1) + 1)
    too_coarse = np.zeros(len(unproved), bool)
    step = max(1, RADIUS_NUMBERS // scan.source.order**2)
    for first in range(0, len(rows), step):
        batch = slice(first, first + step)
        too_coarse[rows[batch]] = finer_precision_helps(*scan.source.states(scan.grid, rows[batch]), radii[batch])
    return too_coarse
