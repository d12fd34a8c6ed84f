"""What a result file claims, and its closing words."""

from dataclasses import replace

import numpy as np

from ..answers.cost_estimates import cost_estimate_of, lines_open_for_squares, open_for_squares, prospects_among
from ..model.records import Verdict
from ..model.scope import MERE_ROUNDING, Scope
from ..store.results import ResultFile
from ..wording.claims import CostEstimate, EdgeClaims, Summary
from ..wording.conclusion import of_states
from ..wording.edge_conclusion import of_edges
from ..wording.phrases import IN_SCAN_FILE
from .radii import too_coarse_for_witness, unproved_margins
from .review import by_point, review

FIRST_FORMAT_WITH_SQUARES = 3


def _coarsest_precision(results: ResultFile) -> float:
    if not results.scan.calls_function:
        return results.scan.source.coarsest_precision
    kept = (results.attachments[key] for key in results["certificate/states"].ravel().tolist() if key)
    return max((float(states["precisions"].max()) for states in kept), default=0.0)


def _too_coarse(results: ResultFile) -> np.ndarray:
    """For each point and cut: something was found that would be a proof for a smaller δ."""
    scan = results.scan
    too_coarse = np.stack([too_coarse_for_witness(results, index) for index in range(len(scan.targets))], axis=1)
    if scan.search.proof_copies:
        too_coarse |= by_point(results, "certificate/weak")[..., 0] != 0
    return too_coarse


def tally_of(results: ResultFile) -> Summary:
    basis, refused, scopes, _ = review(results)
    verdicts = by_point(results, "verdict")
    verdicts[refused] = Verdict.PPT  # without a scope, that stands for any refused verdict
    scopes = np.where(refused, Scope.NONE, scopes)
    error_is_unknown = results.scan.source.error_is_unknown
    return Summary.of(verdicts, scopes, _too_coarse(results), _coarsest_precision(results), error_is_unknown, basis)


def _has_had_squares(results: ResultFile) -> bool:
    return bool(results.attrs["format_version"] >= FIRST_FORMAT_WITH_SQUARES)


def _prospects_of_points(results: ResultFile) -> list[CostEstimate]:
    scan = results.scan
    if not (scan.search.proof_copies and results.complete):
        return []
    verdicts = by_point(results, "verdict")
    too_coarse = _too_coarse(results)
    estimates = []
    for cut_index, target in enumerate(scan.targets):
        not_sought = too_coarse[:, cut_index] | unproved_margins(results, cut_index).any(axis=1)
        for row, copies in open_for_squares(verdicts[:, cut_index] == Verdict.UNDECIDED, not_sought):
            (matrix,), (delta,) = scan.source.states(scan.grid, np.array([row]))
            estimates.append(cost_estimate_of(target, matrix, delta, copies, _has_had_squares(results)))
    return prospects_among(estimates)


def _with_prospects(results: ResultFile, cut_index: int, edges: EdgeClaims) -> EdgeClaims:
    if not results.scan.search.proof_copies:
        return edges
    estimates = []
    for row, copies in lines_open_for_squares(edges):
        states_key = int(results.rows("certificate/states", cut_index, np.array([row]))[0])
        (matrix,), (delta,) = results.line(row, states_key).at(edges.distillable_at[row, [copies - 1]])
        estimates.append(
            cost_estimate_of(results.scan.targets[cut_index], matrix, delta, copies, _has_had_squares(results))
        )
    return replace(edges, estimates=tuple(prospects_among(estimates)))


def edge_claims_of(results: ResultFile, cut_index: int, vary: tuple[str, float, float]) -> EdgeClaims:
    def column(name: str) -> np.ndarray:
        return by_point(results, name)[:, cut_index]

    return EdgeClaims(
        vary=vary,
        distillable_at=column("threshold"),
        undistillable_at=column("undistillable_at"),
        ppt_at=column("ppt_at"),
        at_all_tried=(column("verdict") == Verdict.DISTILLABLE) & (column("crossings") == 0),
        changes=column("crossings"),
        coarse=_coarsest_precision(results) >= MERE_ROUNDING,
        error_is_unknown=results.scan.source.error_is_unknown,
        basis=review(results).basis,
        all_tried_is_proved=False,
    )


def conclusion_of_points(results: ResultFile) -> str:
    estimates = _prospects_of_points(results)
    return of_states(tally_of(results), "point", results.scan.targets, IN_SCAN_FILE, results.complete, estimates)


def conclusion_of_lines(results: ResultFile, vary: tuple[str, float, float]) -> str:
    if not results.complete:
        return "Only the finished lines have values. Next, run the scan again to finish the rest."
    cuts = [
        (target, _with_prospects(results, cut_index, edge_claims_of(results, cut_index, vary)))
        for cut_index, target in enumerate(results.scan.targets)
    ]
    text = of_edges(cuts, IN_SCAN_FILE)
    refused = np.count_nonzero(review(results).refused)
    if refused:
        text += f" {refused:,} line(s) do not pass the check, and are left out (`verify` says why)."
    return text


def conclusion(results: ResultFile) -> str:
    vary = results.scan.search.vary
    return conclusion_of_lines(results, vary) if vary else conclusion_of_points(results)
