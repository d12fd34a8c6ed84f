"""Climbs of the tuned objective within a symmetry sector, eight side by side in lanes.

There ψ = a₀ ⊗ b₀ + a₁ ⊗ b₁, and a point is the complex strip of a₀, b₀, a₁ and b₁. From column c′ to column c,
H^⊗n is a Kronecker product of one dense block for each group of copies. All lanes share those blocks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import prange

from ..numerics import lbfgs
from ..numerics.lbfgs import EVALUATIONS, LOSS, PAIRS, Rules
from ..runtime.jit import helper, inlined, kernel
from ..runtime.lanes import (
    WIDTH,
    Lanes,
    Strip,
    after,
    as_complex,
    as_floats,
    as_integers,
    as_real,
    conj,
    fma,
    real,
    sqrt,
    to_bits,
    to_mask,
    where,
    workspace,
    zero,
)
from ..runtime.threads import Share, threaded
from .climb import fill_lane, read_lane
from .objective import PARALLEL, clear


class Layout(NamedTuple):
    groups: int
    widest: int  # amplitudes of any vector on the way
    shared: Strip  # for each side, whether its two columns lie in one space; otherwise they are orthogonal
    first: Strip  # where a₀, b₀, a₁ and b₁ begin in a point, and where it ends
    sizes: Strip  # [column, group]: amplitudes
    offsets: Strip  # laid out like a point: amplitude (α, β) of a column sits at offsets[α] + offsets[β]


@inlined
def read_layout(tables: np.ndarray) -> Layout:
    shared = after(as_integers(tables), 2)
    return Layout(tables[0], tables[1], shared, after(shared, 2), after(shared, 7), after(shared, 7 + 2 * tables[0]))


@helper
def apply_block(target: Strip, source: Strip, block: np.ndarray, at: int, rows: int, columns: int, rest: int) -> None:
    """target[j, r] = Σ K[r, c] source[c, j], for the K that begins at block[at]: the leading group becomes the last."""
    for r in range(0, rows, 4):  # four sums at once hide the latency of each; at the edge, the last row repeats
        r1 = min(r + 1, rows - 1)
        r2 = min(r + 2, rows - 1)
        r3 = min(r + 3, rows - 1)
        for j in range(rest):
            sum0 = sum1 = sum2 = sum3 = zero(source)
            for c in range(columns):
                x = source[c * rest + j]
                k = np.uint64(at + c)
                sum0 = fma(block[k + np.uint64(r * columns)], x, sum0)
                sum1 = fma(block[k + np.uint64(r1 * columns)], x, sum1)
                sum2 = fma(block[k + np.uint64(r2 * columns)], x, sum2)
                sum3 = fma(block[k + np.uint64(r3 * columns)], x, sum3)
            row = after(target, j * rows)
            row[r] = sum0
            row[r1] = sum1
            row[r2] = sum2
            row[r3] = sum3


@helper
def dot(left: Strip, right: Strip, length: int) -> Lanes:
    total = zero(left)
    for i in range(length):
        total = fma(conj(left[i]), right[i], total)
    return total


@helper
def loss_and_gradient(
    reals: np.ndarray, complexes: np.ndarray, point: Strip, gradient: Strip, scratch: Strip, layout: Layout
) -> Lanes:
    """As in `objective`. The blocks are end to end in whichever array is not empty; `scratch` holds two vectors."""
    first = layout.first
    offsets = layout.offsets
    at = 0
    clear(gradient, first[4])
    for bra in range(2):
        for ket in range(2):
            vector = scratch
            spare = after(scratch, layout.widest)
            a = first[2 * ket]
            b = first[2 * ket + 1]
            end = first[2 * ket + 2]
            for alpha in range(a, b):
                for beta in range(b, end):
                    vector[offsets[alpha] + offsets[beta]] = point[alpha] * point[beta]
            length = (b - a) * (end - b)
            for group in range(layout.groups):
                rows = layout.sizes[bra * layout.groups + group]
                columns = layout.sizes[ket * layout.groups + group]
                if len(reals):
                    apply_block(spare, vector, reals, at, rows, columns, length // columns)
                else:
                    apply_block(spare, vector, complexes, at, rows, columns, length // columns)
                vector, spare = spare, vector
                at += rows * columns
                length = length // columns * rows
            for alpha in range(first[2 * bra], first[2 * bra + 1]):
                for beta in range(first[2 * bra + 1], first[2 * bra + 2]):
                    phi = vector[offsets[alpha] + offsets[beta]]
                    gradient[alpha] = fma(phi, conj(point[beta]), gradient[alpha])
                    gradient[beta] = fma(phi, conj(point[alpha]), gradient[beta])

    value = real(0.0)
    area = real(1.0)
    for side in range(2):  # each side's Gram matrix goes into the scratch: g00, g11, g01 and its determinant
        u = after(point, first[side])
        v = after(point, first[side + 2])
        length_u = first[side + 1] - first[side]
        length_v = first[side + 3] - first[side + 2]
        gram = after(scratch, 4 * side)
        gram[0] = dot(u, u, length_u)
        gram[1] = dot(v, v, length_v)
        gram[2] = dot(u, v, length_u if layout.shared[side] else 0)
        gram[3] = gram[0] * gram[1] - conj(gram[2]) * gram[2]
        area = area * where(real(gram[3]) > PARALLEL * real(gram[0] * gram[1]), real(gram[3]), np.nan)
        at = first[2 * side]
        value = value + real(dot(after(point, at), after(gradient, at), first[2 * side + 1] - at))
    scale = 1.0 / sqrt(area)
    for place in range(4):
        gram = after(scratch, 4 * (place % 2))
        to_partner = first[place ^ 2] - first[place]
        weight = value * scale / real(gram[3])
        overlap = gram[2] if place > 1 else conj(gram[2])
        for i in range(first[place], first[place + 1]):
            dual = point[i] * gram[1 - place // 2]
            if layout.shared[place % 2]:
                dual = dual - point[i + to_partner] * overlap
            gradient[i] = 2.0 * scale * gradient[i] - weight * dual
    return value * scale


@kernel("(f8[::1], c16[::1], i8[::1], f8[:,::1], f8[:,::1], f8[::1], f8[:,::1], i8)")
def climb_share(
    reals: np.ndarray,
    complexes: np.ndarray,
    tables: np.ndarray,
    points: np.ndarray,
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
    memory, scratch = lbfgs.lay_out(after(free, 1), points.shape[1], False)
    trial = as_complex(memory.trial)
    gradient = as_complex(memory.trial_gradient)
    scalars = as_floats(memory.scalars)

    upcoming = thread
    busy = 0
    slot = thread % PAIRS
    while busy or upcoming < len(points):
        fresh = 0
        for lane in range(WIDTH):
            if not busy >> lane & 1 and upcoming < len(points):
                fill_lane(memory.trial, lane, points, upcoming)
                start_in[lane] = upcoming
                upcoming += len(memories)
                fresh |= 1 << lane
        busy |= fresh

        loss = loss_and_gradient(reals, complexes, trial, gradient, as_complex(scratch), layout)
        ended = busy & to_bits(lbfgs.advance(memory, loss, to_mask(fresh), slot, rules))
        slot = lbfgs.next_slot(slot)
        if not ended:
            continue
        busy &= ~ended
        for lane in range(WIDTH):
            if ended >> lane & 1:
                read_lane(memory.point, lane, points, start_in[lane])
                outcomes[start_in[lane], 0] = scalars[LOSS * WIDTH + lane]
                outcomes[start_in[lane], 1] = scalars[EVALUATIONS * WIDTH + lane]


@threaded(climb_share)
def climb_all(
    share: Share,
    threads: int,
    reals: np.ndarray,
    complexes: np.ndarray,
    tables: np.ndarray,
    points: np.ndarray,
    outcomes: np.ndarray,
    limits: np.ndarray,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(reals, complexes, tables, points, outcomes, limits, memories, np.int64(thread))


def climb_in_sector(
    blocks: Sequence[np.ndarray],
    sizes: np.ndarray,
    shared: Sequence[bool],
    starts: np.ndarray,
    rules: Rules,
    threads: int = 1,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ends, their f and their evaluations.

    `sizes` (column, side, group) counts coordinates, and `blocks` go by bra's column, ket's column and group.
    """
    amplitudes = sizes.prod(axis=1)
    first = np.append(0, sizes.prod(axis=2).cumsum())
    shapes = [pair for bra in amplitudes for ket in amplitudes for pair in zip(bra, ket, strict=True)]
    if [block.shape for block in blocks] != shapes or starts.shape[1] != first[4] or not sizes.all():
        raise ValueError(f"the blocks and starts {starts.shape} do not fit {sizes.tolist()}")
    offsets = []
    for column in sizes:
        places = np.arange(column.prod()).reshape(column.T.ravel())
        offset_a = places[(slice(None), 0) * len(column.T)].ravel()
        offset_b = places[(0, slice(None)) * len(column.T)].ravel()
        offsets += [offset_a, offset_b]
    widest = max(8, amplitudes.max(axis=0).prod())
    tables = np.concatenate([[sizes.shape[2], widest], shared, first, amplitudes.ravel(), *offsets], dtype=np.int64)
    entries = np.concatenate([block.ravel() for block in blocks])
    if np.iscomplexobj(entries):
        reals = np.empty(0)
        complexes = entries
    else:
        reals = entries
        complexes = np.empty(0, complex)

    points = np.array(starts, complex, order="C")
    outcomes = np.empty((len(points), 2))
    threads = max(1, min(threads, -(-len(points) // WIDTH)))
    memories = workspace(threads, 1 + lbfgs.memory_length(2 * first[4]) + 4 * widest)
    climb_all(threads, reals, complexes, tables, points.view(float), outcomes, np.array(rules, float), memories)
    losses, evaluations = outcomes.T
    return points, np.where(np.isfinite(losses), -losses, -np.inf), evaluations.astype(int)
