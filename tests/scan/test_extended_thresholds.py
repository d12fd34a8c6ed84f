"""Extending a finished threshold scan."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
import scans
from distillscan.cluster.shards import Shard
from distillscan.questions import thresholds
from distillscan.search import engine
from distillscan.settle.lines import edge_steps, edges, witness_edges

FIXTURES = Path(__file__).parents[1] / "store" / "fixtures"
EDGES = [4 / 21, (5 - 5**0.5) / 15, 2 / (3 * (3**0.5 + 2))]  # of bc at d = 3 and c = 0, for 1 to 3 copies
OF_SEARCH = ("threshold", "side", "crossings", "verdict", "margin")
OF_PROVER = ("undistillable_at", "certificate/best")

pytestmark = pytest.mark.filterwarnings("ignore:no dims given", "ignore:prove_up_to has no effect")

FUNCTIONS = """
from pathlib import Path

import numpy as np

def beating(t):
    singlet = np.array([0, 1, -1, 0]) / np.sqrt(2)
    return np.cos(t) ** 2 * np.outer(singlet, singlet) + np.sin(t) ** 2 * np.eye(4) / 4

def werner(t):
    swap = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)
    matrix = np.eye(9) - (t + float(Path(__file__).with_name("shift").read_text())) * swap
    return matrix / matrix.trace()
"""


def curve(c=(0, 0.004), **search):
    return {
        "state": {"family": "bc", "d": 3},
        "grid": {"c": list(c)},
        "threshold": {"b": [0.16, 0.2]},
        "search": search,
    }


def run(tables, threads, output="out.h5", **search):
    """The datasets of the finished and verified scan."""
    assert ds.run_scan(tables | {"search": tables.get("search", {}) | search}, output, executor=threads).finished
    assert ds.verify(output)
    return scans.datasets(output)


def assert_kept(before, after, names):
    """For the earlier copy numbers, bit for bit; and the witnesses and the PPT edge too."""
    for name in names:
        np.testing.assert_array_equal(after[name][..., : before[name].shape[-1]], before[name], name)
    for name in before:
        if name.startswith(("witness/", "ppt_")):
            np.testing.assert_array_equal(after[name], before[name], name)


def assert_as_good(extended, fresh):
    for name in ("verdict", "side", "crossings", "ppt_side"):
        np.testing.assert_array_equal(extended[name], fresh[name], name)
    for name, tolerance in [("threshold", 1e-7), ("ppt_at", 1e-10), ("undistillable_at", 3e-5)]:
        np.testing.assert_allclose(extended[name], fresh[name], atol=tolerance, rtol=0, err_msg=name)


def forbid(monkeypatch, module, name, when=lambda *arguments: True):
    real = getattr(module, name)

    def guarded(*arguments):
        assert not when(*arguments), f"{name} repeats finished work"
        return real(*arguments)

    monkeypatch.setattr(module, name, guarded)


def forbid_search_up_to(monkeypatch, most):
    forbid(monkeypatch, engine, "_search_copies", lambda part, target, share, *_: part.copies <= most and len(share))
    forbid(monkeypatch, witness_edges, "_climbed", lambda problem, starts: problem.copies <= most)
    forbid(monkeypatch, witness_edges, "slide", lambda line, copies, *_: copies <= most)


def test_adding_prove_runs_no_search(here, threads, monkeypatch, cli):
    before = run(curve([0], copies=2, starts=32), threads)
    for name in ("settle", "_climbed", "slide"):
        forbid(monkeypatch, witness_edges, name)
    scans.write(here / "scan.toml", curve([0], copies=2, starts=32, prove=True))
    assert "about 0% of them need a search" in cli("run", "scan.toml", "-o", "out.h5", "--dry-run").stdout
    after = run(curve([0], copies=2, starts=32, prove=True), threads)
    assert_kept(before, after, OF_SEARCH)
    assert after["undistillable_at"][0] == pytest.approx([4 / 21, 0.184253], abs=1e-4)
    assert ds.verify("out.h5", exact=True).undistillable == 2


def test_more_copies_of_a_file_of_format_2_repeat_nothing(here, threads, monkeypatch):
    before = scans.datasets(shutil.copy(FIXTURES / "v2-thresholds.h5", "out.h5"))
    fresh = run(curve(copies=2, prove=True), threads, "fresh.h5")
    forbid_search_up_to(monkeypatch, 1)
    forbid(monkeypatch, edge_steps, "_furthest", lambda line, copies, *_: copies == 1)
    after = run(curve(copies=2, prove=True), threads)
    assert_kept(before, after, OF_SEARCH + OF_PROVER)
    assert_as_good(after, fresh)


def test_copies_that_are_too_costly_to_survey(here, threads, monkeypatch):
    monkeypatch.setattr(witness_edges, "SURVEY_SECONDS", 0.01)
    before = run(curve([0], copies=2, starts=64), threads)
    forbid_search_up_to(monkeypatch, 2)
    forbid(monkeypatch, witness_edges, "search_at", lambda line, values, *_: len(values) > 1)
    after = run(curve([0], copies=3, starts=64), threads)
    assert_kept(before, after, OF_SEARCH)
    assert after["threshold"][0] == pytest.approx(EDGES, abs=1e-7)


def test_more_starts_run_only_the_new_ones(here, threads, monkeypatch):
    before = run(curve(copies=2, starts=40), threads)
    forbid(monkeypatch, engine, "_search_copies", lambda part, target, share, *_: len(share) and share.start < 40)
    assert_kept(before, run(curve(copies=2, starts=64), threads), OF_SEARCH)


def test_more_starts_find_what_fewer_missed(here, threads, monkeypatch):
    with monkeypatch.context() as patch:  # a search that never leaves the branch of one copy
        patch.setattr(witness_edges, "SURVEY_SECONDS", 0.0)
        patch.setattr(witness_edges.Branches, "_find", lambda *_: False)
        before = run(curve([0], copies=2, starts=1), threads)
    assert before["threshold"][0, 1] > EDGES[1] + 1e-3
    after = run(curve([0], copies=2, starts=64), threads)
    assert after["threshold"][0, 0] == before["threshold"][0, 0]
    assert after["threshold"][0, 1] == pytest.approx(EDGES[1], abs=1e-7)


def test_a_prover_that_runs_again_starts_from_the_stored_edges(here, threads, monkeypatch):
    weak = run(curve([0], copies=2, starts=32, prove=True, memory="1MB"), threads)  # too little for squares
    monkeypatch.setattr(edges, "needs_prover", lambda *_: True)
    stored = weak["undistillable_at"][0]
    forbid(monkeypatch, edge_steps, "_furthest", lambda line, copies, values, *_: min(values) < stored[copies - 1])
    strong = run(curve([0], copies=2, starts=32, prove_up_to=3), threads)
    assert strong["undistillable_at"][0, 1] > stored[1]
    assert strong["undistillable_at"][0] == pytest.approx([4 / 21, 0.184253], abs=1e-4)
    monkeypatch.setattr(edge_steps, "_furthest", lambda *_: (-1, None))
    assert_kept(strong, run(curve([0], copies=2, starts=32, prove_up_to=4), threads), OF_SEARCH + OF_PROVER)


LINES = {
    "PPT": {"state": {"family": "werner"}, "threshold": {"alpha": [0, 0.3]}},
    "no witness": {"state": {"family": "werner"}, "threshold": {"alpha": [0.35, 0.37]}},
    "everywhere": {"state": {"family": "werner"}, "threshold": {"alpha": [0.6, 1]}},
    "unphysical": {"state": {"family": "bc", "d": 3}, "grid": {"c": [0, 0.9]}, "threshold": {"b": [0.19, 0.5]}},
    "only with more copies": curve([0]) | {"threshold": {"b": [0.183, 0.188]}},
    "everywhere with more copies": curve([0]) | {"threshold": {"b": [0.186, 0.2]}},
    "mixture": {"state": {"mixture": {"p": "bell.npy"}}, "threshold": {"p": [0, 1]}},
    "noise on a stack": {"state": {"file": "stack.npy"}, "threshold": {"noise": [0, 1]}},
    "cuts": {"state": {"family": "ghz"}, "threshold": {"p": [0, 1]}},
    "two crossings": {"state": {"function": "mine.py:beating"}, "threshold": {"t": [0, 3]}},
    "an island": {"state": {"function": "mine.py:beating"}, "threshold": {"t": [2, 4.5]}},
}


@pytest.mark.parametrize("kind", LINES)
def test_each_kind_of_line_ends_as_a_fresh_scan_does(here, threads, kind):
    (here / "mine.py").write_text(FUNCTIONS)
    bell = ds.family("isotropic", d=2, alpha=1).matrix
    np.save("bell.npy", bell)
    np.save("stack.npy", [bell, 0.8 * bell + 0.05 * np.eye(4)])
    before = run(LINES[kind], threads, starts=32)
    after = run(LINES[kind], threads, starts=32, copies=2, prove=True)
    assert_kept(before, after, OF_SEARCH)
    assert_as_good(after, run(LINES[kind], threads, "fresh.h5", starts=32, copies=2, prove=True))


def test_a_function_keeps_its_stored_states(here, threads):
    (here / "mine.py").write_text(FUNCTIONS)
    tables = {"state": {"function": "mine.py:werner"}, "threshold": {"t": [0.3, 0.6]}}
    (here / "shift").write_text("0")
    before = run(tables, threads)
    (here / "shift").write_text("-0.01")
    with pytest.raises(ds.InputError, match="no longer gives the stored state"):
        run(tables, threads, prove=True)
    assert not Path("out.h5.parts").exists()
    (here / "shift").write_text("1e-9")  # enough to make the state at the PPT edge NPT
    assert_kept(before, run(tables, threads, prove=True), OF_SEARCH)
    (here / "mine.py").unlink()
    checked = ds.verify("out.h5", exact=True)
    assert checked and (checked.distillable, checked.undistillable, checked.ppt) == (1, 1, 1)


def test_shards_and_a_stop_change_no_number(here, threads, monkeypatch, cli):
    values = np.linspace(0, 0.012, 4).tolist()
    before = run(curve(values, starts=32), threads)
    shutil.copy("out.h5", "whole.h5")
    more = curve(values, starts=32, copies=2)
    ds.run_scan(more, "out.h5", shard="0/2", executor=threads)
    assert "2 of 4 work units" in cli("status", "out.h5").stdout
    assert "0.19047619" in ds.show("out.h5") and ds.verify("out.h5")
    assert ds.merge("out.h5", workers=1).stopped
    assert ds.run_scan("out.h5", executor=threads, max_time=1e-6).stopped
    ds.run_scan(more, "whole.h5", workers=1)
    forbid(monkeypatch, thresholds, "trace_lines", lambda lines, target, key, _: key[0] in Shard(0, 2).units(4))
    assert ds.run_scan("out.h5", executor=threads).finished
    scans.assert_same_numbers("out.h5", "whole.h5")
    assert_kept(before, scans.datasets("out.h5"), OF_SEARCH)


@pytest.mark.parametrize(
    "other", [curve(), curve(copies=2), curve(prove=True, starts=8), curve(prove=True) | {"threshold": {"b": [0, 0.2]}}]
)
def test_less_work_or_another_range_is_refused(here, other):
    shutil.copy(FIXTURES / "v2-thresholds.h5", "out.h5")
    with pytest.raises(ds.InputError, match="different scan"):
        ds.run_scan(other, "out.h5")
