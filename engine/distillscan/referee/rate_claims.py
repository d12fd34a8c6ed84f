"""The bounds on a rate that are reported, and what can be wrong with those in a file."""

import numpy as np

from ..model.attachments import NO_KEY, key_of
from ..model.rates import Recipe, Sigma
from ..model.records import Verdict
from ..model.scope import MERE_ROUNDING
from ..store.results import ResultFile
from ..store.writer import RATE_DATASETS
from .entropy import Ball, gamma, norm
from .protocol import Performance, performance
from .rains import dimension_ceiling, upper_bound
from .verification import Verification, add_failure

# Reported bounds give away this much, so that a computer which rounds differently proves them too.
LOWER_SLACK = 1e-10  # relative
UPPER_SLACK = 2e-11  # ebits


def _padded(rho: np.ndarray, delta: float) -> Ball:
    return Ball(rho, delta + gamma(len(rho)) * norm(rho))


def reported_performance(rho: np.ndarray, delta: float, dims: tuple[int, int], recipe: Recipe) -> Performance:
    proved = performance(_padded(rho, delta), dims, recipe)
    return proved._replace(rate=proved.rate * (1 - LOWER_SLACK))


def reported_upper(rho: np.ndarray, delta: float, dims: tuple[int, int], sigma: Sigma | None) -> float:
    proved = upper_bound(_padded(rho, delta), dims, sigma)
    return min(proved + UPPER_SLACK, dimension_ceiling(dims)) if proved else 0.0


def is_ppt_up_to_rounding(verdict: int, delta: float) -> bool:
    """Then the rate is given as 0, in the sense of that verdict."""
    return verdict == Verdict.PPT and delta < MERE_ROUNDING


def _fault(
    results: ResultFile, states: Ball, dims: tuple[int, int], verdict: int, stored: dict[str, np.ndarray]
) -> str:
    """What is wrong with one point's bounds; empty if nothing is."""
    evidence = {}
    for field in ("protocol", "sigma"):
        key = int(stored[field])
        if key == NO_KEY:
            continue
        if key not in results.attachments:
            return f"the file does not hold its {field}"
        evidence[field] = results.attachments[key]
        if key_of(evidence[field]) != key:
            return f"its {field} was changed after the scan"
    lower = 0.0
    if "protocol" in evidence:
        lower = performance(states, dims, Recipe.from_attachment(evidence["protocol"])).rate
    if not 0 <= stored["ebits_lower"] <= lower:
        return f"its protocol proves {lower:.12g} ebits, not {stored['ebits_lower']:.12g}"
    upper = 0.0
    if not is_ppt_up_to_rounding(verdict, states.radius):
        sigma = Sigma.from_attachment(evidence["sigma"]) if "sigma" in evidence else None
        upper = upper_bound(states, dims, sigma)
    if not stored["ebits_upper"] >= upper:
        return f"its upper bound is proved for {upper:.12g} ebits, not for {stored['ebits_upper']:.12g}"
    return ""


def check_rates(results: ResultFile, cut_index: int, rows: np.ndarray, outcome: Verification) -> None:
    """A point without either bound claims nothing. Its `ppt` verdict, if it has one, is checked elsewhere."""
    scan = results.scan
    target = scan.targets[cut_index]
    cut_suffix = f", cut={target.cut.label}" if scan.has_cut_axis else ""
    matrices, deltas = scan.source.states(scan.grid, rows)
    rhos = target.cut.regroup(matrices, target.parties)
    verdicts = results.rows("verdict", cut_index, rows)[:, 0]
    columns = {field: results.rows(name, cut_index, rows) for field, name in RATE_DATASETS.items()}
    claimed = ~(np.isnan(columns["ebits_lower"]) & np.isnan(columns["ebits_upper"]))
    for point in np.flatnonzero(claimed).tolist():
        fault = "it is not a state"
        if verdicts[point] >= Verdict.PPT and np.isfinite(rhos[point]).all() and 0 <= deltas[point] < np.inf:
            stored = {field: values[point] for field, values in columns.items()}
            fault = _fault(results, Ball(rhos[point], float(deltas[point])), target.dims, verdicts[point], stored)
        if fault:
            add_failure(outcome, f"{scan.grid.describe(rows[point])}{cut_suffix}, rate: {fault}")
        else:
            outcome.rates += 1
