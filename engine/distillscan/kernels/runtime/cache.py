"""Where compiled kernels are kept.

Numba's cache misses an edit to a callee in another file and does not lock its writes. So the cache
folder is named after a hash of every kernel file, the compiler and the CPU; each entry point has one
signature, hence one cache file; and one process compiles while the others wait. Files arrive by
renaming, so reading needs no lock.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import llvmlite
import numba
from llvmlite import binding

from ...caching import cache_folders
from ...posix import try_lock
from ..sources import imported_digest
from .internals import StoredCode, fault

LOCK_PATIENCE = 180.0  # seconds to wait for another process's compilation
FREE_BYTES = 2**18  # a folder that cannot take so many counts as full


def _fingerprint() -> str | None:
    sources = imported_digest()
    if sources is None:
        return None
    target = (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    overrides = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.BOUNDSCHECK)
    versions = (numba.__version__, llvmlite.__version__, sys.version_info[:2])
    return hashlib.sha256(repr((sources, target, overrides, versions)).encode()).hexdigest()[:20]


def _require_space(folder: Path) -> None:
    """A full disk or quota still takes empty files, and NFS reports one only when the data are synced."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(os.urandom(FREE_BYTES))
        probe.flush()
        os.fsync(probe.fileno())


class CacheEntry:
    """One kernel's compiled code, in the first folder that takes it. A damaged or full cache never stops a scan."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self._function = function
        self._signature = signature
        self._fingerprint = _fingerprint()

    def _places(self) -> Iterator[StoredCode]:
        if self._fingerprint is None:
            return
        for root in cache_folders():
            with contextlib.suppress(Exception):  # a folder that cannot be used, or a fault that `fault` will name
                yield StoredCode(self._function, self._signature, root / self._fingerprint)

    def load_into(self, dispatcher: Any) -> bool:
        for place in self._places():
            with contextlib.suppress(Exception):  # a damaged file can raise anything
                if place.load_into(dispatcher):
                    return True
        return False

    def save_from(self, dispatcher: Any) -> None:
        if _fingerprint() != self._fingerprint:  # the compiler may have imported newer modules
            return
        for place in self._places():
            with contextlib.suppress(Exception):
                place.save_from(dispatcher)
                return

    def _open_lock(self) -> IO[str] | None:
        """It lies where the code will go: waiting for a node that saves to its own disk would gain nothing."""
        if fault():
            return None
        for place in self._places():
            with contextlib.suppress(OSError):
                _require_space(place.folder)
                return open(place.folder / f"{self._function.__module__}.{self._function.__name__}.lock", "a")
        return None

    @contextlib.contextmanager
    def one_process_at_a_time(self) -> Iterator[None]:
        lock = self._open_lock()
        if lock is None:
            yield
            return
        with lock:
            deadline = time.monotonic() + LOCK_PATIENCE
            while not try_lock(lock) and time.monotonic() < deadline:
                time.sleep(0.02)
            yield

    @contextlib.contextmanager
    def claim(self) -> Iterator[bool]:
        """Whether this process has the lock. It has none if another does, or if no folder would take the code."""
        lock = self._open_lock()
        with lock or contextlib.nullcontext():
            yield lock is not None and try_lock(lock)
