"""Compiling the kernels that a call will need on several cores.

Numba compiles on one thread, so side processes take part, and hand their code over through the cache. Every process
goes through the same list and skips what another has locked; the workers of a scan share the work in the same way.
A side process that fails costs only time, since a kernel that is missing is compiled when it is called.
"""

import contextlib
import gc
import importlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence

from ...posix import HAS_LOCKS
from .cache import LOCK_PATIENCE
from .jit import Compiling, Kernel

SIDE_PROCESSES = 2  # at most; more would finish no sooner than the longest kernel does
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import assist; assist(sys.argv[1])"


def assist(names: str) -> None:
    """The whole life of a side process."""
    gc.disable()
    for name in names.split():
        importlib.import_module(name.rpartition(".")[0])
        kernel = Kernel.declared[name]
        with kernel.claim() as is_ours:
            if is_ours:
                kernel.compile_claimed()
    os._exit(0)  # the caller waits, and Numba is slow to take apart


def _start(kernels: Sequence[Kernel]) -> subprocess.Popen:
    names = " ".join(kernel.name for kernel in kernels)
    command = [sys.executable, "-c", _START, names, *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@contextlib.contextmanager
def _side_processes(kernels: Sequence[Kernel], count: int) -> Iterator[None]:
    """None of them outlives the block."""
    processes = []
    try:
        if HAS_LOCKS and sys.executable and not hasattr(sys, "frozen"):
            with contextlib.suppress(OSError):  # such as a limit on the number of processes
                for _ in range(count):
                    processes.append(_start(kernels))
        yield
        with contextlib.suppress(subprocess.TimeoutExpired):
            for process in processes:
                process.wait(LOCK_PATIENCE)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def compile_together(kernels: Sequence[Kernel], threads: int) -> None:
    """If the first kernel is not in the cache, compile them all, on at most `threads` cores. Put the slowest first."""
    first, *others = kernels
    with Compiling.timed(), contextlib.ExitStack() as sides:
        if first.restore():
            return
        with first.claim() as is_ours:
            if is_ours:  # so of many processes that start at once, only one adds to their number
                sides.enter_context(_side_processes(others, min(threads - 1, SIDE_PROCESSES)))
                first.compile_claimed()
        for kernel in others:
            with kernel.claim() as is_ours:
                if is_ours:
                    kernel.compile_claimed()
