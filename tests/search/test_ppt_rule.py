import h5py
import numpy as np
import pytest

import naive
from distillscan import State, check, family, open_results, run_scan, verify
from distillscan.model.scope import Scope
from distillscan.model.settings import Settings
from distillscan.referee.ppt import ppt_holds, proved_scopes
from distillscan.store.checksums import write_checksums


@pytest.mark.parametrize(
    ("lowest", "precision", "verdict"),
    [(-0.002, 0.3, "ppt"), (-0.003, 0.3, "undecided"), (-1e-5, 2e-5, "ppt"), (-1e-5, 5e-6, "distillable")],
)
def test_ppt_allows_for_the_precision_up_to_a_cap(lowest, precision, verdict):
    rho = family("isotropic", d=2, alpha=(1 - 4 * lowest) / 3).matrix
    assert check(State(rho, (2, 2), precision))[0].verdict == verdict


def test_a_stored_ppt_that_breaks_the_rule_is_flagged_and_mended_by_extending(here, threads):
    np.save("rho.npy", family("werner", alpha=0.9))
    scan = {"state": {"file": "rho.npy", "dims": [3, 3], "precision": 0.3}, "search": {"starts": 8}}
    assert verify(run_scan(scan, "out.h5", executor=threads).output)
    with h5py.File("out.h5", "r+") as file:
        file["verdict"][0] = 2
        write_checksums(file, lambda: None)
    assert "marked ppt" in verify("out.h5").failures[0]
    run_scan(scan | {"search": {"starts": 16}}, "out.h5", executor=threads)
    with open_results("out.h5") as results:
        assert results.verdicts.tolist() == ["undecided"] and verify("out.h5")


@pytest.mark.parametrize(("precision", "verdict"), [(0.0011, "undecided"), (0.0017, "undecided"), (0.00174, "ppt")])
def test_the_whole_negative_part_must_fit_into_the_precision(precision, verdict):
    rho = family("isotropic", d=3, alpha=0.25225).matrix  # three eigenvalues of −0.001
    assert check(State(rho, (3, 3), precision))[0].verdict == verdict


@pytest.mark.parametrize("exact", [False, True])
def test_the_referee_proves_each_scope(exact):
    rhos = np.array([family("isotropic", d=2, alpha=alpha).matrix for alpha in (0.1, 0.33, "1/3", 0.334, 0.4)])
    deltas = np.array([0.05, 0.05, 1e-14, 0.05, 0.01])
    (target,) = Settings().targets((2, 2))
    expected = [Scope.EVERY_MATRIX, Scope.AS_GIVEN, Scope.UP_TO_ROUNDING, Scope.SOME_MATRIX, Scope.NONE]
    assert proved_scopes(target, rhos, deltas, exact).tolist() == expected


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("claimed_lowest", [0.0, 1e-9, 0.1])
def test_a_lying_eigensolver_proves_nothing(monkeypatch, exact, claimed_lowest):
    form = naive.partial_transpose(family("isotropic", d=2, alpha=0.33334).matrix, (2, 2))[None]
    weights, vectors = np.linalg.eigh(form)
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (abs(weights), vectors))
    assert not ppt_holds(form, np.array([1e-7]), np.array([claimed_lowest]), exact)[0]


def test_ppt_is_reported_only_if_the_referee_agrees(monkeypatch):
    monkeypatch.setattr("distillscan.search.verdicts.ppt_holds", lambda forms, *_: np.zeros(len(forms), bool))
    assert check(family("werner", alpha=0.2))[0].verdict == "undecided"
