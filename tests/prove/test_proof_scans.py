"""Certificates in scans and in result files."""

import csv
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray

import scans
from distillscan import InputError, export, family, open_results, plot, run_scan, show, verify
from distillscan.referee.certificate import radii
from distillscan.referee.certificates import from_attachments
from distillscan.referee.dyadic import Dyadic
from distillscan.settle import batch
from distillscan.store.results import open_file

SCAN = scans.bc_map(150, starts=16, prove_up_to=3)


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    return run_scan(SCAN, tmp_path_factory.mktemp("scan") / "bc.h5").output


def test_a_map_is_settled_up_to_the_limits_of_the_method(proved):
    with open_results(proved) as results:
        b, up_to = results.axes["b"], results["undistillable_up_to"][:, 1]
        limits = np.array([4 / 21, (5 - 5**0.5) / 15, 0.177990])  # the edges for one and two copies, and the lemma's
        reached = limits - [0, 0, 2e-4]  # for three copies the prover ends a little short
        least, most = ((b[:, None] < ends).sum(axis=1) * (b > 1 / 6) for ends in (reached, limits))
        assert ((least <= up_to) & (up_to <= most)).all()
        assert ((results.verdicts[:, 1] == "undistillable") == (up_to[:, None] >= [1, 2])).all()
        point = results.point(b=b[40], c=0)
        assert (point.verdict, point.undistillable_up_to) == ("undistillable", 3) and point.radius > 1e-5
        count = (results.verdicts == "undistillable").sum()
    assert verify(proved, exact=True).undistillable == count
    keys = scans.datasets(proved)["certificate/best"]
    assert len(np.unique(keys)) < 0.7 * np.count_nonzero(keys)  # neighbours share


def test_verify_needs_no_numba(proved):
    program = f"import sys, distillscan; sys.exit(not distillscan.verify({str(proved)!r}) or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_shards_and_threads_change_nothing(here, proved, threads):
    run_scan(SCAN, "out.h5", shard="1/3", executor=threads, threads=2)
    assert verify("out.h5").undistillable
    scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=threads).output, proved)


def test_proofs_are_added_to_a_finished_scan_without_its_search(here, proved, threads, monkeypatch):
    before = scans.datasets(run_scan(scans.bc_map(150, starts=16), "out.h5", executor=threads).output)
    assert 5 not in before["verdict"]
    monkeypatch.setattr(batch, "search", None)
    for scan in (scans.bc_map(150, starts=16, prove=True), SCAN):
        after = scans.datasets(run_scan(scan, "out.h5", executor=threads).output)
        assert verify("out.h5")
    for name in before.keys() - {"verdict", "seal"}:
        np.testing.assert_array_equal(after[name], before[name])
        np.testing.assert_array_equal(scans.datasets(proved)[name], before[name])
    assert np.array_equal(after["verdict"], scans.datasets(proved)["verdict"])
    with pytest.raises(InputError, match="different scan"):
        run_scan(scans.bc_map(150, starts=16), "out.h5")


def test_a_neighbour_mends_a_point_that_failed_alone(here, threads, monkeypatch):
    real = batch.prove

    def only_first(problem, target, records, on_grid):
        hidden = records.copy()
        hidden["n1"]["verdict"][1:] = 0
        certified = real(problem, target, hidden, on_grid)
        records["undistillable_up_to"] = hidden["undistillable_up_to"]
        return certified

    monkeypatch.setattr(batch, "prove", only_first)
    search = {"prove_up_to": 2, "memory": "1MB"}  # too little for two-copy squares, which would prove every point
    scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.35, 0.38, 0.41, 0.42]}, "search": search}
    up_to = scans.datasets(run_scan(scan, "out.h5", executor=threads).output)["undistillable_up_to"]
    assert (up_to == 2).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("name", "factor", "message"),
    [
        ("certificate/data/y", 1 + 1e-12, "certificate was changed"),
        ("certificate/data/y", 0.0, "does not hold"),
        ("certificate/data/s_left", 1.1, "does not hold"),
        ("certificate/data/filter_a", 0.0, "does not hold"),
        ("certificate/data/z", np.nan, "does not hold"),
        ("certificate/data/copies", 2, "does not hold"),
        ("certificate/data/y_shape", 2, "missing"),
        ("undistillable_up_to", 2, "does not hold"),
        ("undistillable_up_to", 0, "no certificate covers"),
        ("certificate/best", 0, "missing"),
        ("b", 1.02, "does not hold"),
    ],
)
def test_a_change_is_caught(here, proved, name, factor, message):
    with h5py.File(shutil.copy(proved, "copy.h5"), "r+") as file:
        file[name][...] = factor * file[name][()]
    assert any(message in failure for failure in verify("copy.h5").failures)


def test_a_changed_state_or_precision_is_caught(here, threads):
    (here / "mine.py").write_text("import distillscan\ndef rho(k):\n    return distillscan.family('werner', alpha=0.4)")
    scan = {"state": {"function": "mine.py:rho"}, "grid": {"k": [0]}, "search": {"prove": True}}
    assert verify(run_scan(scan, "out.h5", executor=threads).output).undistillable == 1
    for name, change, message in [("precisions", 1e-9, "changed"), ("precisions", 0.2, "does not hold")]:
        with h5py.File(shutil.copy("out.h5", "copy.h5"), "r+") as file:
            file[f"state/{name}"][0] += change
        assert message in verify("copy.h5").failures[0]


@pytest.mark.parametrize("exact", [False, True])
def test_a_singular_filter_proves_nothing(proved, exact):
    with open_file(proved) as results:
        key = results["certificate/best"][40, 1]
        certificate, rho = from_attachments([results.attachments[key]]), family("bc", b=results["b"][40], c=0).matrix
    assert radii(rho[None], (3, 3), certificate, exact) > 0
    certificate.filter_b[0, 2] = 0
    assert radii(rho[None], (3, 3), certificate, exact) <= 0


def test_dyadic_arithmetic_loses_no_bit():
    tiny, one = Dyadic.of(np.full((1, 1, 1), 2.0**-200 * 1j)), np.ones((1, 1, 1))
    assert ((tiny + one) @ (tiny + one).conj() - one).norms() == pytest.approx(2.0**-400, rel=1e-9, abs=0)


def test_reports_know_the_verdict(here, proved):
    assert "undistillable" in show(proved) and "for more copies than were searched" in show(proved)
    assert plot(proved, "map.png").exists() and plot(proved, "n.png", quantity="undistillable_up_to").exists()
    assert plot(proved, "line.png", at={"c": 0}).exists() and plot(proved, "one.png", at={"c": 0, "b": 0.18}).exists()
    with open(export(proved, "out.csv")) as stream:
        assert ("undistillable", "3") in {
            (row["verdict"], row["undistillable_up_to"]) for row in csv.DictReader(stream)
        }
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset(proved, engine=engine) as data:
            assert data.undistillable_up_to.dims == ("b", "c") and data.verdict.flag_meanings.endswith("undistillable")
