"""Files of format 4. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

from distillscan import open_results, run_scan, verify

FIXTURES = Path(__file__).parent / "fixtures"
REGIONS = {"state": {"family": "bc", "d": 3}, "regions": {"b": [0.16, 0.2], "c": [0, 0.024], "tolerance": 0.001}}
ALL_COPIES = {
    "state": {"family": "werner", "d": 4},
    "grid": {"alpha": [0.2, 0.251, 0.45, 0.6]},
    "search": {"prove_up_to": "all"},
}


def test_regions_open_and_are_recognised(here):
    path = shutil.copy(FIXTURES / "v4-regions.h5", here)
    with open_results(path) as results:
        regions = results.regions()
    assert regions.verdicts(b=[0.162, 0.18, 0.199], c=0.01)[:, 0].tolist() == ["ppt", "undistillable", "distillable"]
    assert regions.shares["ppt"] == pytest.approx([1 / 6], abs=1e-4)
    assert regions.shares["distillable"] == pytest.approx([41 / 210], abs=1e-4)
    checked = verify(path, exact=True)
    assert checked and checked.boxes == 1
    assert not run_scan(REGIONS, path).units


def test_a_certificate_for_all_copies_opens_and_is_recognised(here):
    path = shutil.copy(FIXTURES / "v4-all-copies.h5", here)
    with open_results(path) as results:
        assert results["undistillable_for_all"].tolist() == [False, True, False, False]
        assert results.point(alpha=0.251).undistillable_for_all
    checked = verify(path, exact=True)
    assert checked and checked.undistillable == 2
    assert not run_scan(ALL_COPIES, path).units
