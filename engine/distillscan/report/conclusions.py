"""What a result file claims, and its closing words."""

import numpy as np

from ..answers.cost_estimates import estimates_for_states, with_estimates
from ..states.sources.lines import StateLine
from ..store.results import ResultFile
from ..wording.claims import EdgeClaims, Summary, blank_outcomes
from ..wording.conclusion import of_states
from ..wording.edge_conclusion import of_edges
from ..wording.phrases import IN_SCAN_FILE
from .radii import too_coarse_for_witness
from .review import by_point, certified_copies, review

FIRST_FORMAT_WITH_SQUARES = 3


def _coarsest_precision(results: ResultFile) -> float:
    if not results.scan.calls_function:
        return results.scan.source.coarsest_precision
    kept = (results.attachments[key] for key in results["certificate/states"].ravel().tolist() if key)
    return max((float(states["precisions"].max()) for states in kept), default=0.0)


def _outcomes(results: ResultFile) -> np.ndarray:
    scan = results.scan
    outcomes = blank_outcomes((scan.grid.size, len(scan.targets)), scan.search.copies)
    outcomes["verdicts"] = by_point(results, "verdict")
    outcomes["refused"] = review(results).refused
    outcomes["ppt_scope"] = review(results).ppt_scopes
    for cut_index in range(len(scan.targets)):
        outcomes["too_coarse"][:, cut_index] = too_coarse_for_witness(results, cut_index)
    if scan.search.proof_copies:
        outcomes["too_coarse"] |= by_point(results, "certificate/weak")[..., 0] != 0
        outcomes["undistillable_up_to"] = certified_copies(results)
    return outcomes


def _has_had_squares(results: ResultFile) -> bool:
    return bool(results.attrs["format_version"] >= FIRST_FORMAT_WITH_SQUARES)


def conclusion_of_points(results: ResultFile) -> str:
    scan = results.scan

    def state_at(row: int) -> tuple[np.ndarray, float]:
        (matrix,), (delta,) = scan.source.states(scan.grid, np.array([row]))
        return matrix, delta

    outcomes = _outcomes(results)
    summary = Summary.of(outcomes, _coarsest_precision(results), scan.source.error_is_unknown, review(results).basis)
    estimates = []
    if results.complete:
        margins = by_point(results, "margin")
        estimates = estimates_for_states(scan.targets, outcomes, margins, state_at, _has_had_squares(results))
    return of_states(summary, "point", scan.targets, IN_SCAN_FILE, results.complete, estimates)


def _edge_claims(results: ResultFile, cut_index: int, vary: tuple[str, float, float]) -> EdgeClaims:
    def line_at(row: int) -> StateLine:
        (states_key,) = results.rows("certificate/states", cut_index, np.array([row]))
        return results.line(row, int(states_key))

    edges = EdgeClaims.of(
        lambda name: by_point(results, name)[:, cut_index],
        vary,
        _coarsest_precision(results),
        error_is_unknown=results.scan.source.error_is_unknown,
        basis=review(results).basis,
        all_tried_is_proved=False,
    )
    return with_estimates(edges, results.scan.targets[cut_index], line_at, _has_had_squares(results))


def conclusion_of_lines(results: ResultFile, vary: tuple[str, float, float]) -> str:
    if not results.complete:
        return "Only the finished lines have values. Next, run the scan again to finish the rest."
    cuts = [(target, _edge_claims(results, index, vary)) for index, target in enumerate(results.scan.targets)]
    text = of_edges(cuts, IN_SCAN_FILE)
    refused = np.count_nonzero(review(results).refused)
    if refused:
        text += f" {refused:,} line(s) do not pass the check, and are left out (`verify` says why)."
    return text
