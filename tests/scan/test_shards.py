import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scans
from distillscan import InputError, run_scan
from distillscan.cluster.allocation import granted_cores, usable_cores, usable_memory
from distillscan.cluster.shards import Shard, parse_shard
from distillscan.quantities import parse_duration


def variables(text):
    return dict(pair.replace("@", "SLURM_ARRAY_TASK_").split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("text", "environment", "expected"),
    [
        ("2/3", "", (2, 3)),
        ("auto", "@ID=3 @MIN=0 @MAX=7 @STEP=1 @COUNT=8 SLURM_PROCID=0 SLURM_NTASKS=4", (3, 8)),
        ("auto", "@ID=5 @MIN=1 @MAX=9 @STEP=2 @COUNT=5", (2, 5)),
        ("auto", "@ID=1 @COUNT=2 SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=3", (5, 6)),
        ("auto/8", "@ID=5 @MIN=2 @MAX=7 @COUNT=3", (5, 8)),
        ("auto", "SGE_TASK_ID=1 SGE_TASK_FIRST=1 SGE_TASK_LAST=4 SGE_TASK_STEPSIZE=1", (0, 4)),
        ("auto", "LSB_JOBINDEX=4 LSB_JOBINDEX_END=4", (3, 4)),
        ("auto/4", "PBS_ARRAY_INDEX=4", (0, 4)),
        ("auto/4", "PBS_ARRAYID=2", (2, 4)),
        ("auto", "SLURM_PROCID=1 SLURM_NTASKS=2", (1, 2)),
        ("auto", "OMPI_COMM_WORLD_RANK=2 OMPI_COMM_WORLD_SIZE=5 SLURM_PROCID=0 SLURM_NTASKS=1", (2, 5)),
        ("auto", "PMI_RANK=1 PMI_SIZE=3 SGE_TASK_ID=undefined LSB_JOBINDEX=0", (1, 3)),
    ],
)
def test_shards_are_read_from_schedulers(text, environment, expected):
    assert parse_shard(text, variables(environment)) == Shard(*expected)


@pytest.mark.parametrize(
    ("text", "environment", "message"),
    [
        ("3/3", "", "from 0 to N − 1"),
        ("0/0", "", "I/N"),
        ("auto", "", "none of SLURM_ARRAY_TASK_ID"),
        ("auto", "PBS_ARRAY_INDEX=1", "auto/N"),
        ("auto", "SGE_TASK_ID=1", "SGE_TASK_LAST is not"),
        ("auto", "PMI_RANK=1", "PMI_SIZE is not"),
        ("auto", "@ID=5 @MIN=2 @MAX=7 @COUNT=3", "gaps"),
    ],
)
def test_what_is_missing_is_said(text, environment, message):
    with pytest.raises(InputError, match=message):
        parse_shard(text, variables(environment))


@pytest.mark.parametrize(
    ("first", "last", "step", "shards"),
    [(1, 7, 2, [0, 1, 2, 3]), (10, 40, 10, [0, 1, 2, 3]), (5, 7, 2, [2, 3]), (1, 3, 2, [0, 2]), (2, 3, 1, [1, 2])],
)
def test_a_stepped_array_gives_each_shard_once(first, last, step, shards):
    array = f"SGE_TASK_FIRST={first} SGE_TASK_LAST={last} SGE_TASK_STEPSIZE={step}"
    tasks = [variables(f"{array} SGE_TASK_ID={task}") for task in range(first, last + 1, step)]
    assert [parse_shard("auto/4", task) for task in tasks] == [Shard(index, 4) for index in shards]


@pytest.mark.parametrize("ranks", [1, 3, 4, 6])
def test_any_number_of_ranks_does_each_shard_once(ranks):
    shares = [parse_shard("auto/4", variables(f"PMI_RANK={rank} PMI_SIZE={ranks}")) for rank in range(ranks)]
    assert sorted((one.index, one.count) for share in shares for one in share.each()) == [(i, 4) for i in range(4)]


@pytest.mark.parametrize(
    ("environment", "own", "launchers", "cores"),
    [
        ("SLURM_CPUS_ON_NODE=8 SLURM_STEP_TASKS_PER_NODE=4", 64, 64, 2),
        ("SLURM_CPUS_ON_NODE=8 SLURM_STEP_TASKS_PER_NODE=4(x2),2 SLURM_NODEID=2", 64, 64, 4),
        ("SLURM_CPUS_ON_NODE=8 SLURM_CPUS_PER_TASK=4 SLURM_STEP_TASKS_PER_NODE=2", 4, 8, 4),
        ("SLURM_CPUS_ON_NODE=8 SLURM_TASKS_PER_NODE=4 SLURM_NTASKS=4", 64, 64, 8),  # the batch script itself
        ("SLURM_CPUS_PER_TASK=8 MPI_LOCALNRANKS=4", 64, 64, 2),
        ("NSLOTS=16 OMPI_COMM_WORLD_LOCAL_SIZE=4 OMPI_COMM_WORLD_SIZE=8", 64, 64, 2),
        ("OMPI_COMM_WORLD_LOCAL_SIZE=2", 8, 8, 4),  # they share an affinity
        ("OMPI_COMM_WORLD_LOCAL_SIZE=2", 8, 16, 8),  # each is bound to its own
        ("PMI_SIZE=4", 8, 8, 2),
    ],
)
def test_ranks_share_what_was_granted(monkeypatch, tmp_path, environment, own, launchers, cores):
    monkeypatch.setattr("distillscan.cluster.allocation._affinity", lambda: own)
    monkeypatch.setattr("distillscan.cluster.allocation._launchers_affinity", lambda: launchers)
    assert usable_cores(variables(environment), tmp_path) == cores


def test_under_real_mpi(cli, here, threads):
    launcher = [Path(sys.executable).with_name("mpiexec.gforker"), "-n", "2"]  # the default one listens everywhere
    printed = subprocess.check_output([*launcher, *scans.PRINT_CORES], text=True)
    each = max(1, min(usable_cores(), granted_cores() // 2))
    assert printed.replace("\n", "") == 2 * str(each)  # the ranks' lines may run together
    scans.write(here / "scan.toml", tables := scans.bc_map(100))
    command = [*launcher, *scans.COMMAND, "run", "scan.toml", "-o", "out.h5", "--shard", "auto/3"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert sorted(re.findall(r"shard (\S+) is done", said)) == ["0/3", "1/3", "2/3"]
    cli("merge", "out.h5")
    scans.assert_same_numbers("out.h5", run_scan(tables, "local.h5", executor=threads).output)


@pytest.mark.parametrize("count", [2, 7, 13, 32])
def test_shards_cover_everything_once_and_share_costly_regions(count):
    shares = [np.array(list(Shard(index, count).units(2048))) for index in range(count)]
    assert sorted(np.concatenate(shares)) == list(range(2048))
    for costly in (lambda units: units > 1500, lambda units: units % 32 < 8):
        loads = [costly(units).sum() for units in shares]
        assert max(loads) < 1.15 * np.mean(loads)


def test_cores_and_memory_follow_the_allocation(tmp_path):
    assert usable_cores({"SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "64"}) == usable_cores({"NSLOTS": "1"}) == 1
    assert usable_memory({"SLURM_MEM_PER_NODE": "100"}) == 100 * 2**20
    files = {
        "proc/self/cgroup": "0::/job/step",
        "sys/fs/cgroup/job/step/cpu.max": "max 100000",
        "sys/fs/cgroup/job/cpu.max": "50000 100000",
        "sys/fs/cgroup/job/memory.max": "123456",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (usable_cores({}, tmp_path), usable_memory({}, tmp_path)) == (1, 123456)


def test_durations():
    assert [parse_duration("t", text) for text in ("90", "45m", "1h30m", "1-08:00:00")] == [90, 2700, 5400, 115200]
    for text in ("soon", "0", "-1", "nan"):
        with pytest.raises(InputError, match="duration"):
            parse_duration("t", text)
