"""Keeping what was worked out: a cached property that is safe across a fork, and the folders for files."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without a lock, as from Python 3.12 on. Two threads may then both work out the same value.

        In 3.11 all instances share one lock. A child that is forked while another thread holds it waits for ever.
        """

        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()


def cache_folders() -> Iterator[Path]:
    """In the order of preference. They need not exist yet."""
    chosen = os.environ.get("DISTILLSCAN_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        yield Path(chosen)
    else:
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "distillscan")
    if not hasattr(os, "getuid"):  # nothing then tells whose a temporary folder is
        return
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir(), f"distillscan-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # cache files are code
            yield private
