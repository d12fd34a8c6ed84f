"""Running a scan: start it, resume it, or find that nothing is left to do."""

import contextlib
import math
import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..cluster.shards import Shard, parse_shard
from ..errors import InputError, ScanError
from ..model.scan import Scan
from ..posix import require_posix, try_lock
from ..states.readers.files import PathLike
from ..store.manifest import folder_of
from ..store.parts import WHOLE, FinishedUnits
from ..store.safety.atomic import refresh
from ..store.safety.guarded import Hidden
from . import pipeline
from .output import PendingScan, claim, inspect, is_finished, stored_scan, tidy
from .scanfile import ScanLike, load_scan
from .workers.dispatch import Dispatcher
from .workers.pool import WorkerPool
from .workers.progress import Progress
from .workers.resources import WorkerCounts, checked_count, choose_workers
from .workers.stopping import Stop, Stopped, deadline

SNAPSHOT_BYTES = 2**26  # of records that can be written within the time to stop
SNAPSHOT_UNITS = 5000  # likewise
EXECUTOR_WORKERS = 64  # assumed of an executor that does not say
HIDDEN_SECONDS = 120.0  # twice as long as an NFS client remembers, by default, that a name does not exist


@dataclass(frozen=True)
class Run:
    """How a call ended. `finished`: the result file is complete. `stopped`: the call left some of its work."""

    output: Path
    finished: bool
    stopped: bool = False
    units: int = 0  # done by this call
    advanced: bool = False  # a stopped call saved something, if only part of a long unit


@dataclass
class Options:
    workers: int | None = None
    threads: int | None = None
    shard: Shard | None = None
    executor: Executor | None = None
    merge_only: bool = False
    stop: Stop = field(default_factory=Stop)
    progress: Progress = field(default_factory=Progress)


def locate(scan: ScanLike, output: PathLike | None) -> tuple[Scan, Path]:
    """The scan and its output. The path of a result file stands for the scan that it was started with."""
    if not isinstance(scan, str | os.PathLike):
        if output is None:
            raise InputError("a scan given as dictionaries needs an output path")
        return load_scan(scan), Path(output)
    if output is None and (Path(scan).suffix == ".h5" or folder_of(Path(scan).absolute()).is_dir()):
        return stored_scan(Path(scan)), Path(scan)
    if output is None:
        return load_scan(scan), Path("results", Path(scan).stem + ".h5")
    return load_scan(scan), Path(output)


def _load(saved: FinishedUnits, options: Options) -> None:
    refresh(saved.manifest.folder)  # or parts from other nodes may seem to be missing
    for _ in saved.load(options.shard.may_share_work_with if options.shard else lambda _: True):
        options.stop.check()
    for path in saved.damaged:
        options.progress.announce(f"{path} is damaged; its work will be done again")
        path.unlink(missing_ok=True)


def _work(pending: PendingScan, output: Path, counts: WorkerCounts, options: Options) -> Run:
    shard = options.shard
    saved = FinishedUnits(pending.manifest, shard.tag if shard else WHOLE)
    _load(saved, options)
    if options.merge_only and pending.plan.missing(saved, Shard()):
        pipeline.leave_snapshot(pending, saved, output)
        finished = is_finished(output, pending.manifest.scan)  # another command may have taken the parts away
        return Run(output, finished, stopped=not finished)
    with contextlib.nullcontext(options.executor) if options.executor else WorkerPool(*counts) as executor:
        # Long units are not queued ahead: taking turns would leave all of them half done.
        has_long_units = any(target.keeps_journal for target in pending.manifest.scan.targets)
        window = counts.workers if has_long_units else 2 * counts.workers
        dispatcher = Dispatcher(executor, window, counts.threads, saved, options.stop, options.progress)
        try:
            pipeline.run_units(pending, dispatcher, shard or Shard())
            if not shard:
                pipeline.finish(pending, dispatcher, output)
            return Run(output, finished=not shard, units=dispatcher.landed)
        except Stopped:
            pass
        finally:
            saved.save()
    scan = pending.manifest.scan
    size = pending.plan.points * sum(target.dtype.itemsize for target in scan.targets) + scan.source.stored_bytes
    if not shard and size <= SNAPSHOT_BYTES and len(saved.done()) <= SNAPSHOT_UNITS:
        pipeline.leave_snapshot(pending, saved, output)
    return Run(
        output,
        finished=False,
        stopped=True,
        units=dispatcher.landed,
        advanced=dispatcher.landed + dispatcher.paused > 0,
    )


def _worker_counts(scan: Scan, units: int, options: Options) -> WorkerCounts:
    if options.executor is None:
        return choose_workers(
            scan, math.ceil(units / (options.shard or Shard()).count), options.workers, options.threads
        )
    workers = checked_count("workers", options.workers) or getattr(options.executor, "_max_workers", None)
    return WorkerCounts(workers or EXECUTOR_WORKERS, checked_count("threads", options.threads) or 1)


@contextlib.contextmanager
def _output_locked(folder: Path, stop: Stop, progress: Progress) -> Iterator[None]:
    """Waits for any other command. This saves work; safety never depends on it, as many clusters have no locks."""
    with open(folder / "lock", "a") as lock:
        if not try_lock(lock):
            progress.announce("another command is working on this output; waiting for it")
        while not try_lock(lock):
            stop.check()
            time.sleep(0.2)
        yield


def _attempt(scan: Scan, output: Path, options: Options) -> Run:
    refresh(output.parent)
    tidy(output)
    unfinished = inspect(output, scan)
    # Any refusal comes before any file.
    counts = WorkerCounts(1, 1)
    if unfinished:
        plan, _, _ = unfinished
        counts = _worker_counts(scan, len(plan), options)
    run = None
    pending = claim(output, scan, options.stop.check)
    if pending:
        if options.shard:
            return _work(pending, output, counts, options)
        with _output_locked(pending.manifest.folder, options.stop, options.progress):
            if not is_finished(output, scan):
                run = _work(pending, output, counts, options)
    if run is None:
        options.progress.announce(f"{output} is finished; nothing to do")
        run = Run(output, finished=True)
    if run.finished:
        tidy(output)  # on NFS the open lock file has kept the folder until now
    return run


def _patient_attempt(scan: Scan, output: Path, options: Options) -> Run:
    """Waits for a file that another node has written and this one does not show yet."""
    give_up = math.inf
    while True:
        try:
            return _attempt(scan, output, options)
        except Hidden as hidden:
            if give_up == math.inf:
                options.progress.announce(f"{hidden.strerror}; waiting for it")
                give_up = time.monotonic() + HIDDEN_SECONDS
            if time.monotonic() > give_up:
                raise
        time.sleep(1)
        options.stop.check()


def _each_shard(scan: Scan, output: Path, options: Options, shard: Shard) -> Run:
    run = Run(output, finished=False)
    for single_shard in shard.each():
        before = run
        run = _patient_attempt(scan, output, replace(options, shard=single_shard))
        run = replace(run, units=before.units + run.units, advanced=run.advanced or (run.stopped and before.units > 0))
        if run.stopped or run.finished:
            break
    return run


def execute(scan: Scan, output: Path, options: Options) -> Run:
    require_posix()
    try:
        if options.shard:
            return _each_shard(scan, output, options, options.shard)
        return _patient_attempt(scan, output, options)
    except Stopped:
        return Run(output, finished=False, stopped=True)
    except OSError as error:
        refresh(output.parent)
        if is_finished(output, scan):  # another command finished it, and removed the parts under us
            return Run(output, finished=True)
        raise ScanError(
            f"cannot write {output}: {error.strerror or error}. Nothing saved is harmed; "
            "once that is mended, the same command resumes"
        ) from error
    finally:
        options.progress.end()


def with_signals(stop: Stop, work: Callable[[], Run]) -> Run:
    """Save on a signal, then let SIGINT and SIGTERM have their usual effect on the caller."""
    with stop.on_signals():
        run = work()
    if stop.signal in (signal.SIGINT, signal.SIGTERM):
        signal.raise_signal(stop.signal)
    return run


def run_scan(
    scan: ScanLike,
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    threads: int | None = None,
    shard: str | None = None,
    max_time: float | str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Run:
    """Run a scan over a grid of states, or resume it, and write its result file.

    It saves as it goes. On Ctrl-C it saves, then raises KeyboardInterrupt; the same call resumes.

    Parameters
    ----------
    scan : str, Path or dict
        A scan file, the same tables as dictionaries, or the result file of a scan that is to be resumed.
    output : str or Path, optional
        The result file; by default results/NAME.h5 for a scan file NAME.toml.
    workers : int, optional
        The number of worker processes. By default it suits the cores and the memory that this process may use.
    threads : int, optional
        For each worker. By default the cores are shared out among them.
    shard : str, optional
        Do only one share of the work: "2/10" is the third of ten, and "auto" asks the scheduler. `merge` joins them.
    max_time : float or str, optional
        Save and return after so many seconds, or after a time such as "8h".
    executor : concurrent.futures.Executor, optional
        Runs the work instead of local workers, as Dask's `client.get_executor()` does.
    progress : bool
        Report progress on stderr.

    Returns
    -------
    Run
        `output` is the result file's path, and `finished` says whether it is complete. Of this call: `stopped` (it left
        work undone), `units` (the work units that it did) and `advanced` (it saved something before it stopped).

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> ds.run_scan(scan, "werner.h5", progress=False).finished
    True
    """
    share = None if shard is None else parse_shard(shard)
    options = Options(workers, threads, share, executor, stop=deadline(max_time), progress=Progress(progress))
    return with_signals(options.stop, lambda: execute(*locate(scan, output), options))


def merge(output: PathLike, *, workers: int | None = None, progress: bool = True) -> Run:
    """Join the shards of a scan, let neighbouring points trade witnesses, and write the result file.

    If a shard is missing it stops, and nothing is lost.

    Parameters
    ----------
    output : str or Path
        The result file that the shards were run for.
    workers : int, optional
        The number of worker processes. By default it suits the cores and the memory that this process may use.
    progress : bool
        Report progress on stderr.

    Returns
    -------
    Run
        `output` is the result file's path, and `finished` says whether it is complete. Of this call: `stopped` (it left
        work undone), `units` (the work units that it did) and `advanced` (it saved something before it stopped).

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> for shard in ("0/2", "1/2"):
    ...     run = ds.run_scan(scan, "werner.h5", shard=shard, progress=False)
    >>> ds.merge("werner.h5", progress=False).finished
    True
    """
    options = Options(workers, merge_only=True, progress=Progress(progress))
    return with_signals(options.stop, lambda: execute(stored_scan(Path(output)), Path(output), options))
