"""Many L-BFGS climbs of the tuned objective, side by side in lanes and spread over threads."""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..numerics import lbfgs
from ..numerics.lbfgs import EVALUATIONS, LOSS, PAIRS, Memory, Rules
from ..runtime.jit import inlined, kernel
from ..runtime.lanes import (
    WIDTH,
    Lanes,
    Strip,
    after,
    as_complex,
    as_floats,
    as_integers,
    as_real,
    keep_loops_rolled,
    to_bits,
    to_mask,
    where,
    workspace,
)
from ..runtime.threads import Share, Threaded
from .objective import Layout, loss_and_gradient, pack_layout, read_layout
from .power import require_fit, sparse_rows

CACHED_BLOCK = 128  # amplitudes up to which two blocks fit the L1 cache
ALL_REAL, REAL_OPERATOR, ALL_COMPLEX = range(3)
SHARE_SIGNATURE = "(f8[:,::1], i8[::1], i8[::1], f8[:,::1], f8[:,::1], f8[:,::1], f8[::1], f8[:,::1], i8)"

# Both factors can change ψ within its pair of planes, so a plain gradient step overshoots there. Damping that part
# saves a sixth of the steps on a well-conditioned state. It hinders the long climbs on others, so it fades out.
FIRST_DAMPING = 0.6
DAMPED_STEPS = 100
FINE_TOLERANCE = 1e-12  # climbs to this precision or better get the plain gradient


class Climbs(NamedTuple):
    """Where each climb ended."""

    factors: np.ndarray  # (starts, D_A + D_B, 2): A above B
    values: np.ndarray  # f(A, B), which is minus the loss; -inf for a start of rank below two
    evaluations: np.ndarray


@inlined
def evaluate(field: int | None, h: Strip, memory: Memory, scratch: Strip, layout: Layout, damping: Lanes) -> Lanes:
    """None stands for ALL_COMPLEX: Numba decides that test by type, and compiles only the side that it takes."""
    point = as_complex(memory.trial)
    gradient = as_complex(memory.trial_gradient)
    if field is None:
        return loss_and_gradient(as_complex(h), point, gradient, as_complex(scratch), layout, damping)
    if field == REAL_OPERATOR:
        return loss_and_gradient(h, point, gradient, as_complex(scratch), layout, damping)
    return loss_and_gradient(h, memory.trial, memory.trial_gradient, scratch, layout, damping)


@inlined
def fill_lane(strip: Strip, lane: int, values: np.ndarray, row: int) -> None:
    floats = as_floats(strip)
    for i in range(values.shape[1]):
        floats[i * WIDTH + lane] = values[row, i]


@inlined
def read_lane(strip: Strip, lane: int, values: np.ndarray, row: int) -> None:
    floats = as_floats(strip)
    for i in range(values.shape[1]):
        values[row, i] = floats[i * WIDTH + lane] + 0.0  # the sign of a zero depends on the lane's past


@inlined
def climb_share(
    field: int | None,
    entries: np.ndarray,
    tables: np.ndarray,
    owners: np.ndarray,
    points: np.ndarray,
    gradients: np.ndarray,
    outcomes: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
    thread: int,
) -> None:
    """Climb from every `len(memories)`-th start, refilling a lane as soon as its climb ends."""
    layout = read_layout(tables)
    rules = Rules(limits[0], limits[1], limits[2])
    free = after(as_real(memories), thread * (memories.shape[1] // WIDTH))
    start_in = as_integers(free)
    owner_in = as_integers(after(free, 1))
    memory, h = lbfgs.lay_out(after(free, 2), points.shape[1], False)
    scratch = after(h, entries.shape[1])
    scalars = as_floats(memory.scalars)
    for lane in range(WIDTH):
        owner_in[lane] = -1

    upcoming = thread
    busy = 0
    slot = thread % PAIRS  # any slot will do, but a literal would compile twice
    while busy or upcoming < len(points):
        fresh = 0
        for lane in range(WIDTH):
            if not busy >> lane & 1 and upcoming < len(points):
                if owner_in[lane] != owners[upcoming]:
                    fill_lane(h, lane, entries, owners[upcoming])
                fill_lane(memory.trial, lane, points, upcoming)
                start_in[lane] = upcoming
                owner_in[lane] = owners[upcoming]
                upcoming += len(memories)
                fresh |= 1 << lane
        busy |= fresh

        steps = where(to_mask(fresh), 0.0, memory.scalars[EVALUATIONS])
        damping = where(steps < DAMPED_STEPS, limits[3] * (1.0 - steps / DAMPED_STEPS), 0.0)
        loss = evaluate(field, h, memory, scratch, layout, damping)
        ended = busy & to_bits(lbfgs.advance(memory, loss, to_mask(fresh), slot, rules, averages=True))
        slot = lbfgs.next_slot(slot)
        if not ended:
            continue
        busy &= ~ended
        for lane in range(WIDTH):
            if ended >> lane & 1:
                start = start_in[lane]
                read_lane(memory.point, lane, points, start)
                read_lane(memory.gradient, lane, gradients, start)
                outcomes[start, 0] = scalars[LOSS * WIDTH + lane]
                outcomes[start, 1] = scalars[EVALUATIONS * WIDTH + lane]


@kernel(SHARE_SIGNATURE)
def real_operator_share(
    entries: np.ndarray,
    tables: np.ndarray,
    owners: np.ndarray,
    points: np.ndarray,
    gradients: np.ndarray,
    outcomes: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
    thread: int,
) -> None:
    keep_loops_rolled()
    climb_share(tables[0], entries, tables, owners, points, gradients, outcomes, limits, memories, thread)


@kernel(SHARE_SIGNATURE)
def complex_operator_share(
    entries: np.ndarray,
    tables: np.ndarray,
    owners: np.ndarray,
    points: np.ndarray,
    gradients: np.ndarray,
    outcomes: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
    thread: int,
) -> None:
    keep_loops_rolled()
    climb_share(None, entries, tables, owners, points, gradients, outcomes, limits, memories, thread)


def climb_all(
    share: Share,
    threads: int,
    entries: np.ndarray,
    tables: np.ndarray,
    owners: np.ndarray,
    points: np.ndarray,
    gradients: np.ndarray,
    outcomes: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(entries, tables, owners, points, gradients, outcomes, limits, memories, np.int64(thread))


# Most users have only one kind of operator, and each takes seconds to compile.
climb_real_operators = Threaded(real_operator_share, climb_all)
climb_complex_operators = Threaded(complex_operator_share, climb_all)


def _head_copies(dims: tuple[int, int], copies: int) -> int:
    return int(copies > 1 and (dims[0] * dims[1]) ** copies > CACHED_BLOCK)


def workspace_length(dims: tuple[int, int], copies: int) -> int:
    """Real lanes that one thread needs at most."""
    order = dims[0] * dims[1]
    tail = copies - _head_copies(dims, copies)
    point = 4 * (dims[0] ** copies + dims[1] ** copies)
    return 2 + lbfgs.memory_length(point) + 2 * order**2 + 4 * (order**tail + dims[1] ** tail)


def _narrowest_field(operators: np.ndarray, starts: np.ndarray) -> int:
    if operators.imag.any():
        return ALL_COMPLEX
    if starts.imag.any():
        return REAL_OPERATOR
    return ALL_REAL


def _descend(
    operators: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    owners: np.ndarray,
    starts: np.ndarray,
    rules: Rules,
    threads: int,
    keeps_gradients: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    require_fit(operators, dims, copies, starts)
    if len(owners) != len(starts) or np.any((owners < 0) | (owners >= len(operators))):
        raise ValueError("a start belongs to no operator")

    field = _narrowest_field(operators, starts)
    head = _head_copies(dims, copies)
    damping = FIRST_DAMPING if rules.tolerance > FINE_TOLERANCE else 0.0
    entries, *rows = sparse_rows(operators)
    points = np.array(starts.real, float, order="C") if field == ALL_REAL else starts.astype(complex, "C")
    outcomes = np.empty((len(points), 2))
    floats = 2 * points.shape[1] * points.itemsize // 8
    gradients = np.empty((len(points), floats if keeps_gradients else 0))
    threads = max(1, min(threads, -(-len(points) // WIDTH)))
    climber = climb_complex_operators if field == ALL_COMPLEX else climb_real_operators
    climber(
        threads,
        entries.view(float) if field == ALL_COMPLEX else entries.real.copy(),
        pack_layout(field, rows, dims, head, copies - head),
        np.ascontiguousarray(owners, dtype=np.int64),
        points.view(float).reshape(len(points), floats),
        gradients,
        outcomes,
        np.array([*rules, damping], dtype=float),
        workspace(threads, workspace_length(dims, copies)),
    )
    return points, gradients, outcomes


def climb(
    operators: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    owners: np.ndarray,
    starts: np.ndarray,
    rules: Rules,
    threads: int = 1,
) -> Climbs:
    """Maximise f from each of `starts` (starts, D_A + D_B, 2), for the matrix H = operators[owners[i]].

    Entries that are zero in every operator are skipped, and real operators or starts get real arithmetic.
    """
    points, _, outcomes = _descend(operators, dims, copies, owners, starts, rules, threads, keeps_gradients=False)
    losses, evaluations = outcomes.T
    values = np.where(np.isfinite(losses), -losses, -np.inf)
    return Climbs(points, values, evaluations.astype(np.int64))


def value_and_gradient(
    operators: np.ndarray, dims: tuple[int, int], copies: int, owners: np.ndarray, factors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """f and ∂f/∂Re + i ∂f/∂Im at each of `factors`."""
    once = Rules(0.0, 0.0, 1)
    points, gradients, outcomes = _descend(operators, dims, copies, owners, factors, once, 1, keeps_gradients=True)
    return -outcomes[:, 0], -gradients.view(points.dtype).reshape(points.shape)
