"""Scans of boundaries."""

import csv
import shutil
import signal

import h5py
import numpy as np
import pytest
import xarray

import distillscan as ds
import scans

# The edges of bc at d = 3 for one, two and three copies, at c = 0 and c = 0.008.
EDGES = [[4 / 21, (5 - 5**0.5) / 15, 2 / (3 * (3**0.5 + 2))], [0.1916190, 0.1877153, 0.1832322]]

FUNCTIONS = """
import numpy as np

def noisy_singlet(weight):
    singlet = np.array([0, 1, -1, 0]) / np.sqrt(2)
    return weight * np.outer(singlet, singlet) + (1 - weight) * np.eye(4) / 4

def fading(t, rate):
    return noisy_singlet(np.exp(-rate * t))

def beating(t):
    return noisy_singlet(np.cos(t) ** 2)
"""


def curve(c=(0, 0.008), **search):
    return {
        "state": {"family": "bc", "d": 3},
        "grid": {"c": list(c)},
        "threshold": {"b": [0.16, 0.2]},
        "search": {"copies": 2, "starts": 64} | search,
    }


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    return ds.run_scan(curve(prove=True), tmp_path_factory.mktemp("curve") / "curve.h5", workers=1).output


def test_edges_of_distillability(here, threads):
    with ds.open_results(ds.run_scan(curve(copies=3), "out.h5", executor=threads).output) as results:
        np.testing.assert_allclose(results["threshold"], EDGES, atol=1e-7, rtol=0)
        np.testing.assert_allclose(results["ppt_at"], 1 / 6, atol=1e-10, rtol=0)
        assert np.isnan(results["undistillable_at"]).all() and (results["side"] == 1).all()
        point = results.point(c=0.008, copies=2)
        assert point.coordinates["b"] == results["threshold"][1, 1]
    assert ds.x1212(ds.family("bc", **point.coordinates), point.angles_a, point.angles_b, copies=2) > 0
    assert ds.verify("out.h5", exact=True).distillable == 6


def test_edges_of_proved_undistillability(proved):
    with ds.open_results(proved) as results:
        gaps = results["threshold"] - results["undistillable_at"]
        assert (gaps > 0).all() and (gaps[:, 0] < 1e-5).all()
        assert results["undistillable_at"][0, 1] == pytest.approx(0.184253, abs=1e-4)
    checked = ds.verify(proved, exact=True)
    assert checked and (checked.distillable, checked.undistillable, checked.ppt) == (4, 4, 2)


@pytest.mark.parametrize(
    ("name", "step", "complaint"),
    [("threshold", -1e-4, "threshold"), ("undistillable_at", 1e-2, "undistillable_at"), ("ppt_at", 1e-2, "ppt_at")],
)
def test_a_moved_edge_is_not_proved(proved, here, name, step, complaint):
    with h5py.File(shutil.copy(proved, "moved.h5"), "r+") as file:
        file[name][0] += step
    failures = ds.verify("moved.h5").failures
    assert failures[0].startswith(f"c=0, {complaint}") and "changed" in failures[-1]


def test_the_table_and_the_diagram(proved, cli):
    cli("export", proved, "-o", "table.csv")
    with open("table.csv") as stream:
        rows = list(csv.DictReader(stream))
    data = xarray.open_dataset(proved)
    assert data.threshold.dims == ("c", "copies") and data.ppt_at.dims == ("c",)
    for name in ("threshold", "undistillable_at"):
        assert [float(row[name]) for row in rows] == data[name].values.ravel().tolist()
    assert "0.19047619" in cli("show", proved).stdout
    for options, label in [((), "distillable with 2 copies"), (("--at", "c=0"), "undistillable")]:
        cli("plot", proved, "-o", "figure.svg", *options)
        with open("figure.svg") as stream:
            assert label in stream.read()


def test_shards_and_a_kill_change_no_number(here, threads):
    tables = curve(np.linspace(0, 0.016, 17).tolist(), copies=3)
    scan = scans.write(here / "scan.toml", tables)
    ds.run_scan(scan, "split.h5", shard="0/4", executor=threads)
    with ds.open_results("split.h5") as results:
        assert 0 < np.isfinite(results["ppt_at"]).sum() < 17 and "pending" in ds.show("split.h5")
    process = scans.start("run", scan, "-o", "split.h5", "--workers", 1)
    scans.wait_until(lambda: list(here.glob("split.h5.parts/*.all.*")))
    process.send_signal(signal.SIGKILL)
    process.communicate()
    for shard in ("0/2", "1/2"):
        ds.run_scan("split.h5", shard=shard, executor=threads)
    assert ds.merge("split.h5", workers=1).finished
    scans.assert_same_numbers("split.h5", ds.run_scan(tables, "whole.h5", executor=threads).output)


def test_lines_without_a_crossing_say_so(here, threads):
    for (low, high), words in [((0, 0.3), "PPT at every"), ((0.35, 0.45), "no witness"), ((0.6, 1), "distillable at")]:
        scan = {"state": {"family": "werner"}, "threshold": {"alpha": [low, high]}, "search": {}}
        with ds.open_results(output := ds.run_scan(scan, f"{low}.h5", executor=threads).output) as results:
            assert np.isnan(results["threshold"]).all() and np.isnan(results["ppt_at"])
        assert f"no crossing: {words}" in ds.show(output) and ds.verify(output) and ds.plot(output).exists()


def test_a_function_that_is_not_affine(here):
    (here / "mine.py").write_text(FUNCTIONS)
    tables = {"state": {"function": "mine.py:fading"}, "grid": {"rate": [1, 2]}, "threshold": {"t": [0, 3]}}
    ds.run_scan(scans.write(here / "scan.toml", tables | {"search": {}}), "out.h5", workers=1)
    (here / "mine.py").unlink()
    with ds.open_results("out.h5") as results:
        np.testing.assert_allclose(results["threshold"][:, 0], np.log(3) / np.array([1, 2]), atol=1e-7, rtol=0)
        assert (results["side"] == -1).all()
    assert ds.verify("out.h5", exact=True).distillable == 2


def test_several_crossings_are_counted(here, threads):
    (here / "mine.py").write_text(FUNCTIONS)
    scan = {"state": {"function": "mine.py:beating"}, "threshold": {"t": [0, 3]}, "search": {}}
    with ds.open_results(ds.run_scan(scan, "out.h5", executor=threads).output) as results:
        assert results["threshold"][0] == pytest.approx(np.arccos(3**-0.5), abs=1e-7)
    assert "the first of 2 crossings" in ds.show("out.h5")


def test_a_changed_function_is_not_resumed(here, threads):
    (here / "mine.py").write_text(FUNCTIONS)
    scan = {"state": {"function": "mine.py:fading"}, "grid": {"rate": [1, 2]}, "threshold": {"t": [0, 3]}, "search": {}}
    ds.run_scan(scans.write(here / "scan.toml", scan), "out.h5", shard="0/2", executor=threads)
    (here / "mine.py").write_text(FUNCTIONS.replace("-rate", "-2 * rate"))
    process = scans.start("run", "out.h5")
    assert "was changed" in process.communicate()[1] and process.returncode == 2


def test_mixtures_and_noise(here, threads):
    np.save("bell.npy", ds.family("isotropic", alpha=1).matrix)
    for name, state, edge in [("p", {"mixture": {"p": "bell.npy"}}, 1 / 4), ("noise", {"file": "bell.npy"}, 3 / 4)]:
        scan = {"state": state, "threshold": {name: [0, 1]}, "search": {}}
        with ds.open_results(ds.run_scan(scan, f"{name}.h5", executor=threads).output) as results:
            assert [results["threshold"][0], results["ppt_at"]] == pytest.approx([edge, edge], abs=1e-7)
        assert ds.verify(f"{name}.h5", exact=True)


def test_each_cut_has_its_edges(here, threads):
    scan = {"state": {"family": "ghz"}, "threshold": {"p": [0, 1]}, "search": {}}
    with ds.open_results(ds.run_scan(scan, "out.h5", executor=threads).output) as results:
        np.testing.assert_allclose(results["threshold"], np.full((3, 1), 0.2), atol=1e-7, rtol=0)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"b": [0.2, 0.2]}, "empty"),
        ({"b": [0.1, 0.2], "d": [3, 4]}, "one parameter"),
        ({"c": [0, 0.1]}, "in both"),
        ({"q": [0, 1]}, "'q'"),
        ({"b": 0.2}, "two ends"),
    ],
)
def test_a_bad_table_is_refused(here, table, message):
    with pytest.raises(ds.InputError, match=message):
        ds.run_scan(curve() | {"threshold": table}, "out.h5")
    assert not list(here.iterdir())
