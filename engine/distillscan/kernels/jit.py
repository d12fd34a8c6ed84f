"""How kernels are declared and compiled."""

import contextlib
import gc
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from ..errors import InputError
from .cache import CacheEntry
from .linking import HelperCompiler

QUIET_VARIABLE = "DISTILLSCAN_QUIET_WORKER"  # set for all workers but one, so that a scan announces compiling once

# No fastmath anywhere: error bounds and NaN tests rely on IEEE arithmetic, and SIMD is explicit.
_HELPER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": HelperCompiler}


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
    def announce(cls) -> None:
        if not cls.announced and sys.stderr is not None:
            print(
                "compiling the kernels for this machine; that happens once, and takes up to a minute", file=sys.stderr
            )
        cls.announced = True


def _restore(dispatcher: Any, entry: CacheEntry) -> bool:
    """Give the dispatcher its cached code, if there is any."""
    code = entry.load(dispatcher.targetctx)
    if code is None:
        return False
    with global_compiler_lock:
        dispatcher.targetctx.insert_user_function(code.entry_point, code.fndesc, [code.library])
        dispatcher.add_overload(code)
    return True


class Kernel:
    """An entry point that is loaded from the cache, or compiled, when first called."""

    def __init__(self, function: Callable[..., Any], signature: Any, parallel: bool = False) -> None:
        self._function = function
        self.signature = signature
        self.options = {"parallel": parallel, "no_cfunc_wrapper": True, "nogil": True, "error_model": "numpy"}
        self._compiled: Callable[..., Any] | None = None
        self.__doc__ = function.__doc__

    @property
    def compiled(self) -> Callable[..., Any]:
        if self._compiled is None:
            began = time.perf_counter()
            with _compiling:
                self._compiled = self._compiled or self._load()
            Compiling.seconds += time.perf_counter() - began
        return self._compiled

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled)(*arguments)

    def _compile(self, dispatcher: Any) -> CompileResult:
        with contextlib.ExitStack() as restore:
            if gc.isenabled():  # the compiler makes millions of objects, and collecting them takes seconds
                gc.disable()
                restore.callback(gc.enable)
            dispatcher.compile(self.signature)
        (code,) = dispatcher.overloads.values()
        return code

    def _load(self) -> Callable[..., Any]:
        if numba.config.DISABLE_JIT:
            raise InputError("the kernels use vector instructions that plain Python lacks; unset NUMBA_DISABLE_JIT")
        dispatcher = numba.njit(**self.options)(self._function)
        entry = CacheEntry(self._function, self.signature)
        if not _restore(dispatcher, entry):
            Compiling.announce()
            with entry.one_process_at_a_time():
                if not _restore(dispatcher, entry):  # another process may have compiled it meanwhile
                    entry.save(self._compile(dispatcher))
        dispatcher.disable_compile()
        return dispatcher


def kernel(signature: str) -> Callable[[Callable[..., Any]], Kernel]:
    """Declare an entry point."""
    return lambda function: Kernel(function, signature)
