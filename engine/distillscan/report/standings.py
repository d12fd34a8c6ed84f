"""What a result file claims, and its closing words."""

from dataclasses import replace

import numpy as np

from ..direct.claims import EdgeClaims, Prospect, Tally
from ..direct.conclusion import of_tally
from ..direct.edge_conclusion import of_edges
from ..direct.phrases import IN_SCAN_FILE
from ..direct.prospects import lines_open_for_squares, open_for_squares, prospect_of, prospects_among
from ..model.records import Verdict, is_clearly_positive
from ..model.scope import MERE_ROUNDING, Scope, ppt_scopes
from ..referee.ppt import proved_scopes
from ..store.results import ResultFile

BATCH_NUMBERS = 2**19  # matrix entries handled at a time

FIRST_FORMAT_WITH_SQUARES = 3


def by_point(results: ResultFile, name: str) -> np.ndarray:
    """A dataset with the shape (points, cuts, copies). The last axis has length one if it has no copies."""
    return results[name].reshape(results.scan.grid.size, len(results.scan.targets), -1)


def ppt_scopes_in(results: ResultFile, cut_index: int) -> np.ndarray:
    """For each point. An earlier release had a laxer rule, so the referee sees those that are NPT as given."""
    scan = results.scan
    scopes = np.full(scan.grid.size, Scope.NONE, np.int8)
    lowest = by_point(results, "min_pt_eigenvalue")[:, cut_index, 0]
    marked = np.flatnonzero(by_point(results, "verdict")[:, cut_index, 0] == Verdict.PPT)
    step = max(1, BATCH_NUMBERS // scan.source.order**2)
    for first in range(0, len(marked), step):
        rows = marked[first : first + step]
        deltas = scan.source.precisions(scan.grid, rows)
        scopes[rows] = ppt_scopes(lowest[rows], deltas, scan.source.order)
        doubtful = rows[scan.source.order**0.5 * lowest[rows] < -deltas]
        if len(doubtful):
            scopes[doubtful] = proved_scopes(scan.targets[cut_index], *scan.source.states(scan.grid, doubtful))
    return scopes


def _coarsest_precision(results: ResultFile) -> float:
    if not results.scan.calls_function:
        return results.scan.source.coarsest_precision
    kept = (results.attachments[key] for key in results["certificate/states"].ravel().tolist() if key)
    return max((float(states["precisions"].max()) for states in kept), default=0.0)


def _too_coarse(results: ResultFile, verdicts: np.ndarray) -> np.ndarray:
    """For each point and cut: something was found that would be a proof for a smaller δ."""
    scan = results.scan
    unproved = is_clearly_positive(by_point(results, "margin"), scan.source.order) & (verdicts == Verdict.UNDECIDED)
    too_coarse = unproved.any(axis=2)
    if scan.search.prove:
        too_coarse |= by_point(results, "certificate/weak")[..., 0] != 0
    return too_coarse


def tally_of(results: ResultFile) -> Tally:
    scan = results.scan
    verdicts = by_point(results, "verdict")
    scopes = np.stack([ppt_scopes_in(results, cut_index) for cut_index in range(len(scan.targets))], axis=1)
    return Tally.of(verdicts, scopes, _too_coarse(results, verdicts), _coarsest_precision(results))


def _has_had_squares(results: ResultFile) -> bool:
    return bool(results.attrs["format_version"] >= FIRST_FORMAT_WITH_SQUARES)


def _prospects_of_points(results: ResultFile) -> list[Prospect]:
    scan = results.scan
    if not (scan.search.prove and results.complete):
        return []
    verdicts = by_point(results, "verdict")
    too_coarse = _too_coarse(results, verdicts)
    prospects = []
    for cut_index, target in enumerate(scan.targets):
        for row, copies in open_for_squares(verdicts[:, cut_index] == Verdict.UNDECIDED, too_coarse[:, cut_index]):
            (matrix,), (delta,) = scan.source.states(scan.grid, np.array([row]))
            prospects.append(prospect_of(target, matrix, delta, copies, _has_had_squares(results)))
    return prospects_among(prospects)


def _with_prospects(results: ResultFile, cut_index: int, edges: EdgeClaims) -> EdgeClaims:
    if not results.scan.search.prove:
        return edges
    prospects = []
    for row, copies in lines_open_for_squares(edges):
        states_key = int(results.rows("certificate/states", cut_index, np.array([row]))[0])
        (matrix,), (delta,) = results.line(row, states_key).at(edges.distillable_at[row, [copies - 1]])
        prospects.append(prospect_of(results.scan.targets[cut_index], matrix, delta, copies, _has_had_squares(results)))
    return replace(edges, prospects=tuple(prospects_among(prospects)))


def edge_claims_of(results: ResultFile, cut_index: int) -> EdgeClaims:
    def column(name: str) -> np.ndarray:
        return by_point(results, name)[:, cut_index]

    return EdgeClaims(
        vary=results.scan.search.vary or ("", 0.0, 0.0),
        distillable_at=column("threshold"),
        undistillable_at=column("undistillable_at"),
        ppt_at=column("ppt_at"),
        at_all_tried=(column("verdict") == Verdict.DISTILLABLE) & (column("crossings") == 0),
        changes=column("crossings"),
        coarse=_coarsest_precision(results) >= MERE_ROUNDING,
    )


def conclusion(results: ResultFile) -> str:
    scan = results.scan
    if not scan.search.vary:
        prospects = _prospects_of_points(results)
        return of_tally(tally_of(results), "point", scan.targets, IN_SCAN_FILE, results.complete, prospects)
    if not results.complete:
        return "Only the values of the finished lines are proved. Next, run the scan again to finish the rest."
    cuts = [
        (target, _with_prospects(results, cut_index, edge_claims_of(results, cut_index)))
        for cut_index, target in enumerate(scan.targets)
    ]
    return of_edges(cuts, IN_SCAN_FILE)
