"""The kernels' losses against NumPy, and their climbs against perturbation."""

import numpy as np
import pytest

from distillscan.kernels.rates.yields import HASH_A, HASH_B, RECURRENCE
from distillscan.rates.filters import FINE, LOOK, Copies
from distillscan.referee.rates.entropy import Ball
from distillscan.referee.rates.protocol import performance


@pytest.mark.parametrize("goal", [HASH_A, HASH_B, RECURRENCE])
def test_a_climb_ends_on_a_summit_whose_height_the_referee_confirms(goal, rng):
    factor = rng.normal(size=(6, 12)).view(complex)
    pair = np.eye(2, 3).ravel()
    rho = 0.4 * np.outer(pair, pair) + 0.2 * factor @ factor.conj().T / np.vdot(factor, factor).real
    copies = Copies.whole(rho, (2, 3), 1)
    start = np.eye(2, dtype=complex), np.eye(2, 3, dtype=complex)
    end = copies.climb(start, goal, FINE)
    assert end.value > copies.climb(start, goal, LOOK).value > 0
    proved = performance(Ball(rho, 1e-15), (2, 3), copies.recipe(end)).rate
    if goal == RECURRENCE:
        assert proved == pytest.approx(end.value, rel=1e-7)
    else:  # the referee takes the better side
        assert end.value * (1 - 1e-7) < proved < end.value * 1.1
    for _ in range(50):
        moved = [side + 1e-3 * rng.normal(size=(2, 2 * side.shape[1])).view(complex) for side in end.filters]
        assert copies.climb(moved, goal, LOOK).value < end.value * (1 + 1e-8)
