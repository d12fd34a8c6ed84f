"""Files of each format version, which every later release must open. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

from distillscan import export, open_results, run_scan, status, verify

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
