"""The bounds on a rate that are reported."""

import numpy as np

from ...model.rates import Recipe, Sigma
from ...model.records import Verdict
from ...model.scope import spectral_rounding
from .entropy import Ball, gamma, norm
from .protocol import Performance, performance
from .rains import dimension_ceiling, upper_bound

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


def is_ppt_up_to_rounding(verdict: int, delta: float, order: int) -> bool:
    """Then the rate is given as 0, in the sense of that verdict. With any larger δ it gets a bound that is proved."""
    return verdict == Verdict.PPT and delta <= 4 * spectral_rounding(order)
