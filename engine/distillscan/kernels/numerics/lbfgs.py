"""One step of L-BFGS for every lane at once.

There is no separate line search, which would put lanes out of step. Each evaluation gives a curvature
pair, whether its trial point is accepted or not, and the next trial comes from the updated model.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import helper, inlined
from ..runtime.lanes import Lanes, Mask, Strip, after, fma, magnitude, pool, real, sqrt, where

PAIRS = 5
ARMIJO = 1e-4
FIRST_STEP = 0.2  # as a share of the point's length, so that a tiny first gradient still moves it
LONGEST_STEP = 0.5
SHORTEST_STEP = 1e-13  # below this only rounding is left
SETTLING = 1e-2  # the gradient must also fall to this share of its first size, or to rounding
ROUNDING = 1e-15  # a loss that rises by less than this share has not risen
# The inverse Hessian starts from a scale, which one pair estimates noisily. These make a running mean of it.
NEW_SCALE = 0.4
OLD_SCALE = 0.7  # the weights sum to more than 1, since s·y / y·y errs on the short side
WIDEST_SCALE = 3.0  # times the latest estimate
CALM_STEPS = 2  # consecutive negligible steps that count as convergence

# Where each vector lies in a climb's memory; the two rings of pairs follow. Journals keep this layout, gap and all.
POINT, GRADIENT, TRIAL, TRIAL_GRADIENT, UNUSED, RINGS = range(6)
VECTORS = RINGS + 2 * PAIRS

# Each lane's scalars, as positions in Memory.scalars.
LOSS, SLOPE, SCALE, DAMPING, CALM, EVALUATIONS, FIRST_GRADIENT, INVERSE_CURVATURE = range(8)
PROJECTION = INVERSE_CURVATURE + PAIRS
SCALARS = PROJECTION + PAIRS


class Rules(NamedTuple):
    """A climb ends when steps promise less than tolerance·(|loss| + floor), or at the evaluation limit."""

    tolerance: float
    floor: float
    evaluations: int


class Memory(NamedTuple):
    """Real strips of `length` elements; `steps` and `changes` are rings of PAIRS such strips."""

    length: int  # even
    pooled: bool  # whether the lanes together hold one climb, not one each
    point: Strip
    gradient: Strip
    trial: Strip  # once it is judged, the next direction is built here, which is kinder to the cache
    trial_gradient: Strip
    steps: Strip
    changes: Strip
    scalars: Strip


def memory_length(length: int) -> int:
    return VECTORS * length + SCALARS


@inlined
def lay_out(free: Strip, length: int, pooled: bool) -> tuple[Memory, Strip]:
    """Place the optimiser's memory at the start of `free`; also returns what is left."""
    steps = after(free, RINGS * length)
    scalars = after(steps, 2 * PAIRS * length)
    memory = Memory(
        length,
        bool(pooled),
        after(free, POINT * length),
        after(free, GRADIENT * length),
        after(free, TRIAL * length),
        after(free, TRIAL_GRADIENT * length),
        steps,
        after(steps, PAIRS * length),
        scalars,
    )
    return memory, after(scalars, SCALARS)


@inlined
def next_slot(slot: int) -> int:
    """In the ring of pairs."""
    return slot + 1 if slot < PAIRS - 1 else 0


@inlined
def combine_and_dot(memory: Memory, scale: Lanes, u: Strip, weight: Lanes, v: Strip, w: Strip) -> tuple[Lanes, Lanes]:
    """Set the direction q to scale·u + weight·v; returns q·w and q·q."""
    q = memory.trial
    even = odd = even_squares = odd_squares = real(0.0)
    for i in range(0, memory.length, 2):
        q0 = fma(weight, v[i], scale * u[i])
        q1 = fma(weight, v[i + 1], scale * u[i + 1])
        q[i] = q0
        q[i + 1] = q1
        even = fma(q0, w[i], even)
        odd = fma(q1, w[i + 1], odd)
        even_squares = fma(q0, q0, even_squares)
        odd_squares = fma(q1, q1, odd_squares)
    return pool(even + odd, memory.pooled), pool(even_squares + odd_squares, memory.pooled)


@inlined
def two_loop(memory: Memory, newest: int, step_dot_gradient: Lanes) -> tuple[Lanes, Lanes]:
    """Set `trial` to the inverse Hessian times the gradient; returns its dot products with that and with itself."""
    length = memory.length
    scalars = memory.scalars
    unscaled = real(1.0)
    dot = step_dot_gradient
    q = memory.gradient
    slot = newest
    for age in range(PAIRS):
        alpha = scalars[INVERSE_CURVATURE + slot] * dot
        scalars[PROJECTION + slot] = alpha
        change = after(memory.changes, slot * length)
        if age < PAIRS - 1:
            slot = slot - 1 if slot else PAIRS - 1
            dot, _ = combine_and_dot(memory, unscaled, q, 0.0 - alpha, change, after(memory.steps, slot * length))
        else:
            dot, _ = combine_and_dot(memory, scalars[SCALE], q, 0.0 - alpha * scalars[SCALE], change, change)
        q = memory.trial
    for age in range(PAIRS):
        weight = scalars[PROJECTION + slot] - scalars[INVERSE_CURVATURE + slot] * dot
        step = after(memory.steps, slot * length)
        slot = next_slot(slot)
        following = after(memory.changes, slot * length) if age < PAIRS - 1 else memory.gradient
        dot, squares = combine_and_dot(memory, unscaled, q, weight, step, following)
    return dot, squares


@helper
def advance(memory: Memory, trial_loss: Lanes, fresh: Mask, slot: int, rules: Rules, averages: bool = False) -> Mask:
    """Judge the evaluated trial point and set the next; returns the lanes whose climb has ended.

    `fresh` marks lanes whose trial is a new start. `slot` cycles through the ring of pairs.
    `averages` asks for the running mean of the scale, which pays in the search but not in the prover.
    """
    length = memory.length
    scalars = memory.scalars
    point = memory.point
    gradient = memory.gradient
    step = after(memory.steps, slot * length)
    change = after(memory.changes, slot * length)

    # NaN fails every comparison, so a degenerate trial is rejected and leaves no pair.
    usable = where(fresh, 0.0, where(magnitude(trial_loss) < np.inf, 1.0, 0.0)) > 0.0
    ceiling = fma(ROUNDING, magnitude(scalars[LOSS]), fma(ARMIJO, scalars[SLOPE], scalars[LOSS]))
    accepted = fresh | (usable & (trial_loss <= ceiling))
    sy = yy = sg = gg = xx = real(0.0)
    for i in range(length):
        y = where(usable, memory.trial_gradient[i] - gradient[i], 0.0)
        g = where(accepted, memory.trial_gradient[i], gradient[i])
        change[i] = y
        gradient[i] = g
        yy = fma(y, y, yy)
        gg = fma(g, g, gg)
    for i in range(length):  # one loop for both would not fit 16 registers
        s = where(usable, memory.trial[i] - point[i], 0.0)
        x = where(accepted, memory.trial[i], point[i])
        step[i] = s
        point[i] = x
        sy = fma(s, change[i], sy)
        sg = fma(s, gradient[i], sg)
        xx = fma(x, x, xx)

    pooled = memory.pooled
    sy = pool(sy, pooled)
    yy = pool(yy, pooled)
    sg = pool(sg, pooled)
    gg = pool(gg, pooled)
    xx = pool(xx, pooled)

    # Where the loss curves downwards, as on leaving a saddle, steps grow and never count as calm.
    convex = sy > 1e-300
    for pair in range(PAIRS):
        scalars[INVERSE_CURVATURE + pair] = where(fresh, 0.0, scalars[INVERSE_CURVATURE + pair])
    scalars[INVERSE_CURVATURE + slot] = where(convex, 1.0 / sy, 0.0)
    scale = sy / yy
    if averages:
        mean = fma(NEW_SCALE, scale, OLD_SCALE * scalars[SCALE])
        scale = where(mean < WIDEST_SCALE * scale, mean, WIDEST_SCALE * scale)
    grown = where(accepted, 3.0, 0.3) * scalars[SCALE]
    scalars[SCALE] = where(fresh, FIRST_STEP * sqrt(xx / gg), where(convex, scale, grown))
    loss = where(accepted, trial_loss, scalars[LOSS])
    damping = where(accepted, 1.0, 0.5 * scalars[DAMPING])
    promise, dd = two_loop(memory, slot, sg)

    reach = sqrt(dd / xx)
    stride = damping * where(reach > LONGEST_STEP, LONGEST_STEP / reach, 1.0)
    for i in range(length):
        memory.trial[i] = point[i] - stride * memory.trial[i]

    # A start beside a saddle is slow from its first step; only a shrinking gradient marks an optimum.
    size = magnitude(loss) + rules.floor
    steepness = sqrt(gg * xx)
    scalars[FIRST_GRADIENT] = where(fresh, steepness, scalars[FIRST_GRADIENT])
    settled = steepness <= fma(SETTLING, scalars[FIRST_GRADIENT], 1e3 * ROUNDING * size)
    calm = where(convex & settled & (promise <= rules.tolerance * size), scalars[CALM] + 1.0, 0.0)
    evaluations = where(fresh, 1.0, scalars[EVALUATIONS] + 1.0)
    scalars[LOSS] = loss
    scalars[SLOPE] = 0.0 - stride * magnitude(promise)
    scalars[DAMPING] = damping
    scalars[CALM] = calm
    scalars[EVALUATIONS] = evaluations
    stuck = where(stride * reach > SHORTEST_STEP, 0.0, 1.0) > 0.0
    return stuck | (calm > CALM_STEPS - 0.5) | (evaluations > rules.evaluations - 0.5)
