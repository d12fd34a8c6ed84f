import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import h5py
import numpy as np
import pytest
from distributed import Client, LocalCluster

import scans
from distillscan import InputError, ScanError, check, family, merge, run_scan, status, verify

SCAN = scans.bc_map(60)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return run_scan(SCAN, tmp_path_factory.mktemp("scan") / "bc.h5", workers=1).output


def test_workers_and_threads_do_not_change_the_numbers(here, expected):
    scans.assert_same_numbers(run_scan(SCAN, "out.h5", workers=3, threads=2).output, expected)


def test_shards_of_one_count_are_finished_by_another(cli, threads, expected):
    for shard in ("0/5", "3/5"):
        assert not run_scan(SCAN, "out.h5", shard=shard, executor=threads).finished
    missing = "the shards numbered 1-2,4 are missing (numbers start at 0); shards done: 2 of 5"
    assert missing in cli("merge", "out.h5", status=75).stderr
    left = status("out.h5").units - status("out.h5").units_done
    assert sum(run_scan("out.h5", shard=f"{i}/3", executor=threads).units for i in range(3)) == left
    cli("merge", "out.h5")
    scans.assert_same_numbers("out.h5", expected)
    assert merge("out.h5").finished and status("out.h5").finished


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-100], lambda data: data[:-9] + b"\1" + data[-8:], lambda _: b""]
)
def test_a_damaged_part_is_computed_again(here, threads, expected, damage):
    run_scan(SCAN, "out.h5", shard="0/2", executor=threads)
    part = next(here.glob("out.h5.parts/*.part.h5"))
    part.write_bytes(damage(part.read_bytes()))
    assert status("out.h5").damaged_parts == 1
    scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=threads).output, expected)


def test_parts_outlive_a_damaged_manifest(here, threads):
    run_scan(SCAN, "out.h5", shard="0/1", executor=threads)
    (here / "out.h5.parts/scan.h5").write_bytes(b"junk")
    with pytest.raises(InputError, match="delete that file alone"):
        run_scan(SCAN, "out.h5")
    (here / "out.h5.parts/scan.h5").unlink()
    assert run_scan(SCAN, "out.h5", shard="0/1").units == 0


class Unlucky(ThreadPoolExecutor):
    """Loses the first work unit every time."""

    def submit(self, function, *arguments):
        return super().submit(divmod, 1, 0) if arguments[4] == 0 else super().submit(function, *arguments)


def test_a_unit_that_keeps_failing_is_named_and_the_rest_go_on(here, threads, expected):
    with Unlucky() as executor, pytest.raises(ScanError, match=r"unit 0 \(b=0.16, c=-0.01 to b=0.16.*by zero"):
        run_scan(SCAN, "out.h5", executor=executor)
    assert status("out.h5").units_done == status("out.h5").units - 1
    scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=threads).output, expected)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_forked_workers_survive_a_parent_that_ran_parallel_kernels(here, expected):
    check(family("werner", alpha=0.6), threads=2)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as executor:
        scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=executor).output, expected)


def test_a_dask_cluster(here, expected):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
        scans.assert_same_numbers(run_scan(SCAN, "out.h5", executor=client.get_executor()).output, expected)


@pytest.mark.parametrize("shard", [None, "0/2"])
def test_a_different_scan_is_refused_with_what_differs(here, threads, shard):
    path = scans.write(here / "scan.toml", scans.bc_map())
    run_scan(path, "out.h5", shard=shard, executor=threads)
    for other, message in [
        (scans.bc_map(seed=1), "search.seed: 0 there, 1 here"),
        (scans.bc_map(6), "grid.b: .5 values"),
    ]:
        with pytest.raises(InputError, match=message):
            run_scan(other, "out.h5")
    with pytest.raises(InputError, match="different scan"):
        run_scan(scans.bc_map(starts=32), "out.h5")
    path.write_text("# a comment\n" + path.read_text().replace("copies = 2\nstarts = 64", "starts = 64\ncopies = 2"))
    assert run_scan(path, "out.h5", executor=threads).finished


def test_a_changed_state_file_is_a_different_scan(here, threads):
    scan = {"state": {"file": "rho.npy", "dims": [3, 3]}, "search": {}}
    np.save("rho.npy", family("werner", alpha=0.6))
    run_scan(scan, "out.h5", executor=threads)
    np.save("rho.npy", family("werner", alpha=0.7))
    with pytest.raises(InputError, match=re.escape("state.input.numbers")):
        run_scan(scan, "out.h5")


def test_a_file_that_is_not_ours_is_never_overwritten(here):
    (here / "notes.h5").write_text("thesis")
    (here / "empty.h5").touch()
    h5py.File("data.h5", "w").close()
    before = {path: path.read_bytes() for path in here.iterdir()}
    for path in before:
        with pytest.raises(InputError, match="not a distillscan result file"):
            run_scan(SCAN, path)
    assert {path: path.read_bytes() for path in here.iterdir()} == before


@pytest.mark.parametrize("keep", ["all", "distillable"])
def test_more_copies_or_starts_extend_a_finished_scan(here, threads, keep):
    before = scans.datasets(run_scan(scans.bc_map(20, starts=2, keep=keep), "out.h5", executor=threads).output)
    for copies, starts in [(2, 16), (3, 16)]:
        larger = scans.bc_map(20, copies=copies, starts=starts, keep=keep)
        run_scan(larger, "out.h5", shard="1/2", executor=threads)
        assert scans.datasets("out.h5")["starts"].max() == before["starts"].max() and not status("out.h5").finished
        after = scans.datasets(run_scan(larger, "out.h5", executor=threads).output)
        assert (after["verdict"][..., :2] >= before["verdict"]).all() and verify("out.h5")
        assert not (after["margin"][..., :2] < before["margin"]).any()
        assert set(after["starts"].ravel()) == {0, starts} and (after["hits"] <= after["starts"]).all()
        before = after
    assert (after["verdict"][..., 2] > after["verdict"][..., 1]).any()


def test_dry_run_states_the_cost_and_writes_nothing(cli, here):
    scans.write(here / "scan.toml", SCAN)
    text = cli("run", "scan.toml", "--dry-run").stdout
    assert all(word in text for word in ("points:      180", "work units", "memory", "file size", "core-hours"))
    scans.write(here / "scan.toml", scans.bc_map(copies=20))
    assert "of memory" in cli("run", "scan.toml", status=2).stderr
    scans.write(here / "scan.toml", scans.bc_map(copies=4, starts=10**9))
    assert "work units; the limit" in cli("run", "scan.toml", status=2).stderr
    scans.write(here / "scan.toml", SCAN | {"grid": {axis: {"start": 0, "stop": 1, "num": 10**5} for axis in "bc"}})
    assert "10,000,000,000 points; the limit" in cli("run", "scan.toml", status=2).stderr
    assert [path.name for path in here.iterdir()] == ["scan.toml"]
