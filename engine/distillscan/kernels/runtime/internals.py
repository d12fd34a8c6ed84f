"""Every use of Numba's private parts. They only save time: if one is missing or has changed, plain `njit` serves.

They keep and load compiled code, and stop helpers short of machine code. Numba makes that for every function, and again
in each caller. For functions that only kernels call, that is a third of the time of compiling, and none of it runs.
"""

import functools
import pkgutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite.binding import Linkage

_faults: list[str] = []


def _private(name: str) -> Any:
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        _faults.append(f"numba.core.{name} is missing")
        return object  # so that the classes below can be defined; they are then never used


_FunctionCache: Any = _private("caching:FunctionCache")
_Library: Any = _private("codegen:JITCodeLibrary")
_Compiler: Any = _private("compiler:Compiler")
_compiler_lock = _private("compiler_lock:global_compiler_lock")
_allocator = _private("runtime:rtsys")
_normalize_signature = _private("sigutils:normalize_signature")
_private("codegen:JITCodeLibrary._get_module_for_linking")  # to try the rest without it could abort the process
_private("cpu:CPUTargetOptions.no_cpython_wrapper")
_private("cpu:CPUTargetOptions.no_cfunc_wrapper")


class _LinkOnlyLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Set the code aside for callers, and leave the execution engine none to translate."""
        self._for_callers = self._final_module.clone()
        for function in self._for_callers.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._for_callers

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _HelperCompiler(_Compiler):
    def compile_extra(self, func: Any, *more: Any, **named: Any) -> Any:
        if not _faults:
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func, *more, **named)


def helper_options() -> dict[str, Any]:
    """For `njit`, on a function that only kernels call."""
    return {} if _faults else {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _HelperCompiler}


def kernel_options(needs_pointer: bool) -> dict[str, Any]:
    """For `njit`, on an entry point. A pointer to one leads to its C wrapper."""
    return {} if _faults else {"no_cfunc_wrapper": not needs_pointer}


def argument_types(signature: str) -> tuple | None:
    """None if Numba will not tell."""
    try:
        return numba.types.none(*_normalize_signature(signature)[0]).args
    except Exception as error:
        _faults.append(repr(error))
        return None


class StoredCode(_FunctionCache):
    """One function's code, in Numba's cache files below a folder. OSError if the folder cannot be used."""

    def __init__(self, function: Callable[..., Any], signature: Any, root: Path) -> None:
        if _faults:
            raise OSError("this Numba's cache cannot be used")
        self._signature = signature
        ours = {"CACHE_DIR": str(root), "CACHE_LOCATOR_CLASSES": ""}
        users = {name: getattr(numba.config, name, "") for name in ours}
        vars(numba.config).update(ours)
        try:
            super().__init__(function)
        except RuntimeError as error:  # Numba found no folder, or no source
            raise OSError(error) from error
        finally:
            vars(numba.config).update(users)
        self.folder = Path(self.cache_path)  # one for each folder of sources
        if not self.folder.is_relative_to(root):  # Numba's own fallbacks have no fingerprint
            raise OSError(f"{root} cannot be written")

    def load_into(self, dispatcher: Any) -> bool:
        """`load_overload` would import all that compiling needs, SciPy included. The code needs only its allocator."""
        with _compiler_lock:
            _allocator.initialize(dispatcher.targetctx)
            code = self._load_overload(self._signature, dispatcher.targetctx)
            if code is not None:
                dispatcher.targetctx.insert_user_function(code.entry_point, code.fndesc, [code.library])
                dispatcher.add_overload(code)
        return code is not None

    def save_from(self, dispatcher: Any) -> None:
        (code,) = dispatcher.overloads.values()
        with _compiler_lock:
            self.flush()  # its index may be damaged
            self.save_overload(self._signature, code)


@numba.njit(**helper_options())
def _doubled(x: float) -> float:
    return 2 * x


def _trial(x: float) -> float:
    return _doubled(x)


@functools.cache
def fault() -> str | None:
    """What is wrong with the private parts. A tiny kernel tries them all, so ask only when about to compile."""
    try:
        argument_types("f8(f8)")
        loaded = numba.njit(_trial)
        compiled = numba.njit("f8(f8)")(_trial)
        with tempfile.TemporaryDirectory() as folder:
            stored = StoredCode(_trial, "f8(f8)", Path(folder))
            stored.save_from(compiled)
            if not (stored.load_into(loaded) and loaded.signatures and loaded(1.5) == 3):
                _faults.append("saved code does not load")
    except OSError:  # a full disk is not Numba's fault
        pass
    except Exception as error:  # a changed part can raise anything
        _faults.append(repr(error)[:100])
    return _faults[0] if _faults else None
