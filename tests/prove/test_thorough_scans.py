"""`thorough` and `memory` in scans: fresh, added to a finished one, and added to one of format 2."""

import json
import shutil
from pathlib import Path

import pytest

import scans
from distillscan import InputError, open_results, run_scan, show, verify
from distillscan.model import settings as settings_module
from distillscan.scan.plan import Plan
from distillscan.scan.scanfile import load_scan
from distillscan.scan.workers.resources import worker_memory
from distillscan.settle import batch

FIXTURES = Path(__file__).parents[1] / "store/fixtures"


def points(**search):
    """Only squares prove two copies here."""
    return {"state": {"family": "bc", "c": 0}, "grid": {"b": [0.182, 0.183]}, "search": {"copies": 2} | search}


def line(**search):
    return {"state": {"family": "bc", "c": 0}, "threshold": {"b": [0.18, 0.187]}, "search": {"copies": 2} | search}


def read(path, name):
    with open_results(path) as results:
        return results[name]


@pytest.fixture
def nothing_is_cheap(monkeypatch):
    monkeypatch.setattr(settings_module, "CHEAP_SECONDS", 0.0)


@pytest.mark.parametrize(
    ("before", "advice", "after"),
    [
        ({}, "`thorough = true`", {"Thorough": "true"}),
        ({"thorough": True, "memory": "2MB"}, "`memory`", {"thorough": True}),
    ],
)
def test_what_is_advised_adds_proofs_without_the_search(
    here, threads, monkeypatch, nothing_is_cheap, before, advice, after
):
    run_scan(points(prove=True, **before), "out.h5", executor=threads)
    assert read("out.h5", "undistillable_up_to").tolist() == [1, 1]
    assert advice in show("out.h5")
    monkeypatch.setattr(batch, "search", None)
    run_scan(points(**after), "out.h5", executor=threads)
    assert read("out.h5", "undistillable_up_to").tolist() == [2, 2]
    assert verify("out.h5")


def test_effort_cannot_be_taken_back(here, threads):
    run_scan(points(thorough=True), "out.h5", executor=threads)
    for search, key in [({"prove": True}, "thorough"), ({"thorough": True, "memory": "1GB"}, "memory")]:
        with pytest.raises(InputError, match=f"search.{key}"):
            run_scan(points(**search), "out.h5", executor=threads)


def test_thorough_moves_a_stored_edge(here, threads):
    run_scan(line(prove=True, memory="2MB", starts=32), "out.h5", executor=threads)
    threshold = read("out.h5", "threshold")
    run_scan(line(thorough=True, starts=32), "out.h5", executor=threads)
    assert read("out.h5", "undistillable_at")[1] == pytest.approx(0.184253, abs=2e-4)
    assert read("out.h5", "threshold")[1] == threshold[1]
    assert verify("out.h5")


def test_a_scan_of_format_2_is_advised_thorough_and_gains_from_it(here, threads, monkeypatch):
    shutil.copy(FIXTURES / "v2-finished.h5", "old.h5")
    before = read("old.h5", "undistillable_up_to")
    assert "`thorough = true`" in show("old.h5")
    with open_results("old.h5") as results:
        scan = json.loads(results.attrs["scan_text"])
    scan["search"]["thorough"] = True
    monkeypatch.setattr(batch, "search", None)
    run_scan(scan, "old.h5", executor=threads)
    gain = read("old.h5", "undistillable_up_to") - before
    assert gain.min() == 0 < gain.max()
    assert verify("old.h5")


def test_a_thorough_scan_has_small_units_and_counts_its_memory(cli, here):
    sample = {"state": {"family": "random-bell-diagonal", "d": 5}, "grid": {"sample": list(range(1000))}}
    quick, thorough = (load_scan(sample | {"search": {key: True}}) for key in ("prove", "thorough"))
    assert Plan.of(thorough).cuts[0].unit_rows <= 8 < Plan.of(quick).cuts[0].unit_rows
    assert worker_memory(thorough, 1) > worker_memory(quick, 1)
    assert "for squares" in cli("run", scans.write(here / "a.toml", line(thorough=True)), "--dry-run").stdout
