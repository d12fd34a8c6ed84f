"""Helpers are compiled only as far as linking them into a kernel needs.

Numba optimises every function and makes machine code for it, and then does both again in each caller. For functions
that only kernels call, that is a third of the time of compiling, and none of that code ever runs.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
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


_HOOKS = ("_optimize_final_module", "_get_module_for_linking", "_ensure_finalized")


class HelperCompiler(Compiler):
    """Numba's usual pipeline. The hooks are not public, so a Numba without them compiles helpers in full."""

    def compile_extra(self, func: Any) -> Any:
        if all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS):
            self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
