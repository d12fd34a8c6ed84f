"""Files that release 0.3 wrote. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

from distillscan import open_results, run_scan, status, verify


@pytest.fixture(autouse=True)
def copies(here):
    shutil.copytree(Path(__file__).parent / "fixtures", here, dirs_exist_ok=True)


def test_a_finished_scan_opens_with_its_squares_cores_and_rates():
    with open_results("v3-finished.h5") as results:
        certificates = [results.point(1, b=b, c=c).certificate for b in (0.177, 0.183, 0.187) for c in (0, 0.024)]
        assert results.sel(c=0)["undistillable_up_to"].tolist() == [0, 3, 2, 1]
        bracket = results.rate(b=0.187, c=0)
    assert {"shared_squares", "core_weight", "a_left"} <= set().union(*certificates)
    assert (bracket.lower, bracket.upper) == pytest.approx((5.83615e-6, 0.0107634), rel=1e-4)
    assert verify("v3-finished.h5", exact=True)
    assert not run_scan("v3-finished.h5").units


def test_the_werner_form_opens():
    with open_results("v3-werner.h5") as results:
        assert "werner_left" in results.point(2).certificate
    assert verify("v3-werner.h5", exact=True).undistillable == 2


def test_an_unfinished_scan_resumes(threads):
    assert status("v3-unfinished.h5").missing_shards == (0,)
    with open_results(run_scan("v3-unfinished.h5", executor=threads).output) as results:
        assert results.verdicts[:, 0, 1].tolist() == ["undistillable", "distillable"]
        assert (results["ebits_lower"][:, 0] > 0).tolist() == [False, True]
    assert verify("v3-unfinished.h5")


def test_no_point_is_proved_for_all_copies():
    with open_results("v3-finished.h5") as results:
        assert results["undistillable_for_all"].shape == results["undistillable_up_to"].shape
        assert not results["undistillable_for_all"].any()
