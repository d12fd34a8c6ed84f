import json
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

import naive
import samples
import scans
from distillscan import run_scan, verify
from distillscan.referee.witnesses import witness as proof
from distillscan.referee.witnesses.ruling import exact_sign
from distillscan.store.seal import seal

SEALED_NAMES = ("verdict", "x", "margin", "starts", "hits")
WITNESS_NAMES = ("angles_a", "angles_b", "factor_a", "factor_b")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run_scan(scans.bc_map(), tmp_path_factory.mktemp("scan") / "bc.h5").output


@pytest.fixture
def copy(original, here):
    return shutil.copy(original, "copy.h5")


def test_an_untouched_file_passes_without_loading_numba(original):
    program = f"import sys, distillscan; v = distillscan.verify({str(original)!r}, exact=True); "
    program += "print(bool(v), v.distillable, v.ppt, 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["True", "6", "4", "False"]


def reseal(file, point):
    """As a forger would, so that only the mathematics can object."""
    for n in (1, 2):
        arrays = [file["b"][point[0]], file["c"][point[1]], *(file[name][point][n - 1] for name in SEALED_NAMES)]
        file["seal"][(*point, n - 1)] = seal(
            1, arrays + [file[f"witness/n{n}/{name}"][point] for name in WITNESS_NAMES]
        )[0]


@pytest.mark.parametrize(
    ("name", "index", "change", "forged", "message"),
    [
        ("witness/n2/angles_a", (3, 1, 1, 0, 3), 1e-12, False, "b=0.187, c=0, copies=2: its numbers were changed"),
        ("witness/n2/angles_b", (3, 1, 0, 1, 3), 0.1, True, "b=0.187, c=0, copies=2: its angles do not span"),
        ("witness/n2/factor_a", (3, 1), 0.3, True, "b=0.187, c=0, copies=2: its witness is not below zero"),
        ("witness/n2/factor_a", (3, 1), np.nan, True, "b=0.187, c=0, copies=2: its witness is missing"),
        ("verdict", (2, 1, 1), 1, True, "b=0.178, c=0, copies=2: its witness is not below zero"),
        ("verdict", (2, 1, 0), -1, True, "b=0.178, c=0, copies=1: it is marked ppt"),
        ("verdict", (4, 0, 0), 3, True, "b=0.196, c=-0.01, copies=1: it is not a state"),
        ("verdict", (4, 1, 0), -1, False, "b=0.196, c=0, copies=1: its numbers were changed"),
        ("x", (4, 1, 0), 1e-5, True, "b=0.196, c=0, copies=1: x is not X_1212"),
        ("b", (3,), -0.01, False, "b=0.177, c=0, copies=2: its witness is not below zero"),
    ],
)
def test_a_change_is_caught_and_its_point_named(cli, copy, name, index, change, forged, message):
    with h5py.File(copy, "r+") as file:
        file[name][index] += change
        if forged:
            reseal(file, index[:2])
    assert message in cli("verify", copy, status=1).stdout


def test_a_changed_family_is_caught(copy):
    with h5py.File(copy, "r+") as file:
        definition = json.loads(file.attrs["scan_definition"])
        definition["search"]["seed"] = 1
        file.attrs["scan_definition"] = json.dumps(definition)
    assert "definition was changed" in verify(copy).failures[0]
    with h5py.File(copy, "r+") as file:
        file.attrs["scan_text"] = file.attrs["scan_text"].replace("3", "4")
    assert "scan_text" in verify(copy).failures[0]


def test_check_writes_a_file_that_verify_accepts(cli, rng):
    np.save("rho.npy", samples.state(rng, 6))
    arguments = ["check", "rho.npy", "--dims", "2x3", "--copies", 3, "--starts", 32, "--json"]
    assert cli(*arguments, "-o", "one.h5").stdout == cli(*arguments).stdout
    assert "3 distillable" in cli("verify", "one.h5", "--exact").stdout
    with h5py.File("one.h5", "r+") as file:
        file["state/matrix"][..., 0] = np.eye(6) / 6
    assert "the state, copies=1" in cli("verify", "one.h5", status=1).stdout


def test_threshold_keeps_its_witnesses(cli):
    report = json.loads(cli("threshold", "werner:d=3", "--vary", "alpha=0.4:1", "--json", "-o", "line.h5").stdout)
    assert (report["parameter"], report["results"][0]["threshold"]) == ("alpha", pytest.approx(0.5, abs=1e-6))
    assert verify("line.h5", exact=True).distillable > 10
    cli("threshold", "werner:d=3", "--vary", "alpha=0.4:1", "-o", "line.h5", status=2)


def test_without_witnesses_nothing_is_proved(here):
    assert "kept no witness" in verify(run_scan(scans.bc_map(keep="none"), "bare.h5").output).failures[0]


@pytest.mark.parametrize(("dims", "copies"), [((2, 3), 1), ((3, 2), 2), ((2, 3), 3)])
def test_numpy_and_integer_proofs_match_the_dense_power(rng, dims, copies):
    for _ in range(6):
        matrix = samples.state(rng, 6) - np.eye(6) / 6  # so that both signs occur
        a, b = (samples.gaussian(rng, d**copies, 2) for d in dims)
        form, expected = naive.partial_transpose(matrix, dims), naive.expectation(matrix, dims, copies, a, b)
        value, bound = proof.values_with_bounds(form[None], dims, copies, a[None], b[None])
        assert abs(value - expected) <= bound(np.zeros(1)) < 1e-9 * abs(expected)
        assert exact_sign(form, dims, copies, a, b) == np.sign(expected)


def test_exact_sign_sees_one_bit_among_a_hundred_thousand_amplitudes():
    a = np.eye(2**9, 2) + 0j  # ψ = |0…0⟩ ⊗ (|00⟩ + |11⟩), on 262,144 amplitudes
    for last, sign in [(np.nextafter(-1, -2), -1), (-1, 0)]:
        assert exact_sign(np.diag([1, 3, 5, last]) + 0j, (2, 2), 9, a, a) == sign
