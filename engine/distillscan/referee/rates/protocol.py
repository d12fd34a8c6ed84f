"""What a protocol yields from every state within δ. docs/rate-proofs.md derives the bounds."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.rates import Recipe, Scheme
from ..spectrum import UP
from ..tensors import transpose_b
from ..witnesses.large import evaluator
from .entropy import UNDERFLOW, Ball, Spectrum, entropy_range, gamma, norm
from .recurrence import LEAST_RATE, Interval, Round, Weights, best_recurrence, common_targets

MOST_HASHED_LEVELS = 1024  # of several copies that are filtered and then hashed
LARGEST_ENTRY = 2.0**32  # of a filter; its largest must also exceed the inverse
# ⟨ψ|H^⊗n|ψ⟩ for ψ = a† P b gives the weight of Ψ⁻, Φ⁻, Φ⁺ and Ψ⁺ in turn. Products with them are exact.
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1], [1, 0]], [[1, 0], [0, -1]]])


class Performance(NamedTuple):
    """A protocol's proved yield in ebits a copy, and the figures of its steps."""

    rate: float
    probability: float = 1.0  # at least, that both filters pass
    weights: Weights = ()  # after the twirl, falling
    rounds: tuple[Round, ...] = ()
    hashed: float = 0.0  # ebits from each pair that reaches the hashing


NOTHING = Performance(0.0)


def largest_singular_value(matrix: np.ndarray) -> float:
    """At least that."""
    gram = Ball(matrix @ matrix.conj().T, gamma(matrix.shape[1]) * norm(matrix) ** 2)
    spectrum = Spectrum.of(gram)
    return math.sqrt(float(spectrum.values.max()) + spectrum.error) * (1 + gamma(2))


def filters_of(recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """The two contractions."""
    return recipe.a / largest_singular_value(recipe.a), recipe.b / largest_singular_value(recipe.b)


def _hashing(states: Ball, dims: tuple[int, int]) -> float:
    """max(S_A, S_B) − S_AB."""
    tensor = states.centre.reshape(*dims, *dims)
    parts = []
    for axis, levels in enumerate(dims):
        radius = UP * math.sqrt(levels) * (states.radius + gamma(levels) * norm(states.centre))
        marginal = Ball(tensor.trace(axis1=axis, axis2=axis + 2), radius)
        parts.append(entropy_range(Spectrum.of(marginal))[0])
    return max(parts) - entropy_range(Spectrum.of(states))[1]


def tensor_power(rho: np.ndarray, dims: tuple[int, int], copies: int) -> np.ndarray:
    """With all of A's copies before B's."""
    power = functools.reduce(np.kron, copies * [rho]).reshape(2 * copies * dims)
    sides = [*range(0, 2 * copies, 2), *range(1, 2 * copies, 2)]
    return power.transpose(*sides, *(2 * copies + axis for axis in sides)).reshape(len(rho) ** copies, -1)


def _chance(least_passed: float, states: Ball, recipe: Recipe) -> float:
    """From the trace that the unscaled filters leave of an unnormalised matrix."""
    _, most_trace = states.traces()
    scale = (largest_singular_value(recipe.a) * largest_singular_value(recipe.b)) ** 2
    return least_passed / (scale * most_trace**recipe.copies) * (1 - gamma(recipe.copies + 8))


def _filter_and_hash(states: Ball, dims: tuple[int, int], recipe: Recipe) -> Performance:
    n = recipe.copies
    if n > 1 and len(states.centre) ** n > MOST_HASHED_LEVELS:
        return NOTHING
    both = np.kron(recipe.a, recipe.b)
    size = norm(states.centre)
    gain = (largest_singular_value(recipe.a) * largest_singular_value(recipe.b)) ** 2
    drift = gain * n * states.radius * (size + states.radius) ** (n - 1)
    rounding = gamma(2 * both.shape[1] + 3 * n + 8) * norm(both) ** 2 * size**n
    centre = both @ tensor_power(states.centre, dims, n) @ both.conj().T
    passed = Ball(centre, UP * (drift + rounding) + UNDERFLOW)
    probability = _chance(passed.traces()[0], states, recipe)
    hashed = _hashing(passed, (len(recipe.a), len(recipe.b)))
    if not (probability > 0 and hashed > 0):
        return NOTHING
    return Performance(probability * hashed / n * (1 - gamma(2)), probability, hashed=hashed)


def _overlaps(states: Ball, dims: tuple[int, int], recipe: Recipe) -> list[Interval]:
    """The range of ⟨ψ|H^⊗n|ψ⟩ for each of the four ψ, by the bound that judges witnesses. Empty after an overflow."""
    operator = transpose_b(states.centre, dims)[None]
    values_with_bounds = evaluator(dims, recipe.copies).values_with_bounds
    overlaps = []
    for pauli in PAULIS:
        a = recipe.a.conj().T @ pauli
        (value,), bound = values_with_bounds(operator, dims, recipe.copies, a[None], recipe.b.T[None])
        (error,) = bound(np.array([states.radius]))
        if not math.isfinite(value + error):
            return []
        overlaps.append((Fraction(value) - Fraction(error), Fraction(value) + Fraction(error)))
    return overlaps


def _filter_recur_and_hash(states: Ball, dims: tuple[int, int], recipe: Recipe) -> Performance:
    if len(recipe.a) != 2 or len(recipe.b) != 2:
        return NOTHING
    overlaps = _overlaps(states, dims, recipe)
    if not overlaps:
        return NOTHING
    least_sum = max(sum(low for low, _ in overlaps), -2 * overlaps[0][1])  # as the singlet's weight is at most 1
    probability = _chance(float(least_sum) / 2, states, recipe)
    best = NOTHING
    for target in common_targets(overlaps):
        recurrence = best_recurrence(target)
        rate = probability * recurrence.rate / recipe.copies * (1 - gamma(2))
        if rate > max(best.rate, LEAST_RATE):
            weights = tuple(sorted(map(float, target), reverse=True))
            best = Performance(rate, probability, weights, tuple(recurrence.rounds), recurrence.hashed)
    return best


def _fits(matrix: np.ndarray, levels: int) -> bool:
    if matrix.ndim != 2 or not 1 <= len(matrix) <= matrix.shape[1] == levels:
        return False
    return bool(1 / LARGEST_ENTRY < abs(matrix).max() < LARGEST_ENTRY)


def performance(states: Ball, dims: tuple[int, int], recipe: Recipe) -> Performance:
    """Its rate is 0 where nothing is proved, as for arrays that describe no protocol."""
    if recipe.scheme == Scheme.HASH:
        hashed = _hashing(states, dims)
        return Performance(hashed, hashed=hashed) if hashed > 0 else NOTHING
    if not 1 <= recipe.copies <= 64:
        return NOTHING
    if not (_fits(recipe.a, dims[0] ** recipe.copies) and _fits(recipe.b, dims[1] ** recipe.copies)):
        return NOTHING
    if recipe.scheme == Scheme.FILTER_AND_HASH:
        return _filter_and_hash(states, dims, recipe)
    return _filter_recur_and_hash(states, dims, recipe)
