"""Entropies and means, in bits, for every state that is a multiple of a matrix near a given one.

docs/rate-proofs.md derives each bound. No eigensolver is trusted: it only guesses, and the misfit is counted.
"""

import math
from typing import NamedTuple

import numpy as np

from ..spectrum import UP
from ..witnesses.witness import gamma

UNDERFLOW = 1e-140  # more than underflow can take from a norm


def norm(array: np.ndarray) -> float:
    """At least the Frobenius norm."""
    return UP * math.sqrt(np.vdot(array, array).real) + UNDERFLOW


class Ball(NamedTuple):
    """The Hermitian matrices within `radius` of `centre`, in the Frobenius norm."""

    centre: np.ndarray
    radius: float

    def traces(self) -> tuple[float, float]:
        """The lowest and the highest."""
        diagonal = self.centre.diagonal().real
        reach = UP * math.sqrt(len(diagonal)) * self.radius + gamma(len(diagonal)) * float(abs(diagonal).sum())
        return float(diagonal.sum()) - reach, float(diagonal.sum()) + reach


class Basis(NamedTuple):
    """Stands for the unitary U nearest to `vectors`, which is within `defect` of them."""

    vectors: np.ndarray
    defect: float

    @classmethod
    def near(cls, vectors: np.ndarray) -> "Basis":
        order = len(vectors)
        gram = vectors.conj().T @ vectors
        return cls(vectors, norm(gram - np.eye(order)) + gamma(order) * norm(vectors) ** 2)

    def with_values(self, values: np.ndarray) -> Ball:
        """It holds U diag(values) U†."""
        skew = (2 + self.defect) * self.defect * float(abs(values).max())
        rounding = gamma(len(values) + 2) * (1 + self.defect) * float(abs(values).sum())
        return Ball(self.vectors * values @ self.vectors.conj().T, UP * (skew + rounding))


class Spectrum(NamedTuple):
    """Each matrix of a ball is within `error` of U diag(values) U†, and so its sorted eigenvalues are of `values`."""

    values: np.ndarray
    basis: Basis
    error: float

    @classmethod
    def of(cls, ball: Ball) -> "Spectrum":
        values, vectors = np.linalg.eigh(ball.centre)
        basis = Basis.near(vectors)
        rebuilt = basis.with_values(values)
        return cls(values, basis, UP * (ball.radius + norm(ball.centre - rebuilt.centre) + rebuilt.radius))


def shannon(shares: np.ndarray) -> float:
    positive = shares[shares > 0]
    return float(-(positive * np.log2(positive)).sum())


def entropy_rounding(order: int) -> float:
    """Of `shannon`, for shares that are themselves rounded, and of a few sums of such entropies."""
    return 4 * gamma(order + 8) * (2 + math.log2(order))


def continuity(distance: float, order: int) -> float:
    """Fannes and Audenaert: the most that an entropy moves over this trace distance."""
    if not distance < 1 - 1 / order:
        return UP * math.log2(order)
    binary = -distance * math.log2(distance) - (1 - distance) * math.log1p(-distance) / math.log(2)
    return UP * (distance * math.log2(order - 1) + binary)


def divergence_from_centre(spectrum: Spectrum) -> float:
    """At least D(τ‖ω), where ω is U diag(values) U† normalised. Infinite unless ω has full rank."""
    values = spectrum.values
    total = float(values.sum())
    least_trace = total / UP - UP * math.sqrt(len(values)) * spectrum.error
    if not (values.min() > 0 and least_trace > 0):
        return math.inf
    return UP * math.log1p(total / values.min() * (spectrum.error / least_trace) ** 2) / math.log(2)


def mean_ceiling(states: Ball, observable: Ball) -> float:
    """At least tr τL, for each L of the second ball."""
    least_trace, _ = states.traces()
    if not least_trace > 0:
        return math.inf
    order = len(states.centre)
    guess = float(np.vdot(observable.centre, states.centre).real / states.centre.trace().real)
    centred = observable.centre - guess * np.eye(order)
    rest = abs(float(np.vecdot(centred, states.centre).real.sum()))
    rest += norm(centred) * (states.radius + gamma(2 * order) * norm(states.centre))
    return guess + UP * (rest / least_trace + observable.radius) + gamma(2) * (norm(centred) + abs(guess))


def entropy_range(spectrum: Spectrum) -> tuple[float, float]:
    """The lowest and the highest entropy of the states."""
    order = len(spectrum.values)
    weights = spectrum.values.clip(0)
    total = float(weights.sum())
    if order == 1:
        return 0.0, 0.0
    if not total > 0:
        return 0.0, UP * math.log2(order)
    shares = weights / total
    entropy = shannon(shares)
    distance = UP * math.sqrt(order) * spectrum.error / total
    fall = rise = continuity(distance, order)
    divergence = divergence_from_centre(spectrum)
    if math.isfinite(divergence):
        logarithms = np.log2(shares)
        spread = norm(logarithms + entropy) + order * entropy_rounding(order) + gamma(4) * norm(logarithms)
        tangent = UP * spread * spectrum.error / (total * (1 / UP - distance))
        if tangent > 0:
            rise = min(rise, tangent)
            fall = min(fall, tangent + divergence)
    rounding = entropy_rounding(order)
    return max(0.0, entropy - fall - rounding), entropy + rise + rounding
