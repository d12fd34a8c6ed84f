"""Taking turns at one output. This saves work; safety never depends on it, as many clusters have no locks."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from ..posix import try_lock
from .workers.progress import Progress
from .workers.stopping import Stop


@contextlib.contextmanager
def output_locked(folder: Path, stop: Stop, progress: Progress) -> Iterator[None]:
    """Waits for any other command on this output."""
    with open(folder / "lock", "a") as lock:
        if not try_lock(lock):
            progress.announce("another command is working on this output; waiting for it")
        while not try_lock(lock):
            stop.check()
            time.sleep(0.2)
        yield
