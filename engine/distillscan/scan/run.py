"""Running a scan: start it, resume it, or find that nothing is left to do."""

import contextlib
import math
import os
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, ScanError, whole_number
from ..machine import require_memory, usable_cores, usable_memory
from ..search.check import search_memory
from ..store.atomic import publishing
from ..store.definition import Scan
from ..store.merging import empty_tables, fold
from ..store.parts import Ledger, remove_folder
from ..store.writer import Provenance, write_results
from .dispatch import Dispatcher
from .jobs import search_job
from .output import Work, claim, default_output, inspect
from .plan import scattered
from .pool import WorkerPool
from .progress import Progress
from .scanfile import ScanLike, load_scan
from .spread import spread
from .stopping import Stop, Stopped

PROCESS_BYTES = 2.5e8  # an interpreter with Numba loaded, and one unit's starts


@dataclass(frozen=True)
class Run:
    """How a call ended. If not `finished`, the same call resumes."""

    output: Path
    finished: bool


def _cores(scan: Scan, units: int, workers: int | None, threads: int | None) -> tuple[int, int]:
    """Workers and threads for each: what was asked for, else all the cores and no more than memory holds."""

    def needed(threads: int) -> float:
        return PROCESS_BYTES + max(search_memory(s.dims, scan.search.copies, threads) for s in scan.sheets)

    cores = usable_cores()
    threads = threads if threads is None else whole_number("threads", threads, 1, 4096)
    if workers is None:
        workers = max(1, min(cores // (threads or 1), int(usable_memory() / needed(threads or 1))))
        threads = threads or max(1, cores // units)
    workers, threads = min(whole_number("workers", workers, 1, 4096), units), threads or 1
    job = f"searching {scan.search.copies} copies with {workers} worker(s)"
    require_memory(workers * needed(threads), job, "use fewer copies or workers")
    return workers, threads


def _search(work: Work, dispatcher: Dispatcher) -> None:
    missing = [number for number in scattered(len(work.plan)) if (0, number) not in dispatcher.ledger]
    dispatcher.progress.begin("search", len(work.plan), len(work.plan) - len(missing))
    scan = work.manifest.scan
    dispatcher.run(search_job(scan, work.plan, number, dispatcher.threads, work.base) for number in missing)


def _finish(work: Work, dispatcher: Dispatcher, output: Path) -> None:
    ledger, manifest = dispatcher.ledger, work.manifest
    ledger.save()
    with empty_tables(manifest) as tables:
        for number in range(len(work.plan)):
            dispatcher.stop.check()
            fold(tables, ledger, (0, number))
        spread(manifest.scan, work.plan, tables, dispatcher)
        ledger.save()
        seconds = sum(part.seconds for part in ledger.parts) + (work.base.attrs["core_seconds"] if work.base else 0)
        provenance = Provenance(True, manifest.created, seconds, work.plan.budgets)
        with publishing(output, manifest.folder) as draft:
            write_results(draft, manifest.scan, tables, provenance, dispatcher.stop.check)
    remove_folder(output)


@contextlib.contextmanager
def _saving(ledger: Ledger) -> Iterator[None]:
    try:
        yield
    except (Stopped, ScanError):
        ledger.save()
        raise


def run_scan(
    scan: ScanLike | Scan,
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Run:
    """Run a scan file, or the same tables as dictionaries, into an HDF5 file."""
    if output is None and not isinstance(scan, str | os.PathLike):
        raise InputError("a scan given as dictionaries needs an output path")
    path = Path(default_output(scan) if output is None else output)  # type: ignore[arg-type]
    definition = scan if isinstance(scan, Scan) else load_scan(scan)
    stop, report = Stop(math.inf), Progress(progress)
    found = inspect(path, definition)
    workers, threads = _cores(definition, len(found[0]) if found else 1, workers, threads)
    work = claim(path, definition)
    if work is None:
        report.say(f"{path} is finished; nothing to do")
        return Run(path, True)
    ledger = Ledger(work.manifest)
    executor: Executor
    try:
        with stop.on_signals(), WorkerPool(workers, threads) as executor, _saving(ledger):
            for _ in ledger.load():
                stop.check()
            dispatcher = Dispatcher(executor, 2 * workers, threads, ledger, stop, report)
            _search(work, dispatcher)
            _finish(work, dispatcher, path)
    except Stopped:
        signal.raise_signal(stop.signal or signal.SIGINT)
        return Run(path, False)
    finally:
        report.end()
    return Run(path, True)
