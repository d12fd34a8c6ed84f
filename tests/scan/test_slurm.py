"""Against a real Slurm on loopback."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import scans
from distillscan import run_scan, status

CONTROL = Path(__file__).parents[1] / "local-slurm.sh"
AWKWARD = """it's "$HOME" 100%a `id`"""


@pytest.fixture
def slurm(monkeypatch):
    folder = tempfile.mkdtemp(prefix="slurm", dir="/tmp")  # short, because it holds sockets
    os.chmod(folder, 0o755)  # munge insists
    # nproc obeys OMP_NUM_THREADS, which a Dask cluster leaves set in this process.
    monkeypatch.setenv("LOCAL_SLURM_CPUS", str(len(os.sched_getaffinity(0))))
    started = subprocess.run(["bash", CONTROL, "start", folder], capture_output=True, text=True)
    if started.returncode:
        (pytest.fail if os.environ.get("DISTILLSCAN_REQUIRE_SLURM") else pytest.skip)(started.stderr.strip())
    monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
    yield lambda *command: subprocess.check_output(command, text=True).strip()
    subprocess.run(["bash", CONTROL, "stop", folder], check=True)
    shutil.rmtree(folder)


def wait_for_empty_queue(slurm):
    scans.wait_until(lambda: not slurm("squeue", "-h"), 240, pause=0.25)  # each look starts a process


def test_an_array_with_a_cancelled_and_a_requeued_task_ends_like_a_local_run(slurm, cli, here):
    tables, folder = scans.bc_map(500, copies=3, starts=16), here / AWKWARD
    folder.mkdir()
    scan, output = scans.write(folder / "scan.toml", tables), folder / "out $1.h5"

    def submit():
        reply = cli("submit", scan, "--shards", 3, "-o", output, "--time", "20m", "--", "--comment=it's ours")
        return re.findall(r"job (\d+)", reply.stdout)

    array, _ = submit()
    slurm("scancel", f"{array}_2")
    scans.wait_until(lambda: list(folder.glob("*.parts/*.0of3.*")))
    slurm("scancel", "-b", "-s", "USR1", f"{array}_0")
    local = run_scan(tables, "local.h5").output  # while Slurm holds the requeued task back
    wait_for_empty_queue(slurm)
    log = (folder / "out $1.h5.slurm/shard-0.log").read_text()
    assert "is unfinished" in log and "shard 0/3 is done" in log
    assert status(output).missing_shards == (2,)

    assert "--array=2 " in cli("submit", scan, "--shards", 3, "-o", output, "--dry-run").stdout
    submit()
    scan.unlink()  # queued jobs do not need it
    wait_for_empty_queue(slurm)
    scans.assert_same_numbers(output, local)

    # One Slurm serves them all, since it has fixed ports and takes long to start.
    for check in (check_options, check_lost_and_refused_replies, check_ranks, check_submitting_from_a_step):
        check(slurm, cli, here)
        slurm("scancel", "--me")
        wait_for_empty_queue(slurm)


def held(cli, *options, status=0):
    scans.write(Path("held.toml"), scans.bc_map(200))
    return cli("submit", "held.toml", "--shards", 4, *options, "--hold", status=status)


def check_options(slurm, cli, here):
    assert "not submitted" in held(cli, "--", "--test-only").stdout
    assert not slurm("squeue", "-h") and not (here / "results/held.h5.parts").exists()
    for options in (["--throttle", 1, "--time", "UNLIMITED", "--", "-Q"], ["--", "--array=0-2%1", "-Qt0"]):
        array, merge = re.findall(r"job (\d+)", held(cli, *options, "--mem-per-cpu=123").stdout)
        assert sorted(slurm("squeue", "-h", "-j", f"{array},{merge}", "-o", "%i %l %m %E").splitlines()) == sorted(
            [f"{array}_[0-3%1] UNLIMITED 123M (null)", f"{merge} UNLIMITED 123M afterany:{array}_*(unfulfilled)"]
        )


def check_lost_and_refused_replies(slurm, cli, here):
    """Through a wrapper, as many sites have."""
    wrapper, real = here / "bin/sbatch", shutil.which("sbatch")
    wrapper.parent.mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}")
        wrapper.touch(0o755)
        wrapper.write_text(f'#!/bin/sh\ncase "$*" in *merge.sh) echo over quota >&2; exit 1;; esac\n{real} "$@"')
        assert "was cancelled" in held(cli, "--", status=1).stderr
        wait_for_empty_queue(slurm)
        wrapper.write_text(f'#!/bin/sh\n{real} "$@" >/dev/null; echo Socket timed out on send/recv >&2; exit 1')
        array, merge = re.findall(r"job (\d+)", held(cli, "--").stdout)
    assert f"afterany:{array}_" in slurm("squeue", "-h", "-j", merge, "-o", "%E")


def check_ranks(slurm, cli, here):
    if len(os.sched_getaffinity(0)) > 1:
        command = "srun " + shlex.join(scans.PRINT_CORES)
        slurm("sbatch", "--ntasks=2", "--output=cores.txt", f"--wrap={command}")
        wait_for_empty_queue(slurm)
        assert (here / "cores.txt").read_text().split() == ["1", "1"]


def check_submitting_from_a_step(slurm, cli, here):
    """From one of four ranks, on a site that sets OMP_NUM_THREADS=1: each job is alone, and has all its cores."""
    cores = min(2, len(os.sched_getaffinity(0)))
    scans.write(here / "step.toml", scans.bc_map(200))
    # Each job prints its cores, with the environment and directives that submit gave it, instead of scanning.
    wrapper = here / "probe/sbatch"
    wrapper.parent.mkdir()
    wrapper.touch(0o755)
    wrapper.write_text(
        f'#!/bin/sh\nfor script; do :; done\nsed -i /^exec/d "$script"\ncat probe/line >> "$script"\n'
        f'exec {shutil.which("sbatch")} "$@"'
    )
    (here / "probe/line").write_text(shlex.join(scans.PRINT_CORES))
    submit = shlex.join([*scans.COMMAND, "submit", "step.toml", "-o", "step.h5", "--shards", "2", "--cpus", str(cores)])
    first_rank = f'[ "$SLURM_PROCID" != 0 ] || PATH={wrapper.parent}:$PATH OMP_NUM_THREADS=1 {submit}'
    slurm("sbatch", "--wait", "-n4", "--overcommit", "--wrap", shlex.join(["srun", "sh", "-c", first_rank]))
    wait_for_empty_queue(slurm)
    assert [log.read_text().strip() for log in here.glob("step.h5.slurm/*.log")] == [str(cores)] * 3


def test_dry_run_needs_no_slurm_and_writes_nothing(cli, here):
    scans.write(here / "scan.toml", scans.bc_map(200))
    text = cli("submit", "scan.toml", "--shards", 4, "--time", "1-2", "--cpus", 8, "--dry-run").stdout
    assert all(part in text for part in ("--time=26:00:00", "--cpus-per-task=8", "--array=0-3", "afterany"))
    assert "duration" in cli("submit", "scan.toml", "--shards", 4, "--time", "1\nrm x", "--dry-run", status=2).stderr
    assert [path.name for path in here.iterdir()] == ["scan.toml"]
