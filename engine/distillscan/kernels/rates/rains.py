"""The σ that minimises Rains' bound: ‖σ^Γ‖₁ − tr ρ ln σ over σ = GG†, by the method of multipliers.

The trace norm is the largest tr Yσ^Γ over −1 ⪯ Y ⪯ 1. Charging ε‖Y − Y₀‖²/2 for leaving the multiplier Y₀ makes it
smooth. Y₀ moves to that Y after each descent, so ε need not vanish, and the descents stay well conditioned.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.dense import adjoint, as_matrix, as_point, product, spectrum, with_spectrum
from ..numerics.minimiser import add_multiple, empty_history, minimiser
from ..runtime.jit import helper, kernel

FLOOR = 1e-13  # added to σ's eigenvalues, so that rounding leaves them positive
FIRST_WIDTH = 0.3  # ε, in mean eigenvalues
LEAST_WIDTH = 1e-3
FIRST_EXCESS = 1e-2
ROUGH = 1e-3  # a descent's tolerance, as a share of the excess before it
FINE = 2e-2  # the last one's, as a share of the tolerance
LONGEST_DESCENT = 30  # evaluations


class Smoothed(NamedTuple):
    rho: np.ndarray
    levels_b: int
    multiplier: np.ndarray
    width: float  # ε


@helper
def _transposed(matrix: np.ndarray, levels_b: int) -> np.ndarray:
    result = np.empty_like(matrix)
    for row in range(0, len(matrix), levels_b):
        for column in range(0, len(matrix), levels_b):
            for i in range(levels_b):
                for j in range(levels_b):
                    result[row + i, column + j] = matrix[row + j, column + i]
    return result


@helper
def _cross_entropy(rho: np.ndarray, sigma: np.ndarray) -> tuple[float, np.ndarray]:
    """−tr ρ ln σ, and its gradient in σ."""
    values, vectors = spectrum(sigma)
    logs = np.empty(len(values))
    inverse = adjoint(vectors)
    turned = product(inverse, product(rho, vectors))
    total = 0.0
    for i in range(len(values)):
        values[i] = max(values[i], 0.0) + FLOOR
        logs[i] = math.log(values[i])
        total -= turned[i, i].real * logs[i]
    for i in range(len(values)):
        for j in range(len(values)):
            if abs(logs[i] - logs[j]) > 1e-5:
                turned[i, j] *= (logs[j] - logs[i]) / (values[i] - values[j])
            else:
                turned[i, j] *= -2 / (values[i] + values[j])
    return total, product(vectors, product(turned, inverse))


@helper
def _smooth_norm(sigma: np.ndarray, smoothed: Smoothed) -> tuple[float, np.ndarray]:
    """The smoothed ‖σ^Γ‖₁, and the Y that attains it."""
    shifted = _transposed(sigma, smoothed.levels_b)
    multiplier = as_point(smoothed.multiplier)
    add_multiple(as_point(shifted), smoothed.width, multiplier)
    values, vectors = spectrum(shifted)
    total = -smoothed.width * np.dot(multiplier, multiplier) / 2
    for i in range(len(values)):
        sign = min(1.0, max(-1.0, values[i] / smoothed.width))
        total += sign * (values[i] - smoothed.width * sign / 2)
        values[i] = sign
    return total, with_spectrum(values, vectors)


@helper
def _objective(point: np.ndarray, smoothed: Smoothed) -> tuple[float, np.ndarray]:
    factor = as_matrix(point, len(smoothed.rho))
    sigma = product(factor, adjoint(factor))
    entropy, slope = _cross_entropy(smoothed.rho, sigma)
    norm, signs = _smooth_norm(sigma, smoothed)
    add_multiple(as_point(slope), 1.0, as_point(_transposed(signs, smoothed.levels_b)))
    gradient = as_point(product(slope, factor))
    add_multiple(gradient, 1.0, gradient)
    return entropy + norm, gradient


_minimise = minimiser(_objective)


@kernel("(c16[:,::1], i8, c16[:,::1], c16[:,::1], f8, i8)")
def descend(
    rho: np.ndarray, levels_b: int, factor: np.ndarray, multiplier: np.ndarray, tolerance: float, most: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """From a start for G and Y₀ to their ends, and the evaluations made. The tolerance is in nats."""
    point = as_point(factor)
    history = empty_history(len(point))
    width = FIRST_WIDTH
    excess = FIRST_EXCESS  # of the true norm over tr Yσ^Γ; it vanishes at the minimum
    spent = 0
    while spent < most:
        smoothed = Smoothed(rho, levels_b, multiplier, width / len(rho))
        wanted = max(ROUGH * excess, FINE * tolerance)
        point, _, evaluations = _minimise(point, smoothed, history, wanted, min(LONGEST_DESCENT, most - spent))
        spent += evaluations
        factor = as_matrix(point, len(rho))
        sigma = product(factor, adjoint(factor))
        _, multiplier = _smooth_norm(sigma, smoothed)
        transposed = _transposed(sigma, levels_b)
        earlier = excess
        excess = -np.dot(as_point(multiplier), as_point(transposed))
        for value in spectrum(transposed)[0]:
            excess += abs(value)
        if excess < tolerance and wanted <= FINE * tolerance and evaluations < LONGEST_DESCENT:
            break
        if excess > max(earlier / 2, tolerance):
            width = max(width / 2, LEAST_WIDTH)
    return factor, multiplier, spent
