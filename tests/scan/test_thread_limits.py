"""What OMP_NUM_THREADS and NUMBA_NUM_THREADS do to the number of cores."""

import os
import subprocess

import pytest

import scans
from distillscan.cluster.allocation import granted_cores, usable_cores, usable_memory
from distillscan.scan.workers.pool import WorkerPool

several_cores = pytest.mark.skipif(granted_cores() < 2, reason="it needs two cores")


@pytest.mark.parametrize(
    ("environment", "cores"),
    [
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": " 4 ,2"}, 4),
        ({"OMP_NUM_THREADS": "99"}, 16),
        ({"OMP_NUM_THREADS": "0"}, 16),
        ({"OMP_NUM_THREADS": "many"}, 16),
        ({"NUMBA_NUM_THREADS": "5"}, 5),
        ({"NUMBA_NUM_THREADS": "5", "OMP_NUM_THREADS": "1"}, 5),
        ({"NUMBA_NUM_THREADS": "", "OMP_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "2", "PMI_SIZE": "4"}, 2),
        ({"OMP_NUM_THREADS": "1", "SLURM_CPUS_PER_TASK": "8"}, 1),  # the shell of salloc, on the login node
        ({"OMP_NUM_THREADS": "1", "SLURM_CPUS_PER_TASK": "8", "SLURM_CPUS_ON_NODE": "8"}, 8),
        ({"NUMBA_NUM_THREADS": "1", "PBS_NUM_PPN": "8"}, 8),
        ({"OMP_NUM_THREADS": "1", "LSB_DJOB_NUMPROC": "8"}, 8),
    ],
)
def test_limits_count_outside_jobs(monkeypatch, tmp_path, environment, cores):
    monkeypatch.setattr("distillscan.cluster.allocation._affinity", lambda: 16)
    monkeypatch.setattr("distillscan.cluster.allocation._launchers_affinity", lambda: 16)
    assert usable_cores(environment, tmp_path) == cores


@several_cores
def test_a_limit_takes_no_memory_away():
    assert usable_memory({"OMP_NUM_THREADS": "1", "SLURM_CPUS_PER_TASK": "2", "SLURM_MEM_PER_CPU": "10"}) == 20 * 2**20


@several_cores
def test_a_worker_keeps_the_threads_that_it_was_given(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    with WorkerPool(1, threads=2) as pool:
        assert pool.submit(usable_cores).result() == 2


@several_cores
def test_a_scan_says_that_it_is_limited_and_workers_override_that(here):
    scans.write(here / "scan.toml", scans.bc_map(200))

    def run(*options):
        command = [*scans.COMMAND, "run", "scan.toml", *options]
        environment = os.environ | {"OMP_NUM_THREADS": "1,4"}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert "1 worker" in run("--dry-run").stdout
    assert "2 worker" in run("--dry-run", "--workers", "2").stdout
    assert "OMP_NUM_THREADS limits this scan to 1 of" in run("--max-time", "1s").stderr
    assert "OMP_NUM_THREADS" not in run("--max-time", "1s", "--workers", "2").stderr
