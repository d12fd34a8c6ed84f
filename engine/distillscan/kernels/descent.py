"""Many L-BFGS descents of the certificate's loss, side by side in lanes and spread over threads."""

from typing import NamedTuple

import numpy as np
from numba import prange

from . import lbfgs
from .certificate import Shape, loss_and_gradient, point_length, read_table, scratch_length
from .climb import fill_lane, read_lane
from .jit import kernel
from .lanes import WIDTH, after, as_complex, as_floats, as_integers, as_real, to_bits, to_mask, where, workspace
from .lbfgs import EVALUATIONS, LOSS, PAIRS, Rules
from .threads import Share, threaded

AIMS = 3  # n − 1, τ and the wanted slack


class Descents(NamedTuple):
    """Where each descent ended."""

    points: np.ndarray
    passed: np.ndarray  # it reached the wanted slack
    loss: np.ndarray
    trace: np.ndarray  # of the residual E
    evaluations: np.ndarray


@kernel("(f8[:,::1], f8[:,::1], i8[::1], f8[::1], f8[:,::1], f8[:,::1], i8, f8[:,::1], i8)")
def descend_share(
    rhos: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    weights: np.ndarray,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
    thread: int,
) -> None:
    """Descend from every `len(memories)`-th point, refilling a lane as soon as its descent ends."""
    (shape, table), rules = read_table(integers, weights), Rules(1e-7, 0.0, limit)
    free = after(as_real(memories), thread * (memories.shape[1] // WIDTH))
    point_in, traces, own_aims = as_integers(free), after(free, 1), after(free, 2)
    memory, rho = lbfgs.lay_out(after(own_aims, AIMS), points.shape[1], False)
    scratch, scalars = as_complex(after(rho, rhos.shape[1])), as_floats(memory.scalars)
    trial, gradient = as_complex(memory.trial), as_complex(memory.trial_gradient)

    upcoming, busy, slot = thread, 0, thread % PAIRS
    while busy or upcoming < len(points):
        fresh = 0
        for lane in range(WIDTH):
            if not busy >> lane & 1 and upcoming < len(points):
                fill_lane(rho, lane, rhos, upcoming)
                fill_lane(own_aims, lane, aims, upcoming)
                fill_lane(memory.trial, lane, points, upcoming)
                point_in[lane] = upcoming
                upcoming += len(memories)
                fresh |= 1 << lane
        busy |= fresh

        loss, trace, is_certificate = loss_and_gradient(
            as_complex(rho), own_aims, trial, gradient, scratch, shape, table
        )
        passed = busy & to_bits(is_certificate)
        for lane in range(WIDTH if passed else 0):
            if passed >> lane & 1:
                read_lane(memory.trial, lane, points, point_in[lane])
        ended = passed | (busy & to_bits(lbfgs.advance(memory, loss, to_mask(fresh), slot, rules)))
        traces[0] = where(loss <= memory.scalars[LOSS], trace, traces[0])  # of the accepted point
        slot = slot + 1 if slot < PAIRS - 1 else 0
        busy &= ~ended
        for lane in range(WIDTH if ended else 0):
            if ended >> lane & 1:
                row = point_in[lane]
                if not passed >> lane & 1:
                    read_lane(memory.point, lane, points, row)
                outcomes[row, 0], outcomes[row, 1] = passed >> lane & 1, scalars[LOSS * WIDTH + lane]
                outcomes[row, 2], outcomes[row, 3] = as_floats(traces)[lane], scalars[EVALUATIONS * WIDTH + lane]


@threaded(descend_share)
def descend_all(
    share: Share,
    threads: int,
    rhos: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    weights: np.ndarray,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(rhos, aims, integers, weights, points, outcomes, limit, memories, np.int64(thread))


class TabledForm(NamedTuple):
    """A kind of certificate, as the kernel needs it."""

    shape: Shape
    targets: np.ndarray
    sources: np.ndarray
    weights: np.ndarray


def workspace_length(shape: Shape) -> int:
    """Real lanes that one thread needs."""
    state = 2 * (shape.dim_a * shape.dim_b) ** 2
    return 2 + AIMS + lbfgs.memory_length(2 * point_length(shape)) + state + 2 * scratch_length(shape)


def descend(
    form: TabledForm, rhos: np.ndarray, aims: np.ndarray, starts: np.ndarray, limit: int, threads: int = 1
) -> Descents:
    """From one start for each state, until it is a certificate, for at most `limit` evaluations."""
    shape, count = form.shape, len(rhos)
    order = shape.dim_a * shape.dim_b
    if (rhos.shape, aims.shape, starts.shape) != ((count, order, order), (count, AIMS), (count, point_length(shape))):
        raise ValueError(f"shapes {rhos.shape}, {aims.shape} and {starts.shape} do not fit {shape}")
    points, outcomes = np.array(starts, complex, order="C"), np.empty((count, 4))
    descend_all(
        threads := max(1, min(threads, -(-count // WIDTH))),
        np.ascontiguousarray(rhos, complex).reshape(count, order**2).view(float),
        np.ascontiguousarray(aims, float),
        np.concatenate([shape, form.targets, form.sources], dtype=np.int64),
        form.weights,
        points.view(float),
        outcomes,
        limit,
        workspace(threads, workspace_length(shape)),
    )
    return Descents(points, outcomes[:, 0] > 0, *outcomes[:, 1:].T)
