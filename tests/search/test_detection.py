import numpy as np
import pytest

import samples
from distillscan import InputError, State, check, family, open_results, run_scan, threshold

KNOWN = [
    ("bc", {"b": 0.187, "c": 0}, [-8.1111111e-3, 1.0109722e-3]),
    ("bc", {"b": "4/21", "c": 0}, [0, 1 / 441]),
    ("bc", {"d": 4, "b": 0.1, "c": 0}, [0, 8.3333333e-4]),
    ("bc", {"b": 0.181, "c": 0}, [-2.2111111e-2, -1.1227531e-3, 1.3865436e-4]),
    ("watrous", {"epsilon": 1}, [-4.2735043e-3, 1.2175226e-5]),
    ("watrous", {"epsilon": 0.905}, [-4.7139352e-3, 7.2926221e-7]),
    ("horodecki", {"alpha": 5}, [4 / 21]),
]


@pytest.mark.parametrize(("name", "parameters", "margins"), KNOWN)
def test_default_settings_reach_the_known_values_for_every_seed(name, parameters, margins):
    for seed in range(20):
        results = check(family(name, **parameters), copies=len(margins), seed=seed)
        assert [r.margin for r in results] == pytest.approx(margins, rel=1e-6, abs=1e-15)
        assert [r.verdict == "distillable" for r in results] == [margin > 0 for margin in margins]


@pytest.mark.parametrize("condition", [1, 3, 10])
@pytest.mark.parametrize(
    ("name", "parameters", "copies", "seeds", "starts"),
    [
        ("bc", {"b": 0.1845, "c": 0}, 2, 20, "auto"),
        ("bc", {"d": 4, "b": 0.1, "c": 0}, 2, 3, "auto"),
        ("bc", {"b": 0.181, "c": 0}, 3, 4, 128),
        ("watrous", {"epsilon": 0.905}, 2, 1, 16),
    ],
)
def test_local_filters_do_not_hide_a_witness(name, parameters, copies, seeds, starts, condition):
    state = family(name, **parameters)
    for seed in range(seeds):
        rho = samples.filtered(np.random.default_rng(seed), state.matrix, state.dims, condition)
        found = [result.verdict for result in check(rho, state.dims, copies, starts, seed)]
        assert found == (copies - 1) * ["undecided"] + ["distillable"]


def test_unused_levels_do_not_hide_a_witness(rng):
    embedding = np.kron(samples.isometry(rng, 4, 3), samples.isometry(rng, 5, 3))
    rho = embedding @ family("bc", b=0.187, c=0).matrix @ embedding.conj().T
    assert check(rho, (4, 5), 2)[1].x == pytest.approx(1.0109722e-3, rel=1e-6)


def test_bc_thresholds():
    results = threshold("bc", ("b", 0.17, 0.2), copies=3, c=0)
    assert [r.threshold for r in results] == pytest.approx([4 / 21, (5 - 5**0.5) / 15, 0.178633], abs=1e-6)
    assert all(0 < r.threshold - r.other_end < 1e-8 for r in results) and results[0].threshold > 4 / 21


def test_watrous_thresholds():
    results = threshold("watrous", ("epsilon", 0.5, 2.5), copies=2, starts=16)
    assert [r.threshold for r in results] == pytest.approx([2, 4 * (1.5**0.5 - 1)], abs=1e-6)


def test_threshold_reports_the_first_of_several_changes_or_none():
    (falling,) = threshold("horodecki", ("alpha", 0, 5))
    assert (falling.threshold, falling.changes, falling.note) == (pytest.approx(1, abs=1e-6), 2, "distillable below")
    for ends, words in [((0.6, 0.9), "every value"), ((0, 0.45), "no witness")]:
        (flat,) = threshold("werner", ("alpha", *ends))
        assert flat.threshold is None and words in flat.note
    with pytest.raises(InputError, match="not a state"):
        threshold("werner", ("alpha", 0, 2))


@pytest.mark.parametrize("starts", [4, 64])
def test_spreading_leaves_no_hole_in_the_three_copy_region(here, starts):
    line = np.random.default_rng(0).permutation(np.linspace(0.176, 0.186, 41))  # listed out of order
    scan = {"state": {"family": "bc", "c": 0}, "grid": {"b": line}, "search": {"copies": 3, "starts": starts}}
    with open_results(run_scan(scan, "line.h5").output) as results:
        assert np.array_equal(results["x"][:, 2] > 0, line > 0.178633)
        assert np.array_equal(results["x"][:, 1] > 0, line > 0.184262)
        assert (results["starts"] == starts).all() and results["hits"].min() >= 1


def test_a_supremum_at_a_product_vector_is_still_proved_for_an_imprecise_state():
    (result,) = check(State(family("horodecki", alpha=5).matrix, (3, 3), precision=1e-3))
    assert (result.verdict, result.x) == ("distillable", pytest.approx(4 / 21))
