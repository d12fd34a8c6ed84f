"""Cores that the points of a scan share."""

import shutil

import h5py
import numpy as np
import pytest

import scans
from distillscan import open_results, run_scan, verify
from distillscan.referee.forms import squares
from distillscan.settle import batch

LIMITS = [0.184253, 0.184630, 0.185006]  # of b, for each c


def near_the_edge(**search):
    return {
        "state": {"family": "bc", "d": 3},
        "grid": {"b": {"start": 0.179, "stop": 0.1855, "num": 27}, "c": [0, 0.001, 0.002]},
        "search": {"copies": 2, "starts": 16, "stop_at_proof": True} | search,
    }


SCAN = near_the_edge(prove=True)


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    return run_scan(SCAN, tmp_path_factory.mktemp("scan") / "bc.h5", workers=1).output


def assert_reaches_the_limits(path):
    with open_results(path) as results:
        b = results.axes["b"][:, None]
        proved = results["undistillable_up_to"] == 2
    assert proved[b < np.subtract(LIMITS, 1e-4)].all()
    assert not proved[b > np.array(LIMITS)].any()
    return proved.sum()


def stored_cores(path):
    with h5py.File(path) as file:
        return int((file["certificate/data/shared_operator_shape"][:, 0] > 0).sum())


def test_a_few_cores_settle_the_map_and_each_is_verified_once(settled, monkeypatch):
    proved = assert_reaches_the_limits(settled)
    assert 0 < stored_cores(settled) < proved / 4
    checks = []
    real = squares.proved_floor
    monkeypatch.setattr(squares, "_known_reserves", {})
    monkeypatch.setattr(squares, "proved_floor", lambda *arguments: checks.append(1) or real(*arguments))
    assert verify(settled)
    assert len(checks) == stored_cores(settled)


def test_the_cores_do_not_depend_on_how_the_scan_is_split(here, settled, threads):
    for shard in ("2/3", "0/3"):
        run_scan(SCAN, "out.h5", shard=shard, executor=threads)
    scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=threads).output, settled)


def test_a_finished_scan_gains_cores_without_its_search(here, threads, monkeypatch):
    run_scan(near_the_edge(), "out.h5", executor=threads)
    monkeypatch.setattr(batch, "search", None)
    assert_reaches_the_limits(run_scan(SCAN, "out.h5", executor=threads).output)


def test_a_changed_core_fails_in_the_file(here, settled):
    shutil.copy(settled, "changed.h5")
    with h5py.File("changed.h5", "r+") as file:
        file["certificate/data/shared_squares"][:] *= 1.1
    assert not verify("changed.h5")


def test_a_dry_run_counts_squares(cli, here):
    assert "for squares certificates" in cli("run", scans.write(here / "a.toml", SCAN), "--dry-run").stdout
    assert "squares" not in cli("run", scans.write(here / "b.toml", near_the_edge()), "--dry-run").stdout
