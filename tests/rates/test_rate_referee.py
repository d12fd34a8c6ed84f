"""The referee's bounds on rates, against literal formulas on states drawn within δ."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from distillscan.model.rates import HASHING, Recipe, Scheme, Sigma
from distillscan.referee.rates.entropy import Ball, Spectrum, entropy_range
from distillscan.referee.rates.protocol import performance
from distillscan.referee.rates.rains import negativity_ceiling, rains_ceiling
from distillscan.referee.rates.recurrence import best_recurrence, common_targets

SINGLET = np.array([0, 1, -1, 0]) / np.sqrt(2)
PAIR = 0.9 * np.outer(SINGLET, SINGLET) + np.diag([0.04, 0.03, 0.02, 0.01]) + 0j


def entropy(matrix):
    weights = np.linalg.eigvalsh(matrix).clip(1e-300)
    return -(weights * np.log2(weights)).sum()


def trace_norm_of_transpose(matrix):
    return abs(np.linalg.eigvalsh(matrix.reshape(2, 2, 2, 2).swapaxes(1, 3).reshape(4, 4))).sum()


def states_within(delta, rng):
    """On the edge of the ball: in random directions, and in those that move the spectrum most."""
    vectors = np.linalg.eigh(PAIR)[1]
    for count in range(300):
        move = rng.normal(size=(4, 8)).view(complex)
        move = move + move.conj().T if count % 2 else vectors * rng.normal(size=4) @ vectors.conj().T
        matrix = PAIR + delta * move / np.linalg.norm(move)
        if np.linalg.eigvalsh(matrix)[0] >= 0:
            yield matrix / matrix.trace().real


@pytest.mark.parametrize("delta", [1e-4, 5e-3, 0.03])
def test_bounds_cover_the_ball_and_are_not_idle(delta, rng):
    ball = Ball(PAIR, delta)
    weights, vectors = np.linalg.eigh(0.5 * PAIR + np.eye(4) / 8)
    log_sigma = vectors * np.log2(weights) @ vectors.conj().T
    log_norm = np.log2(trace_norm_of_transpose(vectors * weights @ vectors.conj().T))
    a, b = np.diag([1.8, 2.0]) + 0j, np.diag([0.5, 0.45]) + 0j
    both = np.kron(a / 2, b / 0.5)

    def hashing(rho):
        return max(entropy(rho.reshape(2, 2, 2, 2).trace(axis1=k, axis2=k + 2)) for k in (0, 1)) - entropy(rho)

    least, most = entropy_range(Spectrum.of(ball))
    ceilings = [
        (most, entropy),
        (-least, lambda rho: -entropy(rho)),
        (negativity_ceiling(ball, (2, 2)), lambda rho: np.log2(trace_norm_of_transpose(rho))),
        (
            rains_ceiling(ball, (2, 2), Sigma(weights, vectors)),
            lambda rho: log_norm - entropy(rho) - np.trace(rho @ log_sigma).real,
        ),
        (-performance(ball, (2, 2), HASHING).rate, lambda rho: -hashing(rho)),
        (
            -performance(ball, (2, 2), Recipe(Scheme.FILTER_AND_HASH, 1, a, b)).rate,
            lambda rho: -hashing(both @ rho @ both),
        ),
    ]
    states = list(states_within(delta, rng))
    for ceiling, literal in ceilings:
        assert 0 <= ceiling - max(map(literal, states)) < 25 * delta


def test_every_state_of_a_box_can_be_mixed_into_the_common_target(rng):
    for _ in range(100):
        weights = np.append(0.6, 0.4 * rng.dirichlet([1, 1, 1]))
        widths = rng.uniform(0, 0.02, 4)
        box = [(Fraction(0.5 - w - e), Fraction(0.5 - w + e)) for w, e in zip(weights, widths, strict=True)]
        mixed, werner = common_targets(box)
        assert sum(mixed) == sum(werner) == 1
        kept = (2 * mixed[0] - 1) / (2 * werner[0] - 1)
        for corner in np.ndindex(2, 2, 2, 2):
            overlaps = [ends[side] for ends, side in zip(box, corner, strict=True)]
            given = [Fraction(1, 2) - overlap / sum(overlaps) for overlap in overlaps]
            assert given[0] >= werner[0]
            assert all(0 <= (t - kept * w) / (1 - kept) <= Fraction(1, 2) for t, w in zip(mixed, given, strict=True))


@pytest.mark.parametrize("excess", ["0.2", "1e-3", "1e-14"])
def test_recurrence_agrees_with_long_decimals(excess):
    start = [Fraction(1, 2) + Fraction(excess), Fraction(1, 5) - Fraction(excess), Fraction(1, 5), Fraction(1, 10)]
    with localcontext(prec=200):
        weights = [Decimal(weight.numerator) / weight.denominator for weight in start]
        survivors = Decimal(1)
        yields = []
        for _ in range(150):
            a, b, c, d = sorted(weights, reverse=True)
            yields.append(float(survivors) * (1 + sum(float(w) * math.log2(w) for w in weights if w > 1e-300)))
            passed = (a + d) ** 2 + (b + c) ** 2
            weights = [weight / passed for weight in (a * a + d * d, 2 * a * d, b * b + c * c, 2 * b * c)]
            survivors *= passed / 2
    proved = best_recurrence(start)
    assert max(yields) * (1 - 1e-11) < proved.rate <= max(yields)
    assert len(proved.rounds) == np.argmax(yields)


def test_arrays_that_are_no_evidence_prove_nothing():
    ball = Ball(PAIR, 1e-15)
    weights, vectors = np.linalg.eigh(PAIR)
    assert rains_ceiling(ball, (2, 2), Sigma(weights, vectors)) < 1
    for sigma in [
        (weights - 0.02, vectors),
        (weights, 0.9 * vectors),
        (weights * np.nan, vectors),
        (weights[1:], vectors),
    ]:
        assert rains_ceiling(ball, (2, 2), Sigma(*sigma)) == np.inf
    eye = np.eye(2, dtype=complex)
    for scheme in (Scheme.FILTER_AND_HASH, Scheme.FILTER_RECUR_AND_HASH):
        honest = performance(ball, (2, 2), Recipe(scheme, 1, eye, eye)).rate
        assert honest > 0.4
        assert performance(ball, (2, 2), Recipe(scheme, 1, 3 * eye, eye)).rate == pytest.approx(honest)
        for copies, a in [(2, eye), (0, eye), (1, 0 * eye), (1, np.nan * eye), (1, np.diag([1, 0j]))]:
            assert performance(ball, (2, 2), Recipe(scheme, copies, a, eye)).rate == 0
