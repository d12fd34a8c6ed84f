"""More files that release 0.2 wrote. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

from distillscan import open_results, run_scan, status, verify


@pytest.fixture(autouse=True)
def copies(here):
    shutil.copytree(Path(__file__).parent / "fixtures", here, dirs_exist_ok=True)


def test_an_unfinished_threshold_scan_resumes(threads):
    assert status("v2-thresholds-unfinished.h5").missing_shards == (1,)
    with open_results(run_scan("v2-thresholds-unfinished.h5", executor=threads).output) as results:
        assert results.sel(c=0, copies=1)["threshold"] == pytest.approx(4 / 21, abs=1e-7)
    checked = verify("v2-thresholds-unfinished.h5", exact=True)
    assert checked
    assert checked.undistillable == 2


@pytest.mark.parametrize("exact", [False, True])
def test_verify_names_a_ppt_that_was_unfounded(exact):
    checked = verify("v2-lax-ppt.h5", exact)
    (failure,) = checked.failures
    assert failure.startswith("alpha=0.25225, copies=1: it is marked ppt")
    assert "negative part as a whole" in failure
    assert (checked.ppt, checked.ppt_within_precision) == (2, 1)
