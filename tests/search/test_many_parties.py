import json

import h5py
import numpy as np
import pytest
import xarray

import naive
import samples
import scans
from distillscan import InputError, check, family, run_scan, threshold, verify
from distillscan.direct.check import problem_of_state
from distillscan.model.settings import METHODS, Settings
from distillscan.states.admission import make_state


def xs(results):
    return {result.cut: result.x for result in results}


@pytest.mark.parametrize("restrict", [None, "local"])
@pytest.mark.parametrize("p", [0.21, 0.6, 1])
def test_ghz_cuts(p, restrict):
    expected = dict.fromkeys(["0|1,2", "1|0,2", "2|0,1"], p - (1 - p) / 4)
    assert xs(check(family("ghz", p=p), restrict=restrict)) == pytest.approx(expected)


@pytest.mark.parametrize("p", [0.3, 0.34, 1])
def test_ghz_pair(p):
    (result,) = check(family("ghz", p=p), pair=(2, 0))
    assert result.margin == pytest.approx(p / 2 - (1 - p) / 4)
    assert (result.cut, result.verdict) == ("2|0", "distillable" if p > 1 / 3 else "undecided")


def test_ghz_thresholds():
    assert threshold("ghz", ("p", 0, 1), cut="0|1,2")[0].threshold == pytest.approx(1 / 5, abs=1e-6)
    assert threshold("ghz", ("p", 0, 1), pair="0,1")[0].threshold == pytest.approx(1 / 3, abs=1e-6)


def test_w_cuts():
    assert list(xs(check(family("w", p=1))).values()) == pytest.approx(3 * [2 * 2**0.5 / 3])


def test_smolin_looks_distillable_until_the_others_must_measure_alone():
    state = family("smolin", p=1)
    for restrict in (None, "local"):
        results = check(state, restrict=restrict)
        assert [r.verdict for r in results] == 4 * ["distillable"] + 3 * ["ppt"]
        assert [r.x for r in results[:4]] == pytest.approx(4 * [1 / 4])
    results = check(state, copies=2, starts=8, pair=[(0, 1), (1, 3)], skip_ppt=False)
    assert all(r.verdict == "ppt" and r.margin < 1e-12 for r in results)


def test_a_cut_of_distant_unequal_parties_is_the_regrouped_state(rng):
    rho = samples.state(rng, 12)
    for result in check(rho, (2, 3, 2), copies=2, cut="2,0|1"):
        regrouped = naive.reorder(rho, (2, 3, 2), (0, 2, 1))
        expected = naive.signed_x1212(regrouped, (4, 3), result.angles_a, result.angles_b, result.copies)
        assert result.x == pytest.approx(expected, rel=1e-10)


def test_each_restriction_can_only_lower_x(rng):
    state = make_state(samples.state(rng, 12, 2), (2, 3, 2))
    ways = [{"cut": "0|1,2"}, {"cut": "0|1,2", "restrict": "local"}, {"pair": (0, 2)}]
    free, local, pair = (check(state, **way)[0].x for way in ways)
    assert free > local >= pair * (1 - 1e-9) > 0


def test_the_restricted_gradient(rng):
    state = make_state(samples.state(rng, 24), (2, 3, 2, 2))
    problem = problem_of_state(state, Settings(2, restrict="local", cut="0,2|1,3").targets(state.dims)[0], 1)
    patterns = problem.patterns()
    points, steps = samples.gaussian(rng, 2, len(patterns), 4 + 9 + 4 + 4 + 2, 2)
    (_, gradients), (above, _), (below, _) = (
        problem.objective(problem.operators, np.zeros(9, int), points + size * steps, patterns)
        for size in (0, 1e-6, -1e-6)
    )
    assert (gradients.conj() * steps).real.sum(axis=(1, 2)) == pytest.approx((above - below) / 2e-6, rel=1e-5)


@pytest.mark.parametrize("way", [{}, {"restrict": "local"}, {"pair": [[0, 1], [2, 1]]}, {"cut": "0,1|2"}])
def test_scans_over_cuts_verify(cli, threads, way):
    scan = {"state": {"family": "w"}, "grid": {"p": [0.1, 0.3, 0.6, 1]}, "search": {"copies": 2, "starts": 8} | way}
    run_scan(scan | ({} if way else {"bound": {}}), "w.h5", executor=threads)
    outcome = verify("w.h5", exact=True)
    assert outcome and outcome.distillable >= 4
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset("w.h5", engine=engine) as data:
            assert data.x.dims == ("p", "cut", "copies") and (data.x.sel(p=1) > 0).all()
            assert way or data.b_opt.sel(p=1) == pytest.approx((8 / 3) ** 0.5)
    assert str(data.cut.values[0]) in cli("show", "w.h5").stdout
    cli("plot", "w.h5")


def test_cuts_of_different_sizes_share_one_file(here, threads):
    scan = {"state": {"family": "ghz", "parties": 4}, "grid": {"p": [0.5]}, "bound": {}}
    run_scan(scan, "ghz.h5", executor=threads)
    run_scan(scan | {"search": {"copies": 2}}, "ghz.h5", executor=threads)
    stored = scans.datasets("ghz.h5")
    assert np.isfinite(stored["witness/n1/angles_b"][0, :, 0, 0]).sum(axis=1).tolist() == 4 * [6] + 3 * [2]
    assert verify("ghz.h5").distillable == 14 and stored["b_opt"][0] == pytest.approx(7**0.5 * (0.5 - 0.5 / 8))


@pytest.mark.parametrize("way", [{"restrict": "local"}, {"cut": None, "pair": ["0,1"]}])
def test_verify_refuses_a_joint_witness_passed_off_as_local(cli, rng, way):
    np.save("rho.npy", samples.state(rng, 8, 2))
    cli("check", "rho.npy", "--dims", "2x2x2", "--cut", "0|1,2", "-o", "out.h5")
    with h5py.File("out.h5", "r+") as file:
        definition = json.loads(file.attrs["scan_definition"])
        definition["search"] |= way
        file.attrs["scan_definition"] = json.dumps(definition)
    assert "not of the local form" in verify("out.h5").failures[0]


@pytest.mark.parametrize(
    ("way", "message"),
    [
        ({"cut": "0|1"}, "each of the parties 0 to 2 once"),
        ({"cut": ["0|1,2", "1,2|0"]}, "none twice"),
        ({"pair": (1, 1)}, "two different parties"),
        ({"pair": (0, 1), "cut": "0|1,2"}, "not both"),
        ({"pair": (0, 1), "method": "annealing"}, "cannot be combined"),
        ({"restrict": "global"}, "Valid choices: local"),
    ],
)
def test_bad_choices_are_named(way, message):
    with pytest.raises(InputError, match=message):
        check(family("ghz", p=1), **way)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_obeys_the_same_verdict_rules(cli, method):
    cli("check", "werner:alpha=0.7", "--method", method, "--starts", 2, "-o", "out.h5")
    assert verify("out.h5", exact=True) and scans.datasets("out.h5")["x"] == pytest.approx([0.8 / 6.9], rel=1e-4)
    assert check(family("werner", alpha=0.5), starts=1, method=method)[0].verdict == "undecided"
    assert [r.x for r in check(family("isotropic", d=2, alpha=1), starts=1, method=method)] == pytest.approx([1])
