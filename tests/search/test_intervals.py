"""Thresholds of functions, and the intervals that are proved along affine lines."""

import json
import shutil

import h5py
import numpy as np
import pytest

import distillscan as ds
from distillscan.model.records import Verdict
from distillscan.model.regions import RegionProofs
from distillscan.referee.regions.map import RegionMap
from distillscan.settle.lines.witness_edges import Branches
from distillscan.store.results import open_file
from distillscan.wording.edge_table import rounded_inwards

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

SINGLET = np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2
TWO_COPIES = (5 - 5**0.5) / 15
FUNCTIONS = """
import numpy as np

def noisy(p, shift=0):
    return (p + shift) * np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2 + (1 - p - shift) * np.eye(4) / 4

def fading(t):
    return noisy(np.exp(-t))
"""


def noisy(p, pure=SINGLET):
    return p * pure + (1 - p) * np.eye(4) / 4


def curve(c=(0, 0.008), **search):
    search = {"copies": 2, "starts": 64} | search
    return {"state": {"family": "bc"}, "grid": {"c": list(c)}, "threshold": {"b": [0.16, 0.2]}, "search": search}


def stored_intervals(path, verdict, copies):
    with open_file(path) as results:
        keys = results["certificate/intervals"].ravel().tolist()
        lines = [RegionProofs.from_attachments(key, results.attachments, (results.scan.span,)) for key in keys]
        return np.array([RegionMap(proofs, copies).intervals(verdict, copies) for proofs in lines])


def test_intervals_reach_from_the_edges_to_the_ends_of_the_range():
    one, two = edges = ds.threshold("bc", ("b", 0.16, 0.2), copies=2, c=0, prove=True)
    for edge, known in ((one, 4 / 21), (two, TWO_COPIES)):
        ((first, end),) = edge.distillable_intervals
        ((start, last),) = edge.undistillable_intervals
        assert (start, end) == (0.16, 0.2)
        assert known - 1e-4 < last < known < first < known + 1e-7
        assert last == pytest.approx(edge.undistillable_at, abs=1e-9)
    assert "0.184263 to 0.2" in str(edges)
    assert edges._repr_html_().count("<table>") == 2


def test_without_certificates_the_ppt_part_is_undistillable():
    (edge,) = ds.threshold("werner", ("alpha", -1, 1))
    np.testing.assert_allclose(edge.undistillable_intervals, [[-1, 1 / 3]], atol=1e-7, rtol=0)
    np.testing.assert_allclose(edge.distillable_intervals, [[1 / 2, 1]], atol=1e-7, rtol=0)


def test_a_line_may_distil_at_both_ends_or_everywhere():
    other = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    (edge,) = ds.threshold(lambda t: noisy(0.8, t * SINGLET + (1 - t) * other), ("t", 0, 1))
    np.testing.assert_allclose(edge.distillable_intervals, [[0, 7 / 16], [9 / 16, 1]], atol=1e-7, rtol=0)
    (edge,) = ds.threshold(noisy, ("p", 0.5, 1))
    assert edge.distillable_intervals == ((0.5, 1),)


def test_what_is_no_state_lies_in_no_interval():
    (edge,) = edges = ds.threshold(noisy, ("p", -1, 2), pure=SINGLET)
    np.testing.assert_allclose(edge.distillable_intervals, [[1 / 3, 1]], atol=1e-6, rtol=0)
    np.testing.assert_allclose(edge.undistillable_intervals, [[-1 / 3, 1 / 3]], atol=1e-6, rtol=0)
    assert "no state" in str(edges)


def test_a_sympy_matrix_with_a_precision():
    sympy = pytest.importorskip("sympy")
    matrix = sympy.Matrix(noisy(sympy.Symbol("p")))
    (edge,) = edges = ds.threshold(matrix, ("p", 0, 1), precision=0.003)
    ((first, _),) = edge.distillable_intervals
    assert 1 / 3 + 0.003 < first < 1 / 3 + 0.006
    assert "within the input's precision" in str(edges)


@pytest.mark.parametrize(("function", "edge", "is_affine"), [("noisy", 1 / 3, True), ("fading", np.log(3), False)])
def test_a_function_on_the_command_line(here, cli, function, edge, is_affine):
    (here / "mine.py").write_text(FUNCTIONS)
    vary = "p=0:1" if is_affine else "t=0:3"
    printed = cli("threshold", f"mine.py:{function}", "--vary", vary, "--json", "-o", "line.h5").stdout
    (result,) = json.loads(printed)["results"]
    assert result["threshold"] == pytest.approx(edge, abs=1e-7)
    assert len(result["distillable_intervals"]) == len(result["undistillable_intervals"]) == is_affine
    (here / "mine.py").unlink()
    checked = ds.verify("line.h5", exact=True)
    assert checked and checked.distillable


def test_single_values_stand_if_the_intervals_fail(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("distillscan.settle.lines.intervals.prove_intervals", fail)
    (edge,) = edges = ds.threshold(noisy, ("p", 0, 1))
    assert edge.threshold == pytest.approx(1 / 3, abs=1e-7) and not edge.distillable_intervals
    assert f"at {edge.threshold!r}" in str(edges) and "all other values" in str(edges)


def test_printed_ends_lie_inside_their_interval(rng):
    assert rounded_inwards((0.1842621, 0.2), (0.16, 0.2)) == (0.184263, 0.2)
    assert rounded_inwards((-0.3000009, -1e-9), (-1, 1)) == (-0.3, -0.000001)
    for scale in 10.0 ** rng.integers(-12, 12, 200):
        start, low, high, end = np.sort(rng.normal() + scale * rng.normal(size=4)).tolist()
        first, last = rounded_inwards((low, high), (start, end))
        assert low <= first <= last <= high


def test_an_extended_scan_proves_wider_intervals(here, threads):
    ds.run_scan(curve(copies=1), "out.h5", executor=threads)
    np.testing.assert_allclose(stored_intervals("out.h5", Verdict.UNDISTILLABLE, 1)[:, 0, 1], 1 / 6, atol=1e-7)
    ds.run_scan(curve(prove=True), "out.h5", executor=threads)
    with ds.open_results("out.h5") as results:
        thresholds, undistillable_at = results["threshold"], results["undistillable_at"]
    for n in (1, 2):
        distillable = stored_intervals("out.h5", Verdict.DISTILLABLE, n)[:, 0]
        undistillable = stored_intervals("out.h5", Verdict.UNDISTILLABLE, n)[:, 0]
        np.testing.assert_allclose(distillable.T, [thresholds[:, n - 1], [0.2, 0.2]], atol=1e-7, rtol=0)
        np.testing.assert_allclose(undistillable.T, [[0.16, 0.16], undistillable_at[:, n - 1]], atol=1e-7, rtol=0)
    assert ds.verify("out.h5", exact=True)
    assert "0.184263 to 0.2" in ds.show("out.h5")


def test_intervals_follow_a_threshold_that_spreading_moves(here, threads, monkeypatch):
    settle = Branches.settle_first_crossing

    def lazy_on_the_first_line(branches, guesses):
        if branches._row:
            settle(branches, guesses)

    monkeypatch.setattr(Branches, "settle_first_crossing", lazy_on_the_first_line)
    ds.run_scan(curve(), "out.h5", executor=threads)
    np.testing.assert_allclose(stored_intervals("out.h5", Verdict.DISTILLABLE, 2)[0], [[TWO_COPIES, 0.2]], atol=1e-7)
    assert ds.verify("out.h5")


@pytest.mark.parametrize("is_function", [False, True])
def test_the_intervals_of_another_line_are_refused(here, threads, is_function):
    (here / "mine.py").write_text(FUNCTIONS)
    own = {"state": {"function": "mine.py:noisy"}, "grid": {"shift": [0, 0.1]}, "threshold": {"p": [0, 0.9]}}
    ds.run_scan(curve(copies=1) | (own if is_function else {}), "out.h5", executor=threads)
    assert ds.verify("out.h5", exact=True)
    for keys, complaint in [(lambda keys: keys[::-1], "its affine family"), (lambda keys: keys + 2, "missing")]:
        with h5py.File(shutil.copy("out.h5", "changed.h5"), "r+") as file:
            file["certificate/intervals"][:] = keys(file["certificate/intervals"][:])
        assert sum("intervals: " in text and complaint in text for text in ds.verify("changed.h5").failures) == 2
