"""The tuned objective and its gradient, in one pass, across lanes.

With H = ρ^Γ and ψ = A Bᵀ, the loss is ⟨ψ|H^⊗n|ψ⟩ / sqrt(det A†A · det B†B); its infimum is minus the best
margin. A point is the strip of A's rows followed by B's, two columns each. Every function is compiled
for real and for complex strips.

Φ = H^⊗n ψ is made one block at a time. Copies are split into a head (none, or the first) and a tail;
within a block the tail's indices are interleaved as (a b)(a b)…, so that H acts on adjacent digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .jit import helper, inlined
from .lanes import Lanes, Strip, after, as_integers, conj, fma, real, sqrt, sums_at_once, where, zero
from .power import interleaving

PARALLEL = 1e-7  # squared sine between a factor's columns below which a climb would chase rounding


class Layout(NamedTuple):
    """Sizes and integer tables that all lanes share."""

    head_a: int  # A's levels in the head: dA, or 1 with no head
    head_b: int
    tail_a: int  # A's levels in the tail
    tail_b: int
    tail_copies: int
    order: int  # dA·dB
    row_start: Strip  # H's entries as compressed sparse rows
    column: Strip
    offset_a: Strip  # amplitude (α, β) of the tail sits at offset_a[α] + offset_b[β]
    offset_b: Strip


def pack_layout(field: int, rows: Sequence[np.ndarray], dims: tuple[int, int], head: int, tail: int) -> np.ndarray:
    """One array, since a parallel loop takes no tuples. Its first number is the caller's own."""
    sizes = [field, dims[0] ** head, dims[1] ** head, dims[0] ** tail, dims[1] ** tail, tail, dims[0] * dims[1]]
    return np.concatenate([sizes, *rows, *interleaving(dims, tail)])


@inlined
def read_layout(tables: np.ndarray) -> Layout:
    tail_a = tables[3]
    order = tables[6]
    row_start = after(as_integers(tables), 7)
    column = after(row_start, order + 1)
    offset_a = after(column, row_start[order])
    sizes = tables[1], tables[2], tail_a, tables[4], tables[5], order
    return Layout(*sizes, row_start, column, offset_a, after(offset_a, tail_a))


@inlined
def clear(strip: Strip, length: int) -> None:
    for i in range(length):
        strip[i] = zero(strip)


@inlined
def outer(block: Strip, a: Strip, b: Strip, layout: Layout, accumulate: bool) -> None:
    """block = a bᵀ, or block += a bᵀ."""
    for alpha in range(layout.tail_a):
        row = after(block, layout.offset_a[alpha])
        a0 = a[2 * alpha]
        a1 = a[2 * alpha + 1]
        for beta in range(layout.tail_b):
            at = layout.offset_b[beta]
            before = row[at] if accumulate else zero(block)
            row[at] = fma(a1, b[2 * beta + 1], fma(a0, b[2 * beta], before))


@inlined
def head_block(block: Strip, mixed: Strip, h: Strip, a: Strip, b: Strip, row: int, layout: Layout) -> None:
    """block = Σ H[row, i j] A_i B_jᵀ, as one rank-two product for each i."""
    length = 2 * layout.tail_b
    first = layout.row_start[row]
    end = layout.row_start[row + 1]
    entry = first
    i = 0
    while entry < end:
        while layout.column[entry] >= (i + 1) * layout.head_b:
            i += 1
        accumulate = entry > first
        clear(mixed, length)
        while entry < end and layout.column[entry] < (i + 1) * layout.head_b:
            weight = h[entry]
            b_j = after(b, (layout.column[entry] - i * layout.head_b) * length)
            for k in range(length):
                mixed[k] = fma(weight, b_j[k], mixed[k])
            entry += 1
        outer(block, after(a, 2 * i * layout.tail_a), mixed, layout, accumulate)


@inlined
def apply_copy(target: Strip, source: Strip, h: Strip, rest: int, stride: int, layout: Layout) -> None:
    """target[j, r] = Σ H[r, c] source[c, j]: H acts on the leading copy, which becomes the last.

    j runs up to `rest`, and the source's rows are `stride` apart.
    """
    order = layout.order
    tile = sums_at_once(source)
    tiled = rest - rest % tile
    for j in range(0, tiled, tile):  # several sums at once hide the latency of each
        for r in range(order):
            sum0 = sum1 = sum2 = zero(source)
            for entry in range(layout.row_start[r], layout.row_start[r + 1]):
                weight = h[entry]
                x = after(source, layout.column[entry] * stride + j)
                sum0 = fma(weight, x[0], sum0)
                sum1 = fma(weight, x[1], sum1)
                if tile == 3:
                    sum2 = fma(weight, x[2], sum2)
            y = after(target, j * order + r)
            y[0] = sum0
            y[order] = sum1
            if tile == 3:
                y[2 * order] = sum2
    for j in range(tiled, rest):
        for r in range(order):
            total = zero(source)
            for entry in range(layout.row_start[r], layout.row_start[r + 1]):
                total = fma(h[entry], source[layout.column[entry] * stride + j], total)
            target[j * order + r] = total


@inlined
def contract(total: Strip, block: Strip, factor: Strip, kept: tuple, summed: tuple) -> None:
    """total += block · conj(factor); `kept` and `summed` are each side's (levels, offsets)."""
    kept_levels, kept_offsets = kept
    summed_levels, summed_offsets = summed
    for i in range(kept_levels):
        row = after(block, kept_offsets[i])
        sum0 = total[2 * i]
        sum1 = total[2 * i + 1]
        for j in range(summed_levels):
            amplitude = row[summed_offsets[j]]
            sum0 = fma(amplitude, conj(factor[2 * j]), sum0)
            sum1 = fma(amplitude, conj(factor[2 * j + 1]), sum1)
        total[2 * i] = sum0
        total[2 * i + 1] = sum1


@inlined
def gram(factor: Strip, levels: int) -> tuple:
    """The entries 00, 01 and 11 of F†F, and its determinant; NaN where cancellation has spoilt that."""
    g00 = g01 = g11 = zero(factor)
    for i in range(levels):
        f0 = factor[2 * i]
        f1 = factor[2 * i + 1]
        g00 = fma(conj(f0), f0, g00)
        g01 = fma(conj(f0), f1, g01)
        g11 = fma(conj(f1), f1, g11)
    diagonal = real(g00) * real(g11)
    determinant = diagonal - real(conj(g01) * g01)
    return real(g00), g01, real(g11), where(determinant > PARALLEL * diagonal, determinant, np.nan)


@inlined
def normalise_gradient(
    gradient: Strip, factor: Strip, levels: int, metric: tuple, inverse_area: Lanes, loss: Lanes
) -> None:
    """Turn Φ·conj(other factor) into 2 ∂loss/∂F̄ = 2 Φ·conj(other)/N − loss · F (F†F)⁻¹."""
    g00, g01, g11, determinant = metric
    weight = loss / determinant
    twice = 2.0 * inverse_area
    m00 = 0.0 - weight * g11
    m01 = weight * g01
    m11 = 0.0 - weight * g00
    for i in range(levels):
        f0 = factor[2 * i]
        f1 = factor[2 * i + 1]
        gradient[2 * i] = fma(f1, conj(m01), fma(f0, m00, twice * gradient[2 * i]))
        gradient[2 * i + 1] = fma(f1, m11, fma(f0, m01, twice * gradient[2 * i + 1]))


@helper
def loss_and_gradient(h: Strip, point: Strip, gradient: Strip, scratch: Strip, layout: Layout) -> Lanes:
    """The loss at `point`. `scratch` holds two blocks and 2·tail_b more elements."""
    tail_a = layout.tail_a
    tail_b = layout.tail_b
    levels_a = layout.head_a * tail_a
    levels_b = layout.head_b * tail_b
    size = tail_a * tail_b
    rest = size // layout.order
    side_a = (tail_a, layout.offset_a)
    side_b = (tail_b, layout.offset_b)

    a = point
    b = after(point, 2 * levels_a)
    gradient_a = gradient
    gradient_b = after(gradient, 2 * levels_a)
    block = scratch
    spare = after(scratch, size)
    mixed = after(scratch, 2 * size)

    clear(gradient, 2 * (levels_a + levels_b))
    for i in range(layout.head_a):
        for j in range(layout.head_b):
            row = i * layout.head_b + j
            if layout.head_a == 1:
                outer(block, a, b, layout, False)
            elif layout.row_start[row] < layout.row_start[row + 1]:
                head_block(block, mixed, h, a, b, row, layout)
            else:
                continue
            for _ in range(layout.tail_copies):
                apply_copy(spare, block, h, rest, rest, layout)
                block, spare = spare, block
            contract(after(gradient_a, 2 * i * tail_a), block, after(b, 2 * j * tail_b), side_a, side_b)
            contract(after(gradient_b, 2 * j * tail_b), block, after(a, 2 * i * tail_a), side_b, side_a)

    expectation = zero(point)
    for k in range(2 * levels_a):
        expectation = fma(conj(a[k]), gradient_a[k], expectation)
    metric_a = gram(a, levels_a)
    metric_b = gram(b, levels_b)
    inverse_area = 1.0 / sqrt(metric_a[3] * metric_b[3])
    loss = real(expectation) * inverse_area
    normalise_gradient(gradient_a, a, levels_a, metric_a, inverse_area, loss)
    normalise_gradient(gradient_b, b, levels_b, metric_b, inverse_area, loss)
    return loss
