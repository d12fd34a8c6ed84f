"""How kernels are compiled and cached.

Numba's cache misses an edit to a callee in another file and does not lock its writes. So the cache
folder is named after a hash of every kernel file, the compiler and the CPU; each entry point has one
signature, hence one cache file; and one process compiles while the others wait.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding

LOCK_PATIENCE = 180.0  # seconds to wait for another process's compilation

# No fastmath anywhere: error bounds and NaN tests rely on IEEE arithmetic, and SIMD is explicit.
_HELPER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_compiling = threading.Lock()


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call."""
    return numba.njit(**_HELPER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper small enough to be merged into its callers."""
    return numba.njit(forceinline=True, **_HELPER)(function)


@functools.cache
def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    target = (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    overrides = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.BOUNDSCHECK)
    versions = (numba.__version__, llvmlite.__version__, sys.version_info[:2])
    digest.update(repr((target, overrides, versions)).encode())
    return digest.hexdigest()[:20]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("DISTILLSCAN_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "distillscan")
    with contextlib.suppress(OSError):
        private = Path(tempfile.gettempdir(), f"distillscan-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # cache files are code
            yield private


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written to, if any."""
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            folder = root / _fingerprint()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextlib.contextmanager
def _one_process_at_a_time(lock_file: Path) -> Iterator[None]:
    with open(lock_file, "a") as lock:
        deadline = time.monotonic() + LOCK_PATIENCE
        while time.monotonic() < deadline:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                time.sleep(0.02)
            except OSError:  # no locks on this file system; Numba's renames are atomic anyway
                break
        yield


class Kernel:
    """An entry point that is loaded from the cache, or compiled, when first called."""

    def __init__(self, function: Callable[..., Any], signature: str, parallel: bool) -> None:
        self._function, self._signature = function, signature
        self._options = {"parallel": parallel, "nogil": True, "error_model": "numpy"}
        self._compiled: Callable[..., Any] | None = None
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with _compiling:
                self._compiled = self._compiled or self._load()
        return self._compiled(*arguments)

    def _compile(self, cache: bool) -> Callable[..., Any]:
        return numba.njit(self._signature, cache=cache, **self._options)(self._function)

    def _load(self) -> Callable[..., Any]:
        folder = cache_folder()
        if folder is None:
            return self._compile(cache=False)
        name = self._function.__name__
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with _one_process_at_a_time(folder / f"{name}.lock"):
                return self._compile(cache=True)
        except Exception:  # a damaged or full cache must not stop a scan; a real fault comes again below
            for entry in folder.glob(f"*/*.{name}-*"):
                with contextlib.suppress(OSError):
                    entry.unlink()
            return self._compile(cache=False)
        finally:
            numba.config.CACHE_DIR = users_choice


def kernel(signature: str, parallel: bool = False) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare an entry point.

    A parallel one takes a thread count and stays out of `prange` when that is 1, because a forked
    child dies on entering OpenMP and Numba's fallback pool cannot be shared between threads.
    """
    return lambda function: Kernel(function, signature, parallel)
