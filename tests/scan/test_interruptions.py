"""Real processes, real signals, real files."""

import os
import random
import re
import resource
import signal
import subprocess
import time

import psutil
import pytest

import scans
from distillscan import open_results, run_scan, status

PROGRESS_LINE = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d .* work units.*\n", re.M)
KILLS = int(os.environ.get("DISTILLSCAN_KILLS", 5))  # for each scan
GRID = scans.bc_map(90, copies=3, starts=32)
QUICK_GRID = scans.bc_map(90, copies=3, starts=2)  # as large on disk, for tests that choose their moment
ENDLESS = scans.bc_map(1000, copies=3)  # for two workers
ONE_POINT = {"state": {"family": "bc", "b": 0.181, "c": 0}, "search": {"copies": 3, "starts": 25_000}}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """Each scan's file, result and duration, the start of its processes included."""
    folder, found = tmp_path_factory.mktemp("undisturbed"), {}
    for name, tables in [("grid", GRID), ("quick grid", QUICK_GRID), ("one point", ONE_POINT)]:
        path = scans.write(folder / f"{name}.toml", tables)
        began = time.monotonic()
        driver = scans.start("run", path, "-o", path.with_suffix(".h5"), "--workers", 2)
        errors = driver.communicate()[1]
        assert driver.returncode == 0, errors
        found[name] = path, path.with_suffix(".h5"), time.monotonic() - began
    return found


def parts(here):
    return sorted(here.glob("out.h5.parts/*.part.h5"))


def launch(scan, *options, **popen):
    return scans.start("run", scan, "-o", "out.h5", *options, **popen)


def assert_resumes(scan, expected, here):
    assert run_scan(scan, "out.h5").finished
    scans.assert_same_numbers("out.h5", expected)
    assert [path.name for path in here.iterdir()] == ["out.h5"]


def assert_gone(processes):
    scans.wait_until(lambda: not any(map(scans.is_alive, processes)), 5)


@pytest.mark.parametrize("name", ["grid", "one point"])
def test_kills_at_random_moments_change_nothing(here, undisturbed, name):
    (scan, expected, seconds), moments, kills = undisturbed[name], random.Random(name), 0
    while kills < KILLS:
        driver = launch(scan)
        try:
            driver.communicate(timeout=moments.uniform(0.3, min(seconds, 5)))
        except subprocess.TimeoutExpired:
            workers = psutil.Process(driver.pid).children()
            driver.kill()
            driver.wait()
            assert_gone(workers)
            kills += 1
        else:
            assert driver.returncode == 0
            scans.assert_same_numbers("out.h5", expected)
            os.remove("out.h5")
    assert_resumes(scan, expected, here)


KILL_AT = """
import os, sys, distillscan, {module} as module
real, calls = module.{function}, []
def fatal(*arguments):
    result = real(*arguments)
    calls.append(1)
    if len(calls) == {call}:
        os.kill(os.getpid(), 9)
    return result
module.{function} = fatal
distillscan.run_scan(sys.argv[1], "out.h5", workers=1)
"""


def test_kills_inside_each_delicate_step_change_nothing(here, undisturbed):
    scan, expected, _ = undisturbed["quick grid"]
    for module, function, call in [
        ("distillscan.store.safety.guarded", "sync_file", 1),  # the manifest, written but not in place
        ("distillscan.store.safety.atomic", "sync_file", 2),  # a part, likewise
        ("distillscan.scan.pipeline", "fold", 3),
        ("distillscan.scan.rounds", "fold", 1),
        ("distillscan.store.seal", "seal", 1),
        ("distillscan.store.publish", "_delete", 1),  # the result is in place, and its parts half removed
    ]:
        program = KILL_AT.format(module=module, function=function, call=call)
        assert subprocess.run([scans.COMMAND[0], "-c", program, scan]).returncode == -9, function
    assert_resumes(scan, expected, here)


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGUSR1, 75)])
def test_signals_save_and_exit(here, number, code):
    driver = launch(scans.write(here / "long.toml", ENDLESS), "--workers", 2, start_new_session=True)
    scans.wait_until(lambda: parts(here))
    workers = psutil.Process(driver.pid).children()
    os.killpg(driver.pid, number)  # to the workers too, as a terminal or a scheduler does
    errors = driver.communicate(timeout=10)[1]
    assert driver.returncode == code and "Traceback" not in errors
    assert workers and not any(map(scans.is_alive, workers))
    assert 0 < status("out.h5").units_done < status("out.h5").units


def test_a_scan_out_of_time_can_be_inspected(here, cli):
    scans.write(here / "long.toml", ENDLESS)
    seconds = 1
    while not parts(here):
        cli("run", "long.toml", "-o", "out.h5", "--workers", 2, "--max-time", f"{seconds}s", status=75)
        seconds += 1
    assert "ETA" in cli("status", "out.h5").stdout and "unfinished" in cli("show", "out.h5").stdout
    cli("plot", "out.h5")
    cli("verify", "out.h5")
    with open_results("out.h5") as results:
        assert {"pending", "unphysical"} < set(results.verdicts.ravel())


def test_a_dead_worker_is_replaced(here, undisturbed):
    scan, expected, _ = undisturbed["grid"]
    driver = launch(scan, "--workers", 2)
    scans.wait_until(lambda: parts(here))
    psutil.Process(driver.pid).children()[0].kill()
    assert driver.wait() == 0
    scans.assert_same_numbers("out.h5", expected)


def test_two_commands_at_once_agree(here, undisturbed):
    scan, expected, _ = undisturbed["grid"]
    drivers = [launch(scan), launch(scan), launch(scan, "--shard", "0/2")]
    assert [driver.wait() for driver in drivers] == [0, 0, 0]
    scans.assert_same_numbers("out.h5", expected)


@pytest.mark.parametrize("room", [3000, 60_000, 1_000_000])
def test_a_full_disk_is_a_clear_error_and_harms_nothing(here, undisturbed, room):
    scan, expected, _ = undisturbed["quick grid"]
    driver = launch(scan, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    errors = driver.communicate()[1]
    message = PROGRESS_LINE.sub("", errors)  # a busy machine gives those time to appear
    assert driver.returncode == 1 and message.startswith("Error: cannot write out.h5") and "Traceback" not in errors
    assert_resumes(scan, expected, here)
