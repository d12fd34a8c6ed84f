"""Files of each format version, which every later release must open. Never regenerate them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from distillscan import export, open_results, plot, run_scan, show, status, verify
from distillscan.search.large import ScalableProblem

SCAN = {
    "state": {"family": "bc", "d": 3},
    "grid": {"b": [0.16, 0.18, 0.187, 0.2], "c": [-0.01, 0]},
    "search": {"copies": 2, "starts": 2000},
    "bound": {},
}


@pytest.fixture(autouse=True)
def copies(here):
    shutil.copytree(Path(__file__).parent / "fixtures", here, dirs_exist_ok=True)


def assert_whole(path):
    assert verify(path, exact=True).distillable == 3 and verify(path) and export(path).exists()
    with open_results(path) as results:
        assert results.sel(c=0, copies=2)["verdict"].tolist() == ["ppt", "undecided", "distillable", "distillable"]
        assert results.point(b=0.187, c=0).x == pytest.approx(1.0109722e-3, rel=1e-6)
        assert results.sel(b=0.2, c=0)["b_opt"] >= results.point(b=0.2, c=0).x > 0


def test_a_finished_file_opens_and_is_recognised():
    assert_whole("v1-finished.h5")
    assert run_scan(SCAN, "v1-finished.h5").units == 0


def test_an_unfinished_scan_opens_and_resumes():
    before = status("v1-unfinished.h5")
    assert 0 < before.units_done < before.units and "pending" in open_results("v1-unfinished.h5").verdicts
    assert run_scan(SCAN, "v1-unfinished.h5").finished
    assert_whole("v1-unfinished.h5")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_finished_file_is_shown_drawn_and_extended(threads):
    assert "8 point(s), finished" in show("v1-finished.h5") and plot("v1-finished.h5").exists()
    run_scan(SCAN | {"search": {"copies": 2, "starts": 2008}}, "v1-finished.h5", executor=threads)
    assert_whole("v1-finished.h5")
    with open_results("v1-finished.h5") as results:
        assert results.attrs["format_version"] == 4 and results["starts"].max() == 2008


def test_stored_states_and_pairs_open():
    with open_results("v1-pair.h5") as results:
        assert results.verdicts.ravel().tolist() == ["ppt", "undecided", "distillable"] and verify("v1-pair.h5")


def test_resuming_leaves_the_old_parts_alone_and_repeats_none(threads):
    before, left = contents("v1-unfinished.h5.parts"), status("v1-unfinished.h5")
    assert run_scan("v1-unfinished.h5", shard="0/1", executor=threads).units == left.units - left.units_done
    assert before.items() < contents("v1-unfinished.h5.parts").items()


def test_a_scan_stopped_while_spreading_resumes(threads):
    assert status("v1-spreading.h5").spreading_done == 1
    with open_results(run_scan("v1-spreading.h5", executor=threads).output) as results:
        assert results.verdicts[:, 0, 1].tolist() == 2 * ["undecided"] + 6 * ["distillable"]


def test_a_scan_paused_within_a_large_start_keeps_its_work(monkeypatch, threads):
    assert "n = 7, step 6" in status("v1-paused.h5").underway[0]
    assert open_results("v1-paused.h5").verdicts.tolist() == 6 * ["distillable"] + ["pending"]
    climbed, climb = set(), ScalableProblem._climb_flat
    monkeypatch.setattr(
        ScalableProblem, "_climb_flat", lambda self, *rest: climbed.add(self.copies) or climb(self, *rest)
    )
    with open_results(run_scan("v1-paused.h5", executor=threads, threads=1).output) as results:
        assert results["x"] == pytest.approx(0.4 ** np.arange(1, 8)) and climbed == {7}


def test_a_scan_begun_without_sector_starts_goes_on_without_them(monkeypatch, threads):
    monkeypatch.setattr("distillscan.search.portfolio.climb_sectors", None)
    assert run_scan("v1-three-copies.h5", executor=threads).finished and verify("v1-three-copies.h5")


TWO_SIDED = [["ppt", "ppt"], ["undistillable"] * 2, ["undistillable", "undecided"], ["undistillable", "distillable"]]


def test_format_2_opens_with_its_certificates():
    with open_results("v2-finished.h5") as results:
        assert results.verdicts[:, 0].tolist() == TWO_SIDED and results.point(b=0.17, c=0).radius > 0
    checked = verify("v2-finished.h5", exact=True)
    assert checked and (checked.distillable, checked.undistillable) == (1, 4)


def test_an_unfinished_scan_of_format_2_resumes(threads):
    assert status("v2-unfinished.h5").missing_shards == (1,)
    with open_results(run_scan("v2-unfinished.h5", executor=threads).output) as results:
        verdicts = results.verdicts[:, 0].tolist()
    assert verdicts == [*TWO_SIDED[:2], ["undistillable"] * 2, *TWO_SIDED[3:]]  # its third point is proved by squares
    assert verify("v2-unfinished.h5")


def test_thresholds_of_format_2_open():
    with open_results("v2-thresholds.h5") as results:
        assert results.sel(c=0, copies=1)["threshold"] == pytest.approx(4 / 21, abs=1e-7)
    assert verify("v2-thresholds.h5", exact=True).undistillable == 2
