"""Taking each point's best climb to full precision."""

import numpy as np

from ..kernels.witnesses.schmidt import balanced, schmidt_forms
from .problem import POLISH, Problem
from .starts import shaken

BRIEF = POLISH._replace(tolerance=1e-12, floor=0.05, evaluations=12)
NUDGE = 0.01  # enough to fall off a saddle, such as a real optimum that complex planes beat
FADING = (1e-7, 1e-3)  # a second Schmidt coefficient in this range is on its way to zero
LEAP = 30.0


def _rose(values: np.ndarray, before: np.ndarray, share: float, least: float = 0.0) -> np.ndarray:
    """By more than this share. Any value beats the −∞ of a degenerate start."""
    sizes = np.where(np.isfinite(before), abs(before), 0.0)
    return values > before + share * sizes + least


def _of_rank_two(problem: Problem, factors: np.ndarray) -> np.ndarray:
    """Balanced. A product vector has no planes, so it is nudged first."""
    starts = balanced(factors, problem.levels[0])
    is_product = ~np.isfinite(starts).all(axis=(1, 2, 3))
    if is_product.any():  # with random numbers of its own, so that the other points keep theirs
        nudged = shaken(np.random.default_rng(0), problem, factors, NUDGE)
        starts[is_product] = balanced(nudged[is_product], problem.levels[0])
    return starts


def polish(problem: Problem, factors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From factors (points, 1, D_A + D_B, 2) to the final (points, D_A + D_B, 2)."""
    factors = _of_rank_two(problem, factors)
    if problem.is_large:  # there every step counts, and a search's own precision is nearly enough
        return problem.climb(factors, BRIEF).factors[:, 0]
    ends = problem.climb(np.concatenate([factors, shaken(rng, problem, factors, NUDGE)], axis=1), POLISH)
    points = np.arange(len(problem))
    nudge_won = _rose(ends.values[:, 1], ends.values[:, 0], 1e-12)
    winners = nudge_won.astype(int)
    factors = ends.factors[points, winners]
    values = ends.values[points, winners]

    # On rank-deficient states the supremum may lie at a product vector. Climbs crawl there, so leap.
    while len(points):
        vectors, coefficients = schmidt_forms(factors[points], problem.levels[0])
        smaller = coefficients.min(axis=1, keepdims=True)
        fading = ((FADING[0] < smaller) & (smaller < FADING[1]))[:, 0]
        if not fading.any():
            break
        coefficients[coefficients == smaller] /= LEAP
        points = points[fading]
        leapt = (vectors * np.sqrt(coefficients)[:, None])[fading]
        ends = problem.select(points).climb(leapt[:, None], POLISH)
        rose = _rose(ends.values[:, 0], values[points], 1e-9, 1e-12)
        points = points[rose]
        factors[points] = ends.factors[rose, 0]
        values[points] = ends.values[rose, 0]
    return factors
