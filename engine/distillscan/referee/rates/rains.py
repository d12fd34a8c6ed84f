"""Upper bounds on the ebits a copy of every state within δ. docs/rate-proofs.md derives them."""

import math

import numpy as np

from ...model.rates import Sigma
from ..spectrum import UP
from ..tensors import transpose_b
from .entropy import Ball, Basis, Spectrum, divergence_from_centre, entropy_range, gamma, mean_ceiling, norm

WORST_DEFECT = 1e-6  # of a stored basis
WEIGHTS = (1e-100, 1e100)  # the range in which nothing overflows or underflows
SUM_ROUNDING = 2.0**-40  # of a few logarithms and their sum, each below 2⁹ in size


def _transposed(ball: Ball, dims: tuple[int, int]) -> Ball:
    return Ball(transpose_b(ball.centre, dims), ball.radius)


def dimension_ceiling(dims: tuple[int, int]) -> float:
    """log₂ of the smaller side's levels."""
    levels = min(dims)
    is_power_of_two = levels & (levels - 1) == 0
    return float(levels.bit_length() - 1) if is_power_of_two else math.log2(levels) * (1 + gamma(1))


def negativity_ceiling(states: Ball, dims: tuple[int, int]) -> float:
    """The logarithmic negativity. It is 0 if every matrix of the ball is PPT."""
    least_trace, _ = states.traces()
    if not least_trace > 0:
        return math.inf
    spectrum = Spectrum.of(_transposed(states, dims))
    values = np.sort(spectrum.values)
    reach = UP * np.sqrt(np.arange(1, len(values) + 1)) * spectrum.error + gamma(len(values)) * abs(values).cumsum()
    negativity = max(0.0, float((reach - values.cumsum()).max()))
    return math.log1p(2 * negativity / least_trace) / math.log(2) * (1 + gamma(8))


def _logarithm(basis: Basis, weights: np.ndarray) -> Ball:
    logarithms = np.log2(weights)
    ball = basis.with_values(logarithms)
    return Ball(ball.centre, ball.radius + gamma(4) * (norm(logarithms) + len(weights) ** 1.5))


def _divergence_ceiling(states: Ball, log_sigma: Ball) -> float:
    """D(τ‖σ), by the better of two bounds."""
    spectrum = Spectrum.of(states)
    least_entropy, _ = entropy_range(spectrum)
    ceiling = mean_ceiling(states, Ball(-log_sigma.centre, log_sigma.radius)) - least_entropy
    from_centre = divergence_from_centre(spectrum)
    if math.isfinite(from_centre):
        log_centre = _logarithm(spectrum.basis, spectrum.values / spectrum.values.sum())
        gap = log_centre.centre - log_sigma.centre
        radius = log_centre.radius + log_sigma.radius + gamma(1) * norm(gap)
        ceiling = min(ceiling, from_centre + mean_ceiling(states, Ball(gap, radius)))
    return ceiling


def rains_ceiling(states: Ball, dims: tuple[int, int], sigma: Sigma) -> float:
    """D(τ‖σ) + log₂‖σ^Γ‖₁. Infinite for arrays that describe no σ."""
    order = len(states.centre)
    if sigma.weights.shape != (order,) or sigma.vectors.shape != (order, order):
        return math.inf
    basis = Basis.near(sigma.vectors)
    if not (basis.defect < WORST_DEFECT and WEIGHTS[0] < sigma.weights.min() and sigma.weights.max() < WEIGHTS[1]):
        return math.inf
    transposed = Spectrum.of(_transposed(basis.with_values(sigma.weights), dims))
    trace_norm = (float(abs(transposed.values).sum()) + UP * math.sqrt(order) * transposed.error) * (1 + gamma(order))
    return _divergence_ceiling(states, _logarithm(basis, sigma.weights)) + math.log2(trace_norm) + SUM_ROUNDING


def upper_bound(states: Ball, dims: tuple[int, int], sigma: Sigma | None) -> float:
    ceilings = [dimension_ceiling(dims), negativity_ceiling(states, dims)]
    if sigma is not None:
        ceilings.append(rains_ceiling(states, dims, sigma))
    return min(ceiling for ceiling in ceilings if ceiling >= 0)
