"""How many workers and threads a scan gets, and the memory that they need."""

from typing import NamedTuple

from ...cluster.allocation import require_memory, usable_cores, usable_memory
from ...errors import whole_number
from ...model.scan import Scan
from ...search.preparation import search_memory
from ..plan import Plan

PROCESS_BYTES = 2.5e8  # an interpreter with Numba loaded, and one unit's starts
MOST_CORES = 65536
FULL_ROUNDS = 3  # all rounds of spreading together, counted in rounds that visit every point


class WorkerCounts(NamedTuple):
    workers: int
    threads: int


def worker_memory(scan: Scan, threads: int) -> float:
    return PROCESS_BYTES + max(max(search_memory(target, threads), target.proof_bytes) for target in scan.targets)


def _ledger_bytes(scan: Scan, units: float) -> float:
    """The driver notes where each saved unit lies."""
    return units * (600 + 300 * (1 + scan.search.copies))


def shard_memory(scan: Scan, plan: Plan, workers: int) -> float:
    return 2 * PROCESS_BYTES + _ledger_bytes(scan, len(plan)) + workers * worker_memory(scan, 1)


def merge_memory(scan: Scan, plan: Plan, workers: int) -> float:
    """Beyond that: flags for each point, the axes in order, the units of spreading, and the certificates' keys."""
    key_bytes = 300 * sum(column.is_key for column in scan.search.columns)
    flags = plan.points * (1 + len(plan.cuts) * (2 + key_bytes))
    axes = 48 * sum(scan.grid.shape)
    spreading = sum(FULL_ROUNDS * plan.points / cut.spread_rows for cut in plan.cuts)
    return shard_memory(scan, plan, workers) + flags + axes + _ledger_bytes(scan, spreading)


def checked_count(name: str, count: int | None) -> int | None:
    return None if count is None else whole_number(name, count, 1, MOST_CORES)


def choose_workers(scan: Scan, units: int, workers: int | None, threads: int | None) -> WorkerCounts:
    """What was asked for; else all the cores, as far as there are units and memory for them."""
    workers = checked_count("workers", workers)
    threads = checked_count("threads", threads)
    cores = usable_cores()
    if workers is None:
        fitting = int(usable_memory() / worker_memory(scan, threads or 1))
        workers = max(1, min(cores // (threads or 1), fitting, units))
        spare = cores // workers
        if threads is None and workers * worker_memory(scan, spare) < usable_memory():
            threads = spare
    counts = WorkerCounts(min(workers, max(1, units)), threads or 1)
    job = f"searching {scan.search.copies} copies with {counts.workers} worker(s)"
    require_memory(counts.workers * worker_memory(scan, counts.threads), job, "use fewer copies or workers")
    return counts
