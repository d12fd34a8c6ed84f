"""`stop_at_proof` gives the verdicts of a full search, sooner."""

import json
import os
import subprocess

import numpy as np
import pytest

import samples
import scans
from distillscan import InputError, check, family, open_results, plot, run_scan, verify, x1212
from distillscan.scan.workers.progress import Progress
from distillscan.settle import batch

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_first_witness_serves_all_copies(cli, rng):
    np.save("rho.npy", rho := samples.state(rng, 6))
    full, quick = (check(rho, (2, 3), 3, stop_at_proof=stop) for stop in (False, True))
    assert [result.starts for result in quick] == [1, 0, 0]
    for best, result in zip(full, quick, strict=True):
        assert result.verdict == "distillable" and 0 < result.x <= best.x * (1 + 1e-9) and result.fidelity > 0.5
        assert x1212(rho, (2, 3), result.angles_a, result.angles_b, result.copies) == pytest.approx(result.x)
    cli("check", "rho.npy", "--dims", "2x3", "--copies", 4, "--stop-at-proof", "-o", "out.h5")
    assert verify("out.h5", exact=True).distillable == 4


def test_a_certificate_spares_the_search_and_an_open_point_gets_all_of_it(cli):
    arguments = "check", "bc:b=0.181,c=0", "--copies", 3, "--prove", "--stop-at-proof", "--json"
    results = json.loads(cli(*arguments).stdout)["results"]
    assert [one["verdict"] for one in results] == ["undistillable", "undistillable", "distillable"]
    assert results[1]["margin"] == pytest.approx(-1.1227531e-3) and results[1]["starts"] == 256
    assert [one.starts for one in check(family("bc", b=0.17, c=0), copies=4, prove=True, stop_at_proof=True)] == [0] * 4


def test_open_points_get_the_very_starts_of_the_full_search(here, threads, monkeypatch):
    """With the cheap stages made blind, and so few starts that luck decides."""
    scan, real = scans.bc_map(60, copies=2, starts=3), batch.settle_cheaply

    def only_one_copy(problem, target, records, *how):
        real(problem, target, records, *how)
        records["n2"][records["n1"]["verdict"] == 3] = batch.screen(problem, target.dtype)["n2"][-1]
        records["n2"]["verdict"] = records["n1"]["verdict"].clip(max=3)
        batch.lift_proofs(problem, records)

    monkeypatch.setattr(batch, "settle_cheaply", only_one_copy)
    for name, stop in [("full.h5", False), ("quick.h5", True)]:
        run_scan(scan | {"search": scan["search"] | {"stop_at_proof": stop}}, name, shard="0/1", executor=threads)
    full, quick = (open_results(name) for name in ("full.h5", "quick.h5"))
    searched = full.verdicts[..., 0] == "undecided"
    assert np.array_equal(full.verdicts, quick.verdicts) and len(np.unique(full["hits"][searched, 1])) > 2
    assert np.array_equal(full["hits"][searched], quick["hits"][searched])


@pytest.mark.parametrize("starts", [4, 64])
def test_a_map_loses_no_witness_and_does_not_depend_on_shards(here, threads, starts):
    full = scans.datasets(run_scan(scans.bc_map(100, starts=starts, prove=True), "full.h5", executor=threads).output)
    scan = scans.bc_map(100, starts=starts, prove=True, stop_at_proof=True)
    quick = scans.datasets(run_scan(scan, "quick.h5", executor=threads).output)
    assert np.array_equal(full["verdict"], quick["verdict"]) and verify("quick.h5")
    assert quick["starts"].sum() < 0.8 * full["starts"].sum() or starts < 8
    run_scan(scan, "split.h5", shard="1/2", executor=threads, threads=2)
    scans.assert_same_numbers(run_scan(scan, "split.h5", executor=threads).output, "quick.h5")
    more = scans.datasets(
        run_scan(scan | {"search": scan["search"] | {"copies": 3}}, "quick.h5", executor=threads).output
    )
    assert np.array_equal(more["verdict"][..., :2], quick["verdict"]) and verify("quick.h5")


def test_pairs_and_several_slices(here, threads):
    assert [one.verdict for one in check(family("ghz", p=0.3), copies=2, pair=(0, 1), stop_at_proof=True)] == [
        "undecided",
        "distillable",
    ]
    search = {"copies": 3, "starts": 20_000, "prove": True, "stop_at_proof": True}
    run_scan(
        {"state": {"family": "bc", "c": 0}, "grid": {"b": [0.17, 0.2]}, "search": search}, "out.h5", executor=threads
    )
    assert scans.datasets("out.h5")["starts"].tolist() == [[0, 0, 0], [1, 0, 0]] and verify("out.h5").undistillable == 3
    with pytest.raises(InputError, match="cannot be combined with stop_at_proof"):
        run_scan({"state": {"family": "tiles"}, "search": search, "bound": {}}, "other.h5")


def test_a_census_has_more_columns_than_levels_and_is_drawn_as_shares(here, threads, monkeypatch):
    scan = {"state": {"family": "random", "rank": 20}, "grid": {"sample": {"start": 0, "stop": 399, "num": 400}}}
    run_scan(scan | {"search": {"prove": True, "stop_at_proof": True}}, "out.h5", executor=threads)
    assert set(open_results("out.h5").verdicts.ravel()) == {"ppt", "distillable", "undistillable"} and verify("out.h5")
    monkeypatch.setattr("distillscan.report.figures.panels.curve", None)
    assert plot("out.h5").exists() and plot("out.h5", "x.png", quantity="margin").exists()


def test_compiling_is_announced_once_and_stays_out_of_estimates(here, capsys):
    program = "import distillscan; distillscan.subspace_angles(distillscan.subspace([[[0.5]], [[0.0]]]))"
    options = {"env": os.environ | {"DISTILLSCAN_CACHE": str(here)}, "capture_output": True, "text": True}
    replies = [subprocess.run([scans.COMMAND[0], "-c", program], **options).stderr for _ in range(2)]
    assert [reply.count("compiling") for reply in replies] == [1, 0]
    (progress := Progress()).begin("search", 1000)
    progress._began -= 3600
    progress.restart_clock()
    progress._logged -= 10
    progress.advance(2)
    assert "ETA 0 s" in capsys.readouterr().err
