"""Many L-BFGS descents of the certificate's loss, side by side in lanes and spread over threads."""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..numerics import lbfgs
from ..numerics.lbfgs import EVALUATIONS, LOSS, PAIRS, Memory, Rules
from ..runtime.jit import inlined, kernel
from ..runtime.lanes import (
    WIDTH,
    Strip,
    after,
    as_complex,
    as_floats,
    as_integers,
    as_real,
    to_bits,
    to_mask,
    where,
    workspace,
)
from ..runtime.threads import Share, threaded
from ..witnesses.climb import fill_lane, read_lane
from .certificate import Shape, loss_and_gradient, point_length, read_table, scratch_length

AIMS = 3  # n − 1, τ and the wanted slack


class Descents(NamedTuple):
    """Where each descent ended."""

    points: np.ndarray
    passed: np.ndarray  # it reached the wanted slack
    loss: np.ndarray
    trace: np.ndarray  # of the residual E
    evaluations: np.ndarray


class LaneStates(NamedTuple):
    """What one thread keeps of the descent in each of its lanes, whatever the loss."""

    row_in: Strip  # integers: the row of the batch that each lane works on
    trace: Strip  # of the residual at the accepted point
    aims: Strip
    memory: Memory
    rho: Strip


@inlined
def lay_out_lanes(free: Strip, point_floats: int, rho_floats: int) -> tuple[LaneStates, Strip]:
    """Place the lanes' states at the start of `free`; also returns what is left."""
    trace = after(free, 1)
    aims = after(trace, 1)
    memory, rho = lbfgs.lay_out(after(aims, AIMS), point_floats, False)
    return LaneStates(as_integers(free), trace, aims, memory, rho), after(rho, rho_floats)


@inlined
def refill_lanes(
    lanes: LaneStates, busy: int, upcoming: int, step: int, rhos: np.ndarray, aims: np.ndarray, points: np.ndarray
) -> tuple[int, int]:
    """Give idle lanes the rows upcoming, upcoming + step, …; returns those lanes as bits, and the next row."""
    fresh = 0
    for lane in range(WIDTH):
        if not busy >> lane & 1 and upcoming < len(points):
            fill_lane(lanes.rho, lane, rhos, upcoming)
            fill_lane(lanes.aims, lane, aims, upcoming)
            fill_lane(lanes.memory.trial, lane, points, upcoming)
            lanes.row_in[lane] = upcoming
            upcoming += step
            fresh |= 1 << lane
    return fresh, upcoming


@inlined
def read_passed_lanes(lanes: LaneStates, passed: int, points: np.ndarray) -> None:
    """Keep the trial points that are certificates, before the optimiser replaces them."""
    for lane in range(WIDTH):
        if passed >> lane & 1:
            read_lane(lanes.memory.trial, lane, points, lanes.row_in[lane])


@inlined
def read_ended_lanes(lanes: LaneStates, ended: int, passed: int, points: np.ndarray, outcomes: np.ndarray) -> None:
    """Write their outcomes, in the order of `Descents`, and the accepted points of those that did not pass."""
    scalars = as_floats(lanes.memory.scalars)
    for lane in range(WIDTH):
        if ended >> lane & 1:
            row = lanes.row_in[lane]
            has_passed = passed >> lane & 1
            if not has_passed:
                read_lane(lanes.memory.point, lane, points, row)
            outcomes[row, 0] = has_passed
            outcomes[row, 1] = scalars[LOSS * WIDTH + lane]
            outcomes[row, 2] = as_floats(lanes.trace)[lane]
            outcomes[row, 3] = scalars[EVALUATIONS * WIDTH + lane]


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
    shape, table = read_table(integers, weights)
    rules = Rules(1e-7, 0.0, limit)
    free = after(as_real(memories), thread * (memories.shape[1] // WIDTH))
    lanes, scratch = lay_out_lanes(free, points.shape[1], rhos.shape[1])
    memory = lanes.memory
    rho = as_complex(lanes.rho)
    trial = as_complex(memory.trial)
    gradient = as_complex(memory.trial_gradient)

    upcoming = thread
    busy = np.int64(0)  # a literal would compile the helpers twice
    slot = thread % PAIRS
    while busy or upcoming < len(points):
        fresh, upcoming = refill_lanes(lanes, busy, upcoming, len(memories), rhos, aims, points)
        busy |= fresh

        loss, trace, is_certificate = loss_and_gradient(
            rho, lanes.aims, trial, gradient, as_complex(scratch), shape, table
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


def require_fit(shape: Shape, rhos: np.ndarray, aims: np.ndarray, starts: np.ndarray) -> None:
    count = len(rhos)
    order = shape.dim_a * shape.dim_b
    if (rhos.shape, aims.shape, starts.shape) != ((count, order, order), (count, AIMS), (count, point_length(shape))):
        raise ValueError(f"shapes {rhos.shape}, {aims.shape} and {starts.shape} do not fit {shape}")


def descend(
    form: TabledForm, rhos: np.ndarray, aims: np.ndarray, starts: np.ndarray, limit: int, threads: int = 1
) -> Descents:
    """From one start for each state, until it is a certificate, for at most `limit` evaluations."""
    shape = form.shape
    require_fit(shape, rhos, aims, starts)
    count, order, _ = rhos.shape
    points = np.array(starts, complex, order="C")
    outcomes = np.empty((count, 4))
    threads = max(1, min(threads, -(-count // WIDTH)))
    descend_all(
        threads,
        np.ascontiguousarray(rhos, complex).reshape(count, order**2).view(float),
        np.ascontiguousarray(aims, float),
        np.concatenate([shape, form.targets, form.sources], dtype=np.int64),
        form.weights,
        points.view(float),
        outcomes,
        limit,
        workspace(threads, workspace_length(shape)),
    )
    passed, loss, trace, evaluations = outcomes.T
    return Descents(points, passed > 0, loss, trace, evaluations)
