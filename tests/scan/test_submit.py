"""What `submit` asks for, and replies that the local Slurm cannot give."""

import os
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import scans
from distillscan import cluster
from distillscan.questions.neighbours import Neighbourhood, rows_beside
from distillscan.states.grid import Grid


@pytest.fixture
def submit(cli, here):
    scans.write(here / "scan.toml", scans.bc_map(200))
    return lambda *options, status=0: cli("submit", "scan.toml", "--shards", 4, *options, status=status)


@pytest.fixture
def stand_in(here, monkeypatch):
    """Gives sbatch this script, and returns a way to read the calls. The queue looks empty."""

    def install(script):
        for name, text in [("sbatch", script), ("squeue", ""), ("scancel", "")]:
            (here / name).write_text(f'#!/bin/sh\necho {name} "$@" >> calls\n{text}\n')
            (here / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{here}{os.pathsep}{os.environ['PATH']}")
        return lambda: (here / "calls").read_text().splitlines()

    return install


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (r"Welcome to 3 clusters\n--> 42 hours left; OK\n77\nBye", "--dependency=afterany:77 /"),
        ("77;west", "--dependency=afterany:77 --clusters=west /"),
        ("Submitted batch job 77 on cluster west", "--dependency=afterany:77 --clusters=west /"),
        (r"2026\n\033[1m77\033[0m\r", "--dependency=afterany:77 /"),
    ],
)
def test_the_merge_waits_for_its_array_whatever_surrounds_the_number(submit, stand_in, reply, expected):
    calls = stand_in(f"printf '{reply}\\n'")
    assert submit().stdout.startswith("job 77:")
    assert expected in [call for call in calls() if call.startswith("sbatch")][1]


def test_no_number_is_no_submission(submit, stand_in):
    calls = stand_in("echo Closed for maintenance")
    reply = submit(status=1)
    assert "Closed for maintenance" in reply.stderr and not reply.stdout and "merge.sh" not in "".join(calls())


def test_a_refused_merge_cancels_the_array_on_its_cluster(submit, stand_in):
    calls = stand_in("""case "$*" in *merge.sh) echo '--mem is not allowed' >&2; exit 1;; esac; echo '77;west'""")
    assert "--mem none" in submit(status=1).stderr and calls()[-1] == "scancel --clusters=west 77"


def test_only_the_merge_is_waited_for(submit, stand_in):
    calls = stand_in('echo 77; case "$*" in *--wait*) exit 75;; esac')
    assert "did not finish" in submit("--", "-W", status=1).stderr
    assert ["--wait" in call for call in calls()] == [False, True]


def requests(submit, *options):
    return re.findall(r"#SBATCH --mem=(\d+)M", submit("--dry-run", *options).stdout)


def test_memory_requests(submit, monkeypatch):
    usual = requests(submit)
    assert len(usual) == 2 and requests(submit, "--", "--mem-bind=local") == usual
    for spelling in (["-c", 4], ["-Hc4"], ["--cpus-per-task=4"], ["--cpus-per-task", 4], ["--comment", "x", "-c4"]):
        assert requests(submit, "--", *spelling) == requests(submit, "--cpus", 4) != usual
    for options in (["--mem", "none"], ["--", "--mem", "2G"], ["--", "--mem-per-cpu=1G"]):
        assert not requests(submit, *options)
    monkeypatch.setenv("SBATCH_MEM_PER_CPU", "1000")
    assert not requests(submit) and requests(submit, "--mem", "2G") == requests(submit, "--mem", 2048) == ["2048"] * 2


@pytest.mark.parametrize(
    ("options", "limit", "warning"),
    [
        (["--time", "0"], "0", 60),
        (["--time", "unlimited"], "0", 60),
        (["--time", "1.5h"], "1:30:00", 60),
        (["--time", "8h", "--", "-t", "5"], "0:05:00", 15),
    ],
)
def test_time_limits(submit, options, limit, warning):
    text = submit("--dry-run", *options).stdout
    assert f"--time={limit}\n" in text and f"USR1@{warning}\n" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--time", "1.5"], "1.5h for hours"),
        (["--throttle", 0], "at least 1"),
        (["--mem", "lots"], "'lots'"),
        (["--", "--array=0-2"], "--throttle"),
        (["--", "--wrap=true"], "would not submit"),
        (["--", "other.sh"], "not an option"),
        (["--", "-c", "many"], "whole number"),
    ],
)
def test_bad_requests(submit, options, message):
    assert message in submit("--dry-run", *options, status=2).stderr


def test_spreading_needs_about_a_byte_a_point_and_the_merge_asks_for_more(submit, here):
    grid = Grid({"b": np.arange(4000.0), "c": np.arange(2500.0)})
    changed = np.ones(grid.size, bool)
    tracemalloc.start()
    next(rows_beside(Neighbourhood(grid), changed, 2048))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * grid.size
    axis = {"start": 0, "stop": 0.2, "num": 10_000}
    scans.write(here / "scan.toml", {"state": {"family": "bc"}, "grid": {"b": axis, "c": axis}, "search": {}})
    shard, merge = map(int, requests(submit))
    assert (merge - shard) * 2**20 > 4 * 10**8


def test_jobs_inherit_settings_but_nothing_that_places_the_caller(submit, stand_in, here, monkeypatch):
    sources = "".join(path.read_text() for path in Path(cluster.__file__).parent.glob("*.py"))
    named = set(re.findall(r"""["']([A-Z][A-Z0-9_]{4,})["']""", sources))
    named -= {"UNLIMITED", "INFINITE", "SLURM", "SLURM_TIME_FORMAT"}
    placing = {name for name in named if not name.startswith("SBATCH_") and not name.endswith("_NUM_THREADS")}
    assert {"PMI_RANK", "SLURM_STEP_NUM_TASKS", "SLURM_ARRAY_JOB_ID", "NSLOTS", "SLURM_MEM_PER_CPU"} < placing
    settings = {"SBATCH_ACCOUNT", "SBATCH_MEM_PER_CPU", "SLURM_CONF", "SLURM_CLUSTERS", "OMP_NUM_THREADS"}
    for name in placing | settings:
        monkeypatch.setenv(name, "4000")
    stand_in("env >> inherited; echo 77")
    submit()
    inherited = set(re.findall(r"^(\w+)=4000$", (here / "inherited").read_text(), re.M))
    assert inherited & (placing | settings) == settings
