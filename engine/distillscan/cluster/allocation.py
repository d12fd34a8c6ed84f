"""The cores and memory that this process may use: affinity, control groups and the scheduler all count."""

import contextlib
import functools
import math
import os
import re
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

from ..errors import InputError
from ..quantities import format_bytes

NODE_GRANTS = ("NCPUS", "PBS_NUM_PPN")
JOB_GRANTS = ("NSLOTS", "LSB_DJOB_NUMPROC")  # over all nodes
LOCAL_RANK_COUNTS = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PMI_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
)
RANK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
SLURM_ALLOCATION = (
    "SLURM_CPUS_ON_NODE",
    "SLURM_CPUS_PER_TASK",
    "SLURM_MEM_PER_CPU",
    "SLURM_MEM_PER_NODE",
    "SLURM_NODEID",
    "SLURM_STEP_TASKS_PER_NODE",
    "SLURM_TASKS_PER_NODE",
)
ALLOCATION_VARIABLES = (*NODE_GRANTS, *JOB_GRANTS, *LOCAL_RANK_COUNTS, *RANK_COUNTS, *SLURM_ALLOCATION)
# Numba's comes first: beside it, OMP_NUM_THREADS=1 is meant for BLAS, as in our own workers.
THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


class ThreadLimit(NamedTuple):
    variable: str
    cores: int


def _first_number(environment: Mapping[str, str], *names: str) -> int:
    """0 if none is set."""
    for name in names:
        text = environment.get(name, "")
        if text.isdecimal() and int(text):
            return int(text)
    return 0


def _tasks_here(environment: Mapping[str, str], name: str) -> int:
    """From Slurm's counts for each node, such as 4(x3),2."""
    node = _first_number(environment, "SLURM_NODEID")
    for tasks, repeats in re.findall(r"([0-9]+)(?:\(x([0-9]+)\))?", environment.get(name, "")):
        node -= int(repeats or 1)
        if node < 0:
            return int(tasks)
    return 0


def _local_ranks(environment: Mapping[str, str]) -> int:
    """The processes that srun or mpiexec started on this node. One that does not say may have put them all here."""
    told = _first_number(environment, *LOCAL_RANK_COUNTS) or _tasks_here(environment, "SLURM_STEP_TASKS_PER_NODE")
    return told or _first_number(environment, *RANK_COUNTS) or 1


def _affinity() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _launchers_affinity() -> int:
    """That of the process which started the ranks: it may have bound each to a part of its own cores."""
    marks = (*LOCAL_RANK_COUNTS, *RANK_COUNTS, "SLURM_STEP_TASKS_PER_NODE")
    ours = {(name, os.environ[name]) for name in marks if name in os.environ}
    with contextlib.suppress(psutil.Error, AttributeError):  # not every system has affinities
        for ancestor in psutil.Process().parents():
            with contextlib.suppress(psutil.AccessDenied):
                if ours and ours <= ancestor.environ().items():
                    continue  # a rank's wrapper
            return len(ancestor.cpu_affinity())
    return 0


def _control_values(root: Path, controller: str, name: str) -> Iterator[list[int]]:
    """The numbers in a control file, for this process's group and each one above it that sets a limit."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controller in controllers.split(","):
            for ancestor in [Path(group), *Path(group).parents]:
                try:
                    text = (root / "sys/fs/cgroup" / controllers / ancestor.relative_to("/") / name).read_text()
                    values = [int(word) for word in text.split()]
                except (OSError, ValueError):  # absent, or "max"
                    continue
                if values and values[0] > 0:
                    yield values


@functools.lru_cache(4)
def _core_quotas(root: Path, _second: int) -> list[int]:
    """Remembered for a second, because reading them takes longer than a small check."""
    quotas = [math.ceil(quota / period) for quota, period in _control_values(root, "", "cpu.max")]
    period = next(_control_values(root, "cpu", "cpu.cfs_period_us"), [100_000])[0]
    return quotas + [math.ceil(quota / period) for (quota,) in _control_values(root, "cpu", "cpu.cfs_quota_us")]


def granted_cores(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """This process's share of what the system and the scheduler allow."""
    ranks = _local_ranks(environment)
    for_task = _first_number(environment, "SLURM_CPUS_PER_TASK")
    tasks = _tasks_here(environment, "SLURM_STEP_TASKS_PER_NODE") or _tasks_here(environment, "SLURM_TASKS_PER_NODE")
    nodes = max(1, _first_number(environment, *RANK_COUNTS) // ranks)
    grants = [
        _first_number(environment, "SLURM_CPUS_ON_NODE") or for_task * (tasks or 1),
        _first_number(environment, *NODE_GRANTS),
        math.ceil(_first_number(environment, *JOB_GRANTS) / nodes),
    ]
    shared = list(_core_quotas(root, int(time.monotonic())))
    first_grant = next(filter(None, grants), 0)
    if first_grant:
        shared.append(first_grant)
    if ranks > 1:
        shared.append(max(_affinity(), _launchers_affinity()))
    return max(1, min(_affinity(), for_task or _affinity(), *(cores // ranks for cores in shared)))


def thread_limit(environment: Mapping[str, str] = os.environ) -> ThreadLimit | None:
    """Sites set these variables to protect shared machines. A job has its cores to itself, and so no limit."""
    if _first_number(environment, "SLURM_CPUS_ON_NODE", *NODE_GRANTS, *JOB_GRANTS):
        return None
    for variable in THREAD_LIMITS:
        outermost = environment.get(variable, "").partition(",")[0].strip()  # 4,2 gives counts for nested loops
        if outermost.isdecimal() and int(outermost):
            return ThreadLimit(variable, int(outermost))
    return None


def usable_cores(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """How many to use, unless the user says."""
    granted = granted_cores(environment, root)
    limit = thread_limit(environment)
    return min(granted, limit.cores) if limit else granted


def usable_memory(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """Bytes."""
    shared = [psutil.virtual_memory().available, _first_number(environment, "SLURM_MEM_PER_NODE") * 2**20]
    shared += [limit for (limit,) in _control_values(root, "", "memory.max")]
    shared += [limit for (limit,) in _control_values(root, "memory", "memory.limit_in_bytes")]
    own = _first_number(environment, "SLURM_MEM_PER_CPU") * granted_cores(environment, root) * 2**20
    shares = [limit // _local_ranks(environment) for limit in shared]
    return min(limit for limit in [own, *shares] if limit)


def require_memory(needed: float, job: str, remedy: str) -> None:
    available = usable_memory()
    if needed > available:
        raise InputError(
            f"{job} needs about {format_bytes(needed)} of memory, but {format_bytes(available)} is available; {remedy}"
        )
