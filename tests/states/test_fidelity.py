"""Isotropic and Werner states by their fidelity."""

from fractions import Fraction

import numpy as np
import pytest

import scans
from distillscan import InputError, check, family, open_results, run_scan, threshold, verify
from distillscan.states.sources.source import family_source
from distillscan.theorems.exact import family_through


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("fidelity", [0, 0.3, 0.85, 1])
def test_it_names_the_same_states_as_alpha(d, fidelity):
    isotropic = family("isotropic", d=d, fidelity=fidelity).matrix
    entangled = np.eye(d).ravel() / np.sqrt(d)
    assert entangled @ isotropic @ entangled == pytest.approx(fidelity)
    assert np.allclose(isotropic, family("isotropic", d=d, alpha=(d * d * fidelity - 1) / (d * d - 1)))

    werner = family("werner", d=d, fidelity=fidelity).matrix
    swapped = np.einsum("abba", werner.reshape(d, d, d, d)).real
    assert (1 - swapped) / 2 == pytest.approx(fidelity)
    mean_swap = 1 - 2 * fidelity
    assert np.allclose(werner, family("werner", d=d, alpha=(1 - d * mean_swap) / (d - mean_swap)))


@pytest.mark.parametrize("name", ["isotropic", "werner"])
def test_qubits(name):
    assert check(family(name, d=2, Fidelity="17/20"))[0].x == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("werner", {}, r"needs a value for alpha \(−1 ≤ alpha ≤ 1\) or fidelity \(0 ≤ fidelity ≤ 1\)"),
        ("isotropic", {"alpha": 1, "fidelity": 1}, "takes either alpha .* or fidelity .*, not both"),
        ("isotropic", {"fidelity": 85}, "is not a state; it needs 0 ≤ fidelity ≤ 1"),
        ("horodecki", {"fidelity": 0.5}, "parameter of horodecki"),
    ],
)
def test_refusals(name, parameters, message):
    with pytest.raises(InputError, match=message):
        family(name, **parameters)


def test_one_cannot_vary_while_the_other_is_fixed():
    with pytest.raises(InputError, match="not both"):
        threshold("werner", ("fidelity", 0, 1), alpha=0.5)


def test_a_grid(here, threads):
    scan = {"state": {"family": "werner", "d": 3}, "grid": {"fidelity": [0.49, 0.59, 0.61]}, "search": {}}
    run_scan(scans.write(here / "line.toml", scan), "line.h5", executor=threads)
    assert verify("line.h5", exact=True)
    results = open_results("line.h5")
    verdicts = [results.point(fidelity=fidelity).verdict for fidelity in scan["grid"]["fidelity"]]
    assert verdicts[0] == "ppt" and verdicts[1] in ("undecided", "undistillable") and verdicts[2] == "distillable"


def test_the_command_line(cli):
    assert "0.33333" in cli("threshold", "isotropic:d=3", "--vary", "fidelity=0:1").stdout
    assert cli("families").stdout.count("or: fidelity in place of alpha") == 2


def test_the_exact_matrices():
    exact = family_through(family_source("werner", {"d": 2, "fidelity": 0.85}), {})
    constant, slope = exact.matrices
    assert exact.names == ("fidelity",)
    assert (constant.re[1, 2], slope.re[1, 2]) == (Fraction(1, 6), Fraction(-2, 3))


def test_the_description_that_is_hashed_has_only_what_was_given():
    source = family_source("werner", {"alpha": 0.5})
    assert source.description == {"family": "werner", "parameters": {"d": 3, "alpha": 0.5}, "dims": [3, 3]}
