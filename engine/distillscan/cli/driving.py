"""What the verbs that drive a scan share: early signal handling, and the exit status."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any

import click

from ..posix import WARNING_SIGNALS
from ..scan.workers.stopping import Stop, deadline

if TYPE_CHECKING:
    from ..scan.run import Run

UNFINISHED = 75

workers = click.option("--workers", type=int, help="Processes; by default one for each core that may be used.")
max_time = click.option("--max-time", metavar="8h", help="Save and stop after this long, with status 75.")
requeue = click.option("--requeue", is_flag=True, help="After SIGUSR1 or SIGUSR2, ask Slurm to run this job again.")


@contextlib.contextmanager
def stoppable(max_time: str | None) -> Iterator[Stop]:
    """Enter this before importing the engine, so that an early signal is noted too."""
    stop = deadline(max_time)
    with stop.on_signals():
        yield stop


def note_idle_cores(workers: int | None, threads: int | None = None) -> None:
    """A variable that was set long ago, for another program, must not slow a night's scan unnoticed."""
    from ..cluster.allocation import granted_cores, thread_limit

    limit = thread_limit()
    if workers is None and threads is None and limit and limit.cores < granted_cores():
        click.echo(
            f"Note: {limit.variable} limits this scan to {limit.cores} of {granted_cores()} cores; "
            "--workers overrides that",
            err=True,
        )


def exit_if_stopped(run: "Run", stop: Stop, requeue: bool = False) -> None:
    if not run.stopped:
        return
    click.echo(f"{run.output} is unfinished; its work is saved, and the same command resumes", err=True)
    if requeue and stop.signal in WARNING_SIGNALS and "SLURM_JOB_ID" in os.environ:
        from ..cluster import slurm

        slurm.requeue(run.advanced)
    if stop.signal in (signal.SIGINT, signal.SIGTERM):
        sys.exit(128 + stop.signal)
    sys.exit(UNFINISHED)


def interruptible(work: Callable[[], Any]) -> Any:
    """Run work that has nothing to save. Python hears signals only between kernels, so it runs aside."""
    with stoppable(None) as stop, ThreadPoolExecutor(1) as aside:
        future = aside.submit(work)
        while not wait([future], timeout=0.1).done:
            if stop.signal in (signal.SIGINT, signal.SIGTERM):
                os._exit(128 + stop.signal)
        return future.result()
