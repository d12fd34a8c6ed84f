"""Running a kernel's shares on several threads, wherever the caller is.

Numba's pool is not safe everywhere: a forked child dies in OpenMP, and the fallback pool aborts if two threads enter
it. So only the main thread of a process of its own uses `prange`. Kernels release the GIL, so Python's threads serve
all other callers, and those that ask for more threads than the pool has, with the same results.
"""

import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numba import config, types
from numba.core.sigutils import normalize_signature

from .jit import Kernel

Share = Callable[..., None]  # a kernel whose last argument is the number of its thread

_IMPORTED_BY = os.getpid()


def _may_use_numbas_pool() -> bool:
    is_child = os.getpid() != _IMPORTED_BY or multiprocessing.parent_process() is not None
    return not is_child and threading.current_thread() is threading.main_thread()


def threaded(share: Kernel) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Declare the parallel loop over a share. It is called with a thread count and the share's other arguments.

    The loop gets the share as a pointer: linking it in would make the compiler optimise it three more times.
    """

    def declare(loop: Callable[..., None]) -> Callable[..., None]:
        share.options["no_cfunc_wrapper"] = False  # that is what the pointer leads to
        kinds = normalize_signature(share.signature)[0]
        parallel = Kernel(loop, (types.FunctionType(types.none(*kinds)), types.int64, *kinds[:-1]), parallel=True)

        def run(threads: int, *arguments: Any) -> None:
            if threads == 1:
                share(*arguments, 0)
            elif threads <= config.NUMBA_NUM_THREADS and _may_use_numbas_pool():
                parallel(share.compiled, threads, *arguments)
            else:
                with ThreadPoolExecutor(threads - 1) as pool:
                    others = [pool.submit(share, *arguments, thread) for thread in range(1, threads)]
                    share(*arguments, 0)
                for other in others:
                    other.result()

        return run

    return declare
