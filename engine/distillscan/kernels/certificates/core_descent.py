"""Many L-BFGS descents of the loss in `cores.py`, side by side in lanes and spread over threads."""

import numpy as np
from numba import prange

from ..numerics import lbfgs
from ..numerics.lbfgs import LOSS, PAIRS, Rules
from ..runtime.jit import kernel
from ..runtime.lanes import WIDTH, after, as_complex, as_real, to_bits, to_mask, where, workspace
from ..runtime.threads import Share, threaded
from .cores import CoreShape, loss_and_gradient, read_shape
from .descent import AIMS, Descents, lay_out_lanes, read_ended_lanes, read_passed_lanes, refill_lanes


@kernel("(f8[:,::1], f8[:,::1], i8[::1], f8, f8[:,::1], f8[:,::1], i8, f8[:,::1], i8)")
def split_share(
    matrices: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    identity_weight: float,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
    thread: int,
) -> None:
    """As `descend_share`. Each row of `matrices` has a state, and then its core."""
    shape = read_shape(integers)
    rules = Rules(1e-7, 0.0, limit)
    free = after(as_real(memories), thread * (memories.shape[1] // WIDTH))
    lanes, scratch = lay_out_lanes(free, points.shape[1], matrices.shape[1])
    memory = lanes.memory
    rho = as_complex(lanes.rho)
    trial = as_complex(memory.trial)
    gradient = as_complex(memory.trial_gradient)

    upcoming = thread
    busy = np.int64(0)
    slot = thread % PAIRS
    while busy or upcoming < len(points):
        fresh, upcoming = refill_lanes(lanes, busy, upcoming, len(memories), matrices, aims, points)
        busy |= fresh

        loss, trace, is_certificate = loss_and_gradient(
            rho, lanes.aims, trial, gradient, as_complex(scratch), shape, identity_weight
        )
        passed = busy & to_bits(is_certificate)
        if passed:
            read_passed_lanes(lanes, passed, points)

        stopped = busy & to_bits(lbfgs.advance(memory, loss, to_mask(fresh), slot, rules))
        lanes.trace[0] = where(loss <= memory.scalars[LOSS], trace, lanes.trace[0])
        slot = lbfgs.next_slot(slot)

        ended = passed | stopped
        if ended:
            read_ended_lanes(lanes, ended, passed, points, outcomes)
            busy &= ~ended


@threaded(split_share)
def split_all(
    share: Share,
    threads: int,
    matrices: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    identity_weight: float,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(matrices, aims, integers, identity_weight, points, outcomes, limit, memories, np.int64(thread))


def split_off_core(
    shape: CoreShape,
    rhos: np.ndarray,
    core: np.ndarray,
    aims: np.ndarray,
    starts: np.ndarray,
    limit: int,
    threads: int,
    identity_weight: float = 2.0,
) -> Descents:
    """From one start for each state, until it is a certificate, for at most `limit` evaluations."""
    count = len(rhos)
    order = shape.dim_a * shape.dim_b
    given = rhos.shape, core.shape, aims.shape, starts.shape
    if (
        given != ((count, order, order), (order, order), (count, AIMS), (count, shape.point_length))
        or shape.rest < order
    ):
        raise ValueError(f"shapes {given} do not fit {shape}")
    matrices = np.stack(np.broadcast_arrays(rhos, core), axis=1, dtype=complex).reshape(count, -1).view(float)
    points = np.array(starts, complex, order="C")
    outcomes = np.empty((count, 4))
    threads = max(1, min(threads, -(-count // WIDTH)))
    length = 2 + AIMS + lbfgs.memory_length(2 * shape.point_length) + matrices.shape[1] + 2 * shape.scratch_length
    split_all(
        threads,
        matrices,
        np.ascontiguousarray(aims, float),
        np.array(shape, np.int64),
        identity_weight,
        points.view(float),
        outcomes,
        limit,
        workspace(threads, length),
    )
    passed, loss, trace, evaluations = outcomes.T
    return Descents(points, passed > 0, loss, trace, evaluations)
