"""A sign of life from work that has no progress of its own to report."""

import contextlib
import threading
import time
from collections.abc import Iterator

import click

from ..quantities import format_seconds

FIRST_SECONDS = 10.0
LONGEST_SECONDS = 60.0  # the pauses double up to this


@contextlib.contextmanager
def heartbeat(activity: str) -> Iterator[None]:
    """Plain lines on stderr, so that a log shows them too."""
    began = time.monotonic()
    done = threading.Event()

    def report() -> None:
        pause = FIRST_SECONDS
        while not done.wait(pause):
            click.echo(f"still {activity} after {format_seconds(time.monotonic() - began)}", err=True)
            pause = min(2 * pause, LONGEST_SECONDS)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()
