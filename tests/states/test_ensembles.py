import numpy as np
import pytest

from distillscan import InputError, family
from distillscan.scan.scanfile import load_scan


def bell_scan(**state):
    return load_scan({"state": {"family": "random-bell-diagonal"} | state, "grid": {"sample": [3, 7]}, "search": {}})


@pytest.mark.parametrize("d", [2, 3, 4])
def test_a_random_bell_diagonal_state_is_the_familys_with_its_drawn_weights(d):
    scan = bell_scan(d=d, seed=5)
    rhos, _ = scan.source.states(scan.grid, np.arange(2))
    weights = np.random.default_rng([5, 7]).dirichlet(np.ones(d * d))
    np.testing.assert_allclose(rhos[1], family("bell-diagonal", weights=weights).matrix, atol=1e-15)
    assert scan.is_sample


@pytest.mark.parametrize(("state", "cause"), [({"rank": 3}, "rank"), ({"d": 1}, "d must"), ({"d": 99}, "levels")])
def test_what_does_not_fit_the_ensemble_is_refused(state, cause):
    with pytest.raises(InputError, match=cause):
        bell_scan(**state)
