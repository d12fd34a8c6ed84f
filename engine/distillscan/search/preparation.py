"""The kernels that every search runs, so that the first one can compile them side by side."""

from ..kernels.paper import composite
from ..kernels.runtime.together import compile_together
from ..kernels.witnesses import climb, power, schmidt, wootters
from .problem import Problem


def prepare_kernels(problem: Problem) -> None:
    """Kernels that only some searches need are left until they are called."""
    climber = climb.climb_complex_operators if problem.rhos.imag.any() else climb.climb_real_operators
    climb_kernels = climber.kernels(problem.threads)
    if climb_kernels[0].is_loaded:
        return
    slowest_first = [
        *climb_kernels,
        wootters.fill_margins,
        schmidt.fill_schmidt_forms,
        power.fill_bounded_values,
        power.project_share,
        composite.triangulate_top,
        composite.undo_chain,
        composite.apply_chain,
    ]
    compile_together(slowest_first, problem.threads)
