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

from ..runtime.jit import helper, inlined
from ..runtime.lanes import Lanes, Strip, after, as_integers, conj, fma, real, sqrt, sums_at_once, where, zero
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
    for j in range(tiled, rest):  # a lone sum waits less for an addition than for fused products
        for r in range(order):
            total = zero(source)
            for entry in range(layout.row_start[r], layout.row_start[r + 1]):
                total = total + h[entry] * source[layout.column[entry] * stride + j]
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
def overlaps(factor: Strip, column: Strip, levels: int) -> tuple:
    """F†v, for a column v of another factor."""
    first = second = zero(factor)
    for i in range(levels):
        first = fma(conj(factor[2 * i]), column[2 * i], first)
        second = fma(conj(factor[2 * i + 1]), column[2 * i], second)
    return first, second


@inlined
def finish_column(column: Strip, factor: Strip, levels: int, metric: tuple, scale: Lanes, inner: tuple) -> None:
    """column = scale · column − F (F†F)⁻¹ inner."""
    g00, g01, g11, determinant = metric
    inverse = 1.0 / determinant
    m0 = inverse * (g01 * inner[1] - g11 * inner[0])
    m1 = inverse * (conj(g01) * inner[0] - g00 * inner[1])
    for i in range(levels):
        column[2 * i] = fma(factor[2 * i + 1], m1, fma(factor[2 * i], m0, scale * column[2 * i]))


@helper
def loss_and_gradient(h: Strip, point: Strip, gradient: Strip, scratch: Strip, layout: Layout, damping: Lanes) -> Lanes:
    """The loss at `point`. `scratch` holds two blocks and 2·tail_b more elements.

    The gradient lacks the share `damping` of its part that moves each factor within its own plane.
    """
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

    # With R = Φ·conj(other factor) and N the loss's denominator, the gradient is 2R/N − loss · F (F†F)⁻¹.
    # Its part within F's plane is F (F†F)⁻¹ (2C/N − loss), where C = F†R is for B the transpose of that for A.
    c00, c10 = overlaps(a, gradient_a, levels_a)
    c01, c11 = overlaps(a, after(gradient_a, 1), levels_a)
    metric_a = gram(a, levels_a)
    metric_b = gram(b, levels_b)
    scale = 2.0 / sqrt(metric_a[3] * metric_b[3])
    loss = 0.5 * scale * real(c00 + c11)
    share = damping * scale
    k00 = fma(share, c00, (1.0 - damping) * loss)
    k11 = fma(share, c11, (1.0 - damping) * loss)
    k01 = share * c01
    k10 = share * c10
    finish_column(gradient_a, a, levels_a, metric_a, scale, (k00, k10))
    finish_column(after(gradient_a, 1), a, levels_a, metric_a, scale, (k01, k11))
    finish_column(gradient_b, b, levels_b, metric_b, scale, (k00, k01))
    finish_column(after(gradient_b, 1), b, levels_b, metric_b, scale, (k10, k11))
    return loss
