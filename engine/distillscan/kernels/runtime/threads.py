"""Running a kernel's shares on several threads, wherever the caller is.

Numba's pool is not safe everywhere: a forked child dies in OpenMP, and the fallback pool aborts if two threads enter
it. So only the main thread of a process of its own uses `prange`. Kernels release the GIL, so Python's threads serve
all other callers, and those that ask for more threads than the pool has, with the same results.
"""

import contextlib
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numba import config, types
from threadpoolctl import ThreadpoolController

from .internals import argument_types
from .jit import Kernel, fork_safe_lock

Share = Callable[..., None]  # a kernel whose last argument is the number of its thread

_IMPORTED_BY = os.getpid()
_lock = fork_safe_lock()
_limits = contextlib.ExitStack()
_users = 0


def _suits_numbas_pool(threads: int) -> bool:
    if not 1 < threads <= config.NUMBA_NUM_THREADS:
        return False
    is_child = os.getpid() != _IMPORTED_BY or multiprocessing.parent_process() is not None
    return not is_child and threading.current_thread() is threading.main_thread()


class Threaded:
    """A share and the parallel loop over it. It is called with a thread count and the share's other arguments.

    The loop gets the share as a pointer: linking it in would make the compiler optimise it three more times.
    """

    def __init__(self, share: Kernel, loop: Callable[..., None]) -> None:
        share.needs_pointer = True
        self._share = share
        self._loop: list[Kernel] = []  # without the share's types there is none, and Python's threads serve
        if kinds := argument_types(share.signature):
            signature = types.FunctionType(types.none(*kinds)), types.int64, *kinds[:-1]
            self._loop = [Kernel(loop, signature, parallel=True)]

    def kernels(self, threads: int) -> list[Kernel]:
        """What a call with so many threads runs, from here."""
        return [self._share, *self._loop] if _suits_numbas_pool(threads) else [self._share]

    def __call__(self, threads: int, *arguments: Any) -> None:
        if threads == 1:
            self._share(*arguments, 0)
        elif self._loop and _suits_numbas_pool(threads):
            self._loop[0](self._share.compiled, threads, *arguments)
        else:
            with ThreadPoolExecutor(threads - 1) as pool:
                others = [pool.submit(self._share, *arguments, thread) for thread in range(1, threads)]
                self._share(*arguments, 0)
            for other in others:
                other.result()


def threaded(share: Kernel) -> Callable[[Callable[..., None]], Threaded]:
    """Declare the parallel loop over a share."""
    return lambda loop: Threaded(share, loop)


@functools.cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (Numba calls SciPy's BLAS, which must be loaded to be found)

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """So that the rounding of NumPy's matrix products does not depend on the machine's cores.

    The limit is the process's, so the first thread to enter sets it and the last to leave lifts it.
    """
    global _users
    with _lock:
        if not _users:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()
