"""Regions as a question of scans: real files, processes and signals."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
import scans
from distillscan.model.records import Verdict
from distillscan.scan.scanfile import load_scan

WERNER = {"state": {"family": "werner", "d": 2}, "regions": {"alpha": [0, 1]}}
LINES = {"state": {"family": "bc", "d": 3}, "grid": {"c": [0, 0.01, 0.02]}, "regions": {"b": [0.16, 0.2]}}
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
FUNCTION = """
import numpy as np
def mixed(p, share=1.0):
    bell = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
    return share * p * bell + (1 - share * p) * np.eye(4) / 4
def curved(p, power=2):
    return mixed(p**power)
"""


@pytest.fixture
def run(here, threads):
    return lambda tables, name="out.h5", **options: ds.run_scan(
        tables, name, executor=threads, progress=False, **options
    )


def distillable_share(path="out.h5", **point):
    with ds.open_results(path) as results:
        return results.regions(**point).shares["distillable"].item()


def test_shards_give_the_same_file(run):
    run(LINES, "whole.h5")
    run(LINES, shard="1/2")
    assert ds.status("out.h5").missing_shards == (0,)
    assert ds.verify("out.h5").boxes == 2
    assert "2 boxes finished, of 3" in ds.show("out.h5")
    with ds.open_results("out.h5") as results:
        (pending,) = results["c"][results["verdict"][:, 0] == Verdict.PENDING]
        with pytest.raises(ds.InputError, match=f"the regions at c={pending:g} are pending"):
            results.regions(c=pending)
    run(LINES, shard="0/2")
    assert ds.merge("out.h5", progress=False).finished
    scans.assert_same_numbers("out.h5", "whole.h5")
    for c in LINES["grid"]["c"]:
        assert distillable_share(c=c) == pytest.approx((0.2 - 4 / 21 - c / 7) / 0.04, abs=1e-3)
    with ds.open_results("out.h5") as results:
        assert results.sel(c=0.01)["share_distillable"] == results.regions(c=0.01).shares["distillable"]
        with pytest.raises(ds.InputError, match="choose a value of c"):
            results.regions()
        with pytest.raises(ds.InputError, match="b is no axis of the grid"):
            results.regions(b=0.18, c=0)


def test_a_stopped_map_resumes_to_the_same_file(cli, here):
    arguments = ["regions", "bc:d=3", "--vary", "b=0.16:0.2", "--vary", "c=0:0.024", "--json", "-o"]
    undisturbed = cli(*arguments, "whole.h5").stdout

    def checkpoint():
        return [path.stat().st_mtime_ns for path in here.glob("out.h5.parts/*.checkpoint.npz")]

    for number in (signal.SIGINT, signal.SIGTERM):
        before = checkpoint()
        driver = scans.start(*arguments, "out.h5", constants=scans.saving_every(0.01))
        scans.wait_until(lambda: checkpoint() != before or driver.poll() is not None)  # noqa: B023
        driver.send_signal(number)
        assert "the same command resumes" in driver.communicate()[1]
        assert driver.returncode == 128 + number
        assert ds.status("out.h5").underway
        assert "Proved" not in ds.show("out.h5")
    assert cli(*arguments, "out.h5").stdout == undisturbed
    scans.assert_same_numbers("out.h5", "whole.h5")
    assert json.loads(undisturbed)["shares"]["distillable"] == [pytest.approx(41 / 210, abs=1e-4)]


@pytest.mark.filterwarnings("ignore:no dims given")
@pytest.mark.parametrize(
    ("tables", "point", "share"),
    [
        ({"state": {"file": "bell.npy"}, "regions": {"noise": [0, 1]}}, {}, 2 / 3),
        ({"state": {"stack": ["bell.npy", "half.npy"]}, "regions": {"noise": [0, 1]}}, {"index": 1}, 1 / 3),
        ({"state": {"mixture": {"p": "bell.npy", "q": "noise"}}, "regions": {"p": [0, 0.5], "q": [0, 0.5]}}, {}, 1 / 3),
        (
            {"state": {"function": "f.py:mixed"}, "grid": {"share": [0.5, 1]}, "regions": {"p": [0, 1]}},
            {"share": 0.5},
            1 / 3,
        ),
        (
            {
                "state": {"family": "Werner", "d": 2},
                "grid": {"α": [1]},
                "regions": {"Noise": [0, 1], "Tolerance": 1e-3},
            },
            {},
            2 / 3,
        ),
    ],
)
def test_every_kind_of_state_has_regions(run, tables, point, share):
    np.save("bell.npy", BELL)
    np.save("half.npy", BELL / 2 + np.eye(4) / 8)
    Path("f.py").write_text(FUNCTION)
    run(tables)
    Path("f.py").unlink()  # a result file never calls it
    assert share - 5e-3 < distillable_share(**point) <= share
    assert ds.verify("out.h5", exact=True)


@pytest.mark.filterwarnings("ignore:rounded.txt is known")
def test_a_table_of_several_boxes_names_a_precision_that_holds_for_all(run):
    np.save("exact.npy", BELL)
    np.savetxt("rounded.txt", 0.7 * BELL + 0.3 * np.diag([1 / 3, 1 / 6, 1 / 6, 1 / 3]), "%.4f")
    run({"state": {"stack": ["exact.npy", "rounded.txt"], "dims": [2, 2]}, "regions": {"noise": [0, 1]}})
    with ds.open_results("out.h5") as results:
        fine, coarse = (results.regions(index=index).precision for index in range(2))
    (named,) = re.findall(r"δ = (\S+)", ds.show("out.h5"))
    assert 0.9 * fine < float(named) <= fine < 1e-6 < coarse


def test_the_verb_keeps_a_function_and_a_file(cli):
    Path("f.py").write_text(FUNCTION)
    np.save("bell.npy", BELL)
    for state, vary, output in [("f.py:mixed", "p=0:1", "f.h5"), ("bell.npy", "noise=0:1", "bell.h5")]:
        printed = cli("regions", state, "--vary", vary, "-o", output).stdout
        assert cli("regions", state, "--vary", vary, "-o", output).stdout == printed
        assert distillable_share(output) == pytest.approx(2 / 3, abs=1e-3)
        assert "1 box(es), from 1 witness(es)" in cli("verify", output).stdout


def test_what_is_not_affine_leaves_no_file(cli, here):
    Path("f.py").write_text(FUNCTION)
    assert "not affine" in cli("regions", "f.py:curved", "--vary", "p=0:1", "-o", "out.h5", status=2).output
    powers = {"state": {"function": "f.py:curved"}, "grid": {"power": [1, 3]}, "regions": {"p": [0, 1]}}
    refusal = cli("run", scans.write(here / "f.toml", powers), "-o", "out.h5", status=2).output
    assert "for power=3, the states are not affine" in refusal
    assert not list(here.glob("out.h5*"))


def test_a_finished_scan_is_neither_redone_nor_replaced(run):
    run(WERNER)
    written = Path("out.h5").read_bytes()
    assert not run(WERNER | {"regions": {"tolerance": 1e-4, "alpha": [1, 0]}}).units
    for change in [{"search": {"copies": 2}}, {"regions": {"alpha": [0, 1], "tolerance": 1e-6}}]:
        with pytest.raises(ds.InputError, match="holds a different scan; choose another output"):
            run(WERNER | change)
    assert Path("out.h5").read_bytes() == written


def test_what_a_file_does_not_hold_is_named(run):
    run(WERNER)
    with ds.open_results("out.h5") as results:
        for ask in (lambda: results.verdicts, lambda: results.point(alpha=0.5), lambda: results.rate(alpha=0.5)):
            with pytest.raises(ds.InputError, match="this file holds regions"):
                ask()
        assert "Proved:" in str(results)
    run({"state": {"family": "werner", "alpha": 0.1}, "search": {}}, "point.h5")
    with ds.open_results("point.h5") as results, pytest.raises(ds.InputError, match="this scan has no regions"):
        results.regions()


def test_a_dry_run_and_a_submission_write_nothing(cli, here):
    scan = scans.write(here / "lines.toml", LINES)
    assert "work units:  3" in cli("run", scan, "--dry-run").stdout
    assert "--array=0-1" in cli("submit", scan, "--shards", 2, "--dry-run").stdout
    assert list(here.iterdir()) == [scan]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"regions": {}}, "1 to 4 parameters, not of 0"),
        ({"regions": {"tolerance": 0.1}}, "1 to 4 parameters, not of 0"),
        ({"regions": {"alpha": [0, 0.5, 1]}}, "the range of alpha must be its two ends"),
        ({"regions": {"alpha": [0, 1], "tolerence": 0.1}}, "tolerence"),
        ({"regions": {"alpha": [0, 1], "tolerance": -1}}, "tolerance is a share of the volume"),
        ({"regions": 3}, "must be a table"),
        ({"threshold": {"noise": [0, 1]}}, r"\[regions\] cannot be combined"),
        ({"rate": {}}, r"\[regions\] cannot be combined"),
        ({"bound": {}}, r"\[regions\] cannot be combined"),
        ({"search": {"keep": "none"}}, 'keep cannot be "none"'),
        ({"search": {"restrict": "local"}}, "restrict or pair"),
        ({"search": {"pair": [0, 1]}}, "restrict or pair"),
        ({"search": {"method": "annealing"}}, "the paper's optimisers"),
        ({"grid": {"alpha": [0.5]}}, r"alpha is in both \[grid\] and \[regions\]"),
    ],
)
def test_a_bad_scan_file_is_named(change, message):
    with pytest.raises(ds.InputError, match=message):
        load_scan(WERNER | change)
