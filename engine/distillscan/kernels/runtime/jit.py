"""How kernels are declared and compiled."""

import contextlib
import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numba

from ...errors import InputError
from .cache import CacheEntry
from .internals import fault, helper_options, kernel_options

QUIET_VARIABLE = "DISTILLSCAN_QUIET_WORKER"  # set for all workers but one, so that a scan announces compiling once

# No fastmath anywhere: error bounds and NaN tests rely on IEEE arithmetic, and SIMD is explicit.
_HELPER = {"error_model": "numpy", **helper_options()}


def fork_safe_lock() -> threading.Lock:
    """A fork waits for it: a child would inherit it locked, by a thread that the child does not have."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


_compiling = fork_safe_lock()


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call."""
    return numba.njit(**_HELPER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper small enough to be merged into its callers."""
    return numba.njit(forceinline=True, **_HELPER)(function)


class Compiling:
    """What this process has spent on compiling, or on waiting for another to, which no estimate may count."""

    seconds = 0.0
    announced = QUIET_VARIABLE in os.environ

    @classmethod
    @contextlib.contextmanager
    def timed(cls) -> Iterator[None]:
        """Around all loading and compiling. It lets one thread in at a time."""
        began = time.perf_counter()
        with _compiling:
            yield
        cls.seconds += time.perf_counter() - began

    @classmethod
    def announce(cls) -> None:
        notice = "compiling the kernels for this machine; that happens once, and takes up to a minute"
        if fault():
            notice = (
                f"Numba {numba.__version__} has changed ({fault()}), so every process compiles the kernels anew. "
                "That takes minutes and changes no result. To avoid it, upgrade distillscan or install an older Numba."
            )
        if not cls.announced and sys.stderr is not None:
            print(notice, file=sys.stderr)
        cls.announced = True


class Kernel:
    """An entry point that is loaded from the cache, or compiled, when first called."""

    declared: ClassVar[dict[str, "Kernel"]] = {}  # by name, which is how another process asks for one

    def __init__(self, function: Callable[..., Any], signature: Any, parallel: bool = False) -> None:
        self._function = function
        self.name = f"{function.__module__}.{function.__name__}"
        self.signature = signature
        self._options = {"parallel": parallel, "nogil": True, "error_model": "numpy"}
        self.needs_pointer = False
        self._compiled: Any = None
        self.__doc__ = function.__doc__
        self.declared[self.name] = self

    @property
    def is_loaded(self) -> bool:
        return self._compiled is not None

    @property
    def compiled(self) -> Callable[..., Any]:
        if not self.is_loaded:
            with Compiling.timed():
                if not self.restore():
                    Compiling.announce()
                    with self._entry().one_process_at_a_time():
                        self.compile_claimed()
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled)(*arguments)

    def _entry(self) -> CacheEntry:
        return CacheEntry(self._function, self.signature)

    def _dispatcher(self) -> Any:
        if numba.config.DISABLE_JIT:
            raise InputError("the kernels use vector instructions that plain Python lacks; unset NUMBA_DISABLE_JIT")
        return numba.njit(**self._options, **kernel_options(self.needs_pointer))(self._function)

    def _adopt(self, dispatcher: Any) -> None:
        dispatcher.disable_compile()
        self._compiled = dispatcher

    def restore(self) -> bool:
        """Load the cached code, if there is any."""
        if self.is_loaded:
            return True
        dispatcher = self._dispatcher()
        if self._entry().load_into(dispatcher):
            self._adopt(dispatcher)
        return self.is_loaded

    def claim(self) -> contextlib.AbstractContextManager[bool]:
        """Try for the kernel's lock, without waiting."""
        return self._entry().claim()

    def compile_claimed(self) -> None:
        """Compile and save; for the process whose turn it is."""
        if self.restore():  # another process may have compiled it meanwhile
            return
        Compiling.announce()
        entry = self._entry()
        dispatcher = self._dispatcher()
        with contextlib.ExitStack() as afterwards:
            if gc.isenabled():  # the compiler makes millions of objects, and collecting them takes seconds
                gc.disable()
                afterwards.callback(gc.enable)
            dispatcher.compile(self.signature)
        entry.save_from(dispatcher)
        self._adopt(dispatcher)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare an entry point."""
    return lambda function: Kernel(function, signature)
