"""A Bell-diagonal state from the list of its weights."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import distillscan as ds
from distillscan.cli.main import main
from distillscan.scan.scanfile import load_scan

SINGLY = {"d": 2, "p00": 0.6, "p01": 0.25, "p10": 0.1, "p11": 0.05}
FLAT = [0.6, 0.25, 0.1, 0.05]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scan_of(**state):
    return load_scan({"state": {"family": "bell-diagonal", **state}, "search": {}})


@pytest.mark.parametrize(
    "weights", [FLAT, np.reshape(FLAT, (2, 2)), ["3/5", "1/4", "1/10", 0.05], "0.6,1/4,0.1,0.05", "w.txt", "w.npz:w"]
)
def test_weights_are_the_parameters_given_singly(weights, tmp_path):
    (tmp_path / "w.txt").write_text("0.6 0.25\n0.1 0.05\n")
    np.savez("w.npz", w=FLAT, other=np.ones(9))
    state = ds.family("bell-diagonal", weights=weights)
    bell = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, 1, -1, 0]]) / 2**0.5
    assert np.allclose(state.matrix, bell.T @ np.diag(FLAT) @ bell, atol=1e-15, rtol=0)
    assert state.precision == ds.family("bell-diagonal", **SINGLY).precision
    assert scan_of(weights=weights).hash == scan_of(**SINGLY).hash


def test_counts_are_normalised_with_a_notice():
    with pytest.warns(UserWarning, match="sum to 100: normalised"):
        assert scan_of(weights=[60, 25, 10, 5]).hash == scan_of(**SINGLY).hash


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"weights": FLAT, "d": 3}, "4 weights mean d = 2"),
        ({"weights": FLAT, "P00": 0.1}, "P00 cannot be given"),
        ({"weights": [0.8, 0.3, 0, -0.1]}, "must not be negative"),
        ({"weights": [0.2] * 5}, "d² numbers"),
        ({"weights": np.full((2, 8), 1 / 16)}, "not 2 × 8"),
        ({"weights": [[0.5, 0.2], [0.3]]}, "differ in length"),
        ({"weights": [0, 0, 0, 0]}, "no state"),
        ({"weights": 0.5}, "list of numbers"),
        ({"weights": "absent.txt"}, "no such file"),
        ({"weights": [0.5, 0.1, 0.1, 0.1]}, "white noise.*divide"),
        ({"weights": [0.6, 0.2, 0.2, 0.2]}, "white noise.*divide"),
    ],
)
def test_bad_weights_are_refused_with_the_cause(parameters, message):
    with pytest.raises(ds.InputError, match=message):
        ds.family("bell-diagonal", **parameters)


def test_rounded_digits_prove_nothing_within_their_rounding(tmp_path):
    (tmp_path / "w.txt").write_text("0.50001 0.21234 0.16543 0.12222\n")

    def verdict(*options):
        outcome = CliRunner().invoke(main, ["check", "bell-diagonal:weights=w.txt", "--json", *options])
        return json.loads(outcome.stdout)["results"][0]["verdict"]

    assert verdict() != "distillable"
    assert verdict("--precision", "0") == "distillable"
    with warnings.catch_warnings(action="ignore"):
        assert ds.family("bell-diagonal", weights="w.txt").precision >= 1e-5
        assert scan_of(weights="w.txt").source.coarsest_precision >= 1e-5


@pytest.mark.parametrize("line", ["0.3333 0.3333 0.3333 0", "0.6667 0.1667 0.1667 0"])
def test_rounded_weights_cover_the_true_state(line, tmp_path):
    (tmp_path / "w.txt").write_text(line)
    exact = ds.family("bell-diagonal", weights=[f"{round(6 * float(word))}/6" for word in line.split()])
    with pytest.warns(UserWarning, match="weights"):
        state = ds.family("bell-diagonal", weights="w.txt")
    assert np.linalg.norm(state.matrix - exact.matrix) <= state.precision < 1e-3


def test_a_scan_finds_the_file_beside_it(tmp_path):
    (tmp_path / "sub").mkdir()
    np.save("sub/w.npy", FLAT)
    (tmp_path / "sub/s.toml").write_text('[state]\nfamily = "bell-diagonal"\nWeights = "w.npy"\n[search]\n')
    assert load_scan("sub/s.toml").hash == scan_of(**SINGLY).hash


def test_threshold_takes_weights():
    (edge,) = ds.threshold("bell-diagonal", ("noise", 0, 1), weights=FLAT)
    assert edge.threshold == pytest.approx(2 / 7, abs=1e-6)
    with pytest.raises(ds.InputError, match="p00 cannot be given or varied"):
        ds.threshold("bell-diagonal", ("p00", 0, 1), weights=FLAT)


def test_labels_in_another_order_are_refused(tmp_path):
    (tmp_path / "w.csv").write_text("p00,p01,p10,p11\n0.6,0.25,0.1,0.05\n")
    assert scan_of(weights="w.csv").hash == scan_of(**SINGLY).hash
    (tmp_path / "w.csv").write_text("p00,p10,p01,p11\n0.6,0.1,0.25,0.05\n")
    with pytest.raises(ds.InputError, match="labels begin p00, p10"):
        scan_of(weights="w.csv")
