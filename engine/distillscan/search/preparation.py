"""The kernels that every search runs, so that the first one can compile them side by side."""

from ..kernels import climb, composite, power, schmidt, wootters
from ..kernels.together import compile_together


def prepare_kernels(threads: int) -> None:
    """Kernels that only some searches need are left until they are called."""
    if climb.climb_share.is_loaded:
        return
    slowest_first = [
        *climb.climb_all.kernels(threads),
        wootters.fill_margins,
        schmidt.fill_schmidt_forms,
        power.fill_bounded_values,
        power.project_share,
        composite.triangulate_top,
        composite.undo_chain,
        composite.apply_chain,
    ]
    compile_together(slowest_first, threads)
