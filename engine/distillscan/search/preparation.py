"""What a search needs before it starts: its kernels, compiled side by side, and memory beyond the interpreter's."""

from ..kernels.numerics.lbfgs import VECTORS
from ..kernels.paper import composite
from ..kernels.runtime.together import compile_together
from ..kernels.witnesses import climb, power, schmidt, wootters
from ..kernels.witnesses.blocked import choose_head, thread_bytes
from ..kernels.witnesses.climb import workspace_length
from ..kernels.witnesses.traces import SHARES
from ..model.settings import LANES, Target
from ..referee.witnesses.large import referee_bytes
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


def _n_copy_bytes(target: Target, copies: int, threads: int) -> float:
    dims = target.dims
    limit = target.settings.memory_bytes
    if not target.is_large(copies):
        return max(threads * 8.0 * LANES * workspace_length(dims, copies), 80.0 * (dims[0] * dims[1]) ** copies)
    block = thread_bytes(dims, copies, choose_head(dims, copies, limit))
    vector = 32.0 * (dims[0] ** copies + dims[1] ** copies)
    blocks = block * max(1, min(threads, limit // block))
    traces = vector * (SHARES + 4 * min(threads, SHARES))
    working = max(blocks, traces, referee_bytes(dims, copies))
    return 3 * VECTORS * vector + working  # the optimiser's vectors travel as a checkpoint too


def search_memory(target: Target, threads: int) -> float:
    return max(_n_copy_bytes(target, n, threads) for n in range(1, target.settings.copies + 1))
