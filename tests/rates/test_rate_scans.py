"""Scans with a [rate] table."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import distillscan as ds
import scans
from distillscan.scan.scanfile import load_scan

LINE = {"state": {"family": "isotropic", "d": 2}, "grid": {"alpha": [0.2, 7 / 15, 0.6, 13 / 15, 1.5]}}
LOWER = [0, 0.002008068, 0.02355004, 0.3725082, np.nan]
UPPER = [0, 0.02904941, 0.1187091, 0.5310044, np.nan]
MAP = scans.bc_map(4) | {"rate": {}}

DAMPING = """
import numpy as np, qutip
def damping(gamma):
    kraus = [np.diag([1, np.sqrt(1 - gamma)]), [[0, np.sqrt(gamma)], [0, 0]]]
    return qutip.kraus_to_super([qutip.Qobj(np.array(operator)) for operator in kraus])
"""


def bounds(path):
    with ds.open_results(path) as results:
        return results["ebits_lower"], results["ebits_upper"]


@pytest.fixture
def line(here, threads):
    return ds.run_scan(LINE | {"rate": {}}, "line.h5", executor=threads, progress=False).output


def test_a_line_has_the_known_bounds_everywhere_they_are_shown(line):
    lower, upper = bounds(line)
    assert lower == pytest.approx(LOWER, rel=1e-6, nan_ok=True)
    assert upper == pytest.approx(UPPER, abs=1e-6, nan_ok=True)
    checked = ds.verify(line)
    assert checked and checked.rates == 4
    assert "positive at 3 point(s), zero at 1, open at 0" in ds.show(line)
    rows = list(csv.DictReader(ds.export(line).read_text().splitlines()))
    assert float(rows[4]["ebits_lower"]) == lower[2]
    with ds.open_results(line) as results:
        assert results.sel(alpha=0.6)["ebits_upper"] == upper[2]
        assert [step.name for step in results.rate(alpha=0.6).protocol].count("recurrence") == 3
        with pytest.raises(ds.InputError, match="unphysical"):
            results.rate(alpha=1.5)
    panel = ds.plot(line, ax=Figure().subplots())
    np.testing.assert_array_equal([curve.get_ydata() for curve in panel.lines], [upper, lower])


@pytest.mark.parametrize(
    ("name", "factor", "complaint"),
    [
        ("ebits_lower", 1 + 1e-7, "its protocol proves"),
        ("ebits_upper", 1 - 1e-7, "its upper bound is proved for"),
        ("rate/protocol", 0, "its protocol proves 0 ebits"),
        ("rate/sigma", 0, "its upper bound is proved for"),
        ("certificate/data/filter_a", 1.01, "its protocol was changed"),
        ("certificate/data/sigma_weights", 1.01, "its sigma was changed"),
    ],
)
def test_verify_notices_a_changed_bound_or_proof(line, name, factor, complaint):
    with h5py.File(line, "r+") as file:
        file[name][...] = file[name][()] * factor
    assert any(complaint in failure for failure in ds.verify(line).failures)


def test_a_map_is_the_same_however_it_is_split(here, threads):
    ds.run_scan(MAP, "whole.h5", executor=threads, progress=False)
    for shard in ("2/3", "0/3"):
        ds.run_scan(MAP, "split.h5", shard=shard, executor=threads, progress=False)
    partial = ds.verify("split.h5")
    ds.run_scan(MAP, "split.h5", executor=threads, progress=False)
    scans.assert_same_numbers("whole.h5", "split.h5")
    whole = ds.verify("whole.h5")
    assert partial and whole and 0 < partial.rates < whole.rates
    lower, upper = bounds("whole.h5")
    with ds.open_results("whole.h5") as results:
        np.testing.assert_array_equal(lower > 0, results.verdicts[..., -1] == "distillable")
    panels = ds.plot("whole.h5", ax=Figure().subplots(1, 2))
    assert [panel.collections[0].get_array().max() for panel in panels] == [np.nanmax(lower), np.nanmax(upper)]


@pytest.mark.parametrize("search", [{"copies": 1}, {"copies": 2}, {"copies": 2, "stop_at_proof": True}])
def test_rates_are_added_to_a_finished_scan_without_a_new_search(search, cli, threads):
    scan = {"state": {"family": "bc", "c": 0}, "grid": {"b": [0.15, 0.187, 0.25]}, "search": search}
    ds.run_scan(scan, "bc.h5", executor=threads, progress=False)
    before = scans.datasets("bc.h5")
    scans.write(Path("bc.toml"), scan | {"rate": {"copies": 1}})
    assert "core-hours" in cli("run", "bc.toml", "-o", "bc.h5", "--dry-run").stdout
    ds.run_scan("bc.toml", "bc.h5", executor=threads, progress=False)
    assert (bounds("bc.h5")[0] > 0).tolist() == [False, False, True]
    ds.run_scan(scan | {"rate": {"copies": 2}}, "bc.h5", executor=threads, progress=False)
    assert bounds("bc.h5")[0][1] == pytest.approx(5.83615e-6, rel=1e-5)
    after = scans.datasets("bc.h5")
    for name in ("verdict", "starts", "margin", "seal"):
        np.testing.assert_array_equal(before[name], after[name])
    assert ds.verify("bc.h5").rates == 3 and ds.verify("bc.h5")
    with pytest.raises(ds.InputError, match="holds a different scan"):
        ds.run_scan(scan, "bc.h5", executor=threads, progress=False)


def test_witnesses_that_spreading_finds_get_their_protocols(here, threads):
    scan = {"state": {"family": "bc", "c": 0}, "grid": {"b": {"start": 0.184, "stop": 0.19, "num": 12}}, "rate": {}}
    ds.run_scan(scan | {"search": {"copies": 2, "starts": 1}}, "few.h5", executor=threads, progress=False)
    with ds.open_results("few.h5") as results:
        distils = results.verdicts[:, -1] == "distillable"
        assert distils.sum() > 8
        np.testing.assert_array_equal(results["ebits_lower"] > 0, distils)


def test_warm_starts_lose_nothing(here, threads):
    """Along this line the best filters come to take two copies, and to keep more than a qubit."""
    gammas = np.linspace(0.02, 0.98, 48)
    scan = {"state": {"family": "amplitude-damping"}, "grid": {"gamma": gammas}, "rate": {}}
    lower, upper = bounds(ds.run_scan(scan, "warm.h5", executor=threads, progress=False).output)
    for row in (5, 23, 41, 47):
        alone = ds.rate(ds.family("amplitude-damping", gamma=gammas[row]))
        assert lower[row] >= alone.lower * (1 - 1e-6)
        assert upper[row] == pytest.approx(alone.upper, abs=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_channel_is_drawn_against_its_noise_in_one_command(cli, threads):
    Path("channels.py").write_text(DAMPING)
    grid = {"gamma": [0, 0.3, 0.9, 1]}
    scans.write(Path("damping.toml"), {"state": {"function": "channels.py:damping"}, "grid": grid, "rate": {}})
    assert cli("run", "damping.toml", "--plot", "--workers", 1).stdout.split()[-1] == "results/damping.png"
    assert Path("results/damping.png").stat().st_size > 10_000
    named = {"state": {"family": "amplitude-damping"}, "grid": grid, "rate": {}}
    ds.run_scan(named, "named.h5", executor=threads, progress=False)
    lower, upper = bounds("results/damping.h5")
    np.testing.assert_allclose((lower, upper), bounds("named.h5"), atol=1e-6)
    assert lower[[0, -1]] == pytest.approx([1, 0]) and (np.diff(lower) < 0).all() and (lower <= upper).all()


def test_each_cut_has_its_bounds(here, threads):
    scan = {"state": {"family": "w"}, "grid": {"p": [0.1, 1]}, "rate": {"copies": 1}}
    lower, upper = bounds(ds.run_scan(scan, "w.h5", executor=threads, progress=False).output)
    expected = np.outer([0, np.log2(3) - 2 / 3], np.ones(3))
    np.testing.assert_allclose((lower, upper), (expected, expected), atol=1e-8)
    assert ds.verify("w.h5").rates == 6


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"rate": {"copies": 0}}, r"copies in \[rate\]"),
        ({"rate": {"copies": 22}}, "the limit is"),
        ({"rate": {"starts": 3}}, "starts"),
        ({"rate": {}, "search": {"keep": "none"}}, "keep cannot"),
        ({"rate": {"seed": 1}, "search": {"seed": 2}}, "seed differs"),
        ({"rate": {}, "search": {"restrict": "local"}}, "restrict or pair"),
        ({"rate": {}, "grid": {}, "threshold": {"alpha": [0, 1]}}, "threshold scan"),
        ({"rate": {}, "grid": {"ebits_lower": [0]}}, "clashes"),
    ],
)
def test_bad_tables_are_refused(tables, message):
    with pytest.raises(ds.InputError, match=message):
        load_scan(LINE | tables)
