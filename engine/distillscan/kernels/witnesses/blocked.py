"""Φ = H^⊗n A Bᵀ for one large vector, a block at a time, so that Φ is never held.

The copies are split into a head and a tail. Block (I, J) of Φ is H^⊗tail applied to
Σ H^⊗head[IJ, I′J′] A_I′ B_J′ᵀ. Lanes hold consecutive blocks and threads take groups of them. The tail's
leading copies act in place, depth first, until what is left is a leaf that fits the cache.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from ..runtime.jit import helper, inlined, kernel
from ..runtime.lanes import WIDTH, Strip, after, as_complex, as_floats, conj, fma, real, to_bits, workspace, zero
from ..runtime.threads import Share, threaded
from .objective import Layout, apply_copy, clear, contract, pack_layout, read_layout
from .power import interleaving, sparse_rows

LEAF = 1300  # amplitudes at most
COLUMNS = 24  # transformed at a time in place
CACHE_BYTES = 2**24


class Shape(NamedTuple):
    """Counts of copies. Levels follow from them: the leaf's are in its Layout."""

    da: int
    db: int
    head: int
    stem: int  # the tail's copies that are not in the leaf


@inlined
def set_lane(strip: Strip, index: int, lane: int, value: complex) -> None:
    floats = as_floats(after(strip, index))
    floats[lane], floats[WIDTH + lane] = value.real, value.imag


@inlined
def corner(leaf: int, copies: int, shape: Shape) -> tuple[int, int]:
    """A's and B's digits of an interleaved index."""
    alpha = beta = 0
    weight_a = weight_b = 1
    for _ in range(copies):
        leaf, digit = divmod(leaf, shape.da * shape.db)
        alpha += weight_a * (digit // shape.db)
        beta += weight_b * (digit % shape.db)
        weight_a *= shape.da
        weight_b *= shape.db
    return alpha, beta


@helper
def head_rows(weights: Strip, row: Strip, operator: np.ndarray, first: int, shape: Shape) -> None:
    """weights ← rows first, first + 1, … of H^⊗head, one to a lane."""
    order = len(operator)
    length = 1
    weights[0] = zero(weights) + 1.0
    for copy in range(shape.head - 1, -1, -1):
        for lane in range(WIDTH):
            for c in range(order):
                set_lane(row, c, lane, operator[(first + lane) // order**copy % order, c])
        for i in range(length - 1, -1, -1):
            weight = weights[i]
            for c in range(order):
                weights[i * order + c] = weight * row[c]
        length *= order


@helper
def mix(left: np.ndarray, right: Strip, weights: Strip, a: np.ndarray, b: np.ndarray, shape: Shape) -> int:
    """Write the blocks as left·rightᵀ, both with rows of length 2·len(a); returns how much of that is used."""
    places = np.full(len(a), -1)
    rank = 0
    stride = 2 * len(a)
    for column in range(len(a) * len(b)):
        weight = weights[column]
        if not to_bits(real(weight * conj(weight)) > 0.0):
            continue
        i, j = corner(column, shape.head, shape)
        if places[i] < 0:
            places[i] = rank
            rank += 2
            for alpha in range(a.shape[1]):
                a0 = a[i, alpha, 0]
                a1 = a[i, alpha, 1]
                place = places[i]
                left[alpha, place] = a0
                left[alpha, place + 1] = a1
            for beta in range(b.shape[1]):
                clear(after(right, beta * stride + places[i]), 2)
        for beta in range(b.shape[1]):
            pair = after(right, beta * stride + places[i])
            sum0 = fma(weight, b[j, beta, 0], pair[0])
            sum1 = fma(weight, b[j, beta, 1], pair[1])
            pair[0] = sum0
            pair[1] = sum1
    return rank


@helper
def build_leaf(leaf: Strip, left: np.ndarray, right: Strip, rank: int, layout: Layout) -> None:
    """leaf ← left·rightᵀ, three rows at a time."""
    last = layout.tail_a - 1
    for beta in range(layout.tail_b):
        column = after(right, beta * left.shape[1])
        target = after(leaf, layout.offset_b[beta])
        for alpha in range(0, layout.tail_a, 3):
            i0 = np.uint64(alpha)
            i1 = np.uint64(min(alpha + 1, last))
            i2 = np.uint64(min(alpha + 2, last))
            sum0 = sum1 = sum2 = zero(leaf)
            for r in range(np.uint64(rank)):
                c = column[r]
                sum0 = fma(c, left[i0, r], sum0)
                sum1 = fma(c, left[i1, r], sum1)
                sum2 = fma(c, left[i2, r], sum2)
            target[layout.offset_a[i0]] = sum0
            target[layout.offset_a[i1]] = sum1
            target[layout.offset_a[i2]] = sum2


@helper
def apply_in_place(block: Strip, spare: Strip, h: Strip, rest: int, layout: Layout) -> None:
    """H on the leading copy of a block of shape (order, rest)."""
    for first in range(0, rest, COLUMNS):
        count = min(COLUMNS, rest - first)
        apply_copy(spare, after(block, first), h, count, rest, layout)
        for r in range(layout.order):
            for j in range(count):
                block[r * rest + first + j] = spare[j * layout.order + r]


@helper
def transform_group(
    sums: np.ndarray, operator: np.ndarray, factors: tuple, first: int, shape: Shape, layout: Layout, free: Strip
) -> None:
    """sums[lane] ← that block's share of Φ B̄, above its share of Φᵀ Ā."""
    a, b = factors
    order = layout.order
    size = layout.tail_a * layout.tail_b
    tail_a = a.shape[1]
    tail_b = b.shape[1]
    leaves = order**shape.stem
    h = free
    spare = after(h, order * order)
    weights = after(spare, max(size, COLUMNS * order))
    right = after(weights, len(a) * len(b))
    own = after(right, 2 * len(a) * tail_b)  # each lane's A_I above its B_J
    totals = after(own, 2 * (tail_a + tail_b))
    block = after(totals, 2 * (tail_a + tail_b))

    for r in range(order):
        for entry in range(layout.row_start[r], layout.row_start[r + 1]):
            h[entry] = zero(h) + operator[r, layout.column[entry]]
    for lane in range(WIDTH):
        i, j = corner(first + lane, shape.head, shape)
        for k in range(2 * tail_a):
            set_lane(own, k, lane, a[i, k // 2, k % 2])
        for k in range(2 * tail_b):
            set_lane(own, 2 * tail_a + k, lane, b[j, k // 2, k % 2])
    head_rows(weights, spare, operator, first, shape)
    left = np.empty((tail_a, 2 * len(a)), np.complex128)
    rank = mix(left, right, weights, a, b, shape)
    for leaf in range(leaves):
        alpha, beta = corner(leaf, shape.stem, shape)
        columns = after(right, beta * layout.tail_b * 2 * len(a))
        build_leaf(after(block, leaf * size), left[alpha * layout.tail_a :], columns, rank, layout)

    clear(totals, 2 * (tail_a + tail_b))
    side_a = (layout.tail_a, layout.offset_a)
    side_b = (layout.tail_b, layout.offset_b)
    for leaf in range(leaves):
        phi = after(block, leaf * size)
        other = spare
        for depth in range(shape.stem, 0, -1):
            if leaf % order**depth == 0:
                apply_in_place(phi, spare, h, size * order ** (depth - 1), layout)
        for _ in range(layout.tail_copies):
            apply_copy(other, phi, h, size // order, size // order, layout)
            phi, other = other, phi
        alpha, beta = corner(leaf, shape.stem, shape)
        at_a = 2 * alpha * layout.tail_a
        at_b = 2 * (tail_a + beta * layout.tail_b)
        contract(after(totals, at_a), phi, after(own, at_b), side_a, side_b)
        contract(after(totals, at_b), phi, after(own, at_a), side_b, side_a)
    for k in range(2 * (tail_a + tail_b)):
        floats = as_floats(after(totals, k))
        for lane in range(WIDTH):
            sums[lane, k] = complex(floats[lane], floats[WIDTH + lane])


@kernel("(c16[:,:,::1], c16[:,::1], c16[:,:,::1], c16[:,:,::1], i8, i8[::1], i8[::1], f8[:,::1], i8)")
def transform_share(
    sums: np.ndarray,
    operator: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    first: int,
    counts: np.ndarray,
    tables: np.ndarray,
    memories: np.ndarray,
    thread: int,
) -> None:
    shape = Shape(counts[0], counts[1], counts[2], counts[3])
    layout = read_layout(tables)
    for group in range(thread, len(sums), len(memories)):
        free = as_complex(memories[thread])
        transform_group(sums[group], operator, (a, b), first + group * WIDTH, shape, layout, free)


@threaded(transform_share)
def transform_groups(
    share: Share,
    threads: int,
    sums: np.ndarray,
    operator: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    first: int,
    counts: np.ndarray,
    tables: np.ndarray,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(sums, operator, a, b, first, counts, tables, memories, np.int64(thread))


def _length(dims: tuple[int, int], copies: int, head: int) -> int:
    """Complex lanes for one thread."""
    da, db = dims
    order = da * db
    tail = copies - head
    vectors = 2 * da**head * db**tail + 4 * (da**tail + db**tail)
    return order**2 + max(LEAF, COLUMNS * order) + order**head + vectors + order**tail


def thread_bytes(dims: tuple[int, int], copies: int, head: int) -> int:
    return 16 * WIDTH * _length(dims, copies, head)


def choose_head(dims: tuple[int, int], copies: int, memory: float) -> int:
    """The cheapest split that leaves memory for two threads, else the smallest. Threads never change it."""
    order = dims[0] * dims[1]

    def cost(head: int) -> float:
        tail = copies - head
        per_amplitude = 2 * dims[0] ** head * (1 + dims[1] ** head / dims[0] ** tail) + order * tail
        idle_lanes = 2 * WIDTH * -(-(order**head) // (2 * WIDTH)) / order**head
        cache_misses = 1.3 if thread_bytes(dims, copies, head) > CACHE_BYTES else 1.0
        return per_amplitude * idle_lanes * cache_misses

    fitting = [head for head in range(copies) if 2 * thread_bytes(dims, copies, head) <= memory]
    if fitting:
        return min(fitting, key=cost)
    return min(range(copies), key=lambda head: _length(dims, copies, head))


class BlockedPower:
    """H^⊗n for any H."""

    def __init__(self, operator: np.ndarray, dims: tuple[int, int], copies: int, memory: float, threads: int) -> None:
        self._operator = np.array(operator, complex, order="C")
        order = len(operator)
        head = choose_head(dims, copies, memory)
        leaf = max(count for count in range(1, copies - head + 1) if count == 1 or order**count <= LEAF)
        self._shape = Shape(*dims, head, copies - head - leaf)
        self._tables = pack_layout(0, sparse_rows(self._operator[None])[1:], dims, 0, leaf)
        threads = max(1, min(threads, int(memory // thread_bytes(dims, copies, head))))
        self._memories = workspace(threads, 2 * _length(dims, copies, head))
        self._groups_a_call = threads * max(1, 2**23 // (WIDTH * order ** (copies - head)))
        self.operator_error = 0.0  # it works on H itself
        self.absolute_norm = float(np.linalg.norm(abs(operator), 2))

    def contract(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Φ B̄ and Φᵀ Ā."""
        da, db, head, _ = self._shape
        a = np.array(a, complex, order="C").reshape(da**head, -1, 2)
        b = np.array(b, complex, order="C").reshape(db**head, -1, 2)
        of_a = np.zeros_like(a)
        of_b = np.zeros_like(b)
        blocks = len(a) * len(b)
        owners = np.argsort(np.add.outer(*interleaving((da, db), head)).ravel())
        for first in range(0, blocks, WIDTH * self._groups_a_call):  # short calls, so that signals get through
            count = min(WIDTH * self._groups_a_call, blocks - first)
            sums = np.empty((-(-count // WIDTH), WIDTH, a[0].size + b[0].size), complex)
            counts = np.array(self._shape)
            transform_groups(
                len(self._memories), sums, self._operator, a, b, first, counts, self._tables, self._memories
            )
            # Added in the order of the blocks, whichever thread made them.
            by_block = sums.reshape(len(sums) * WIDTH, -1, 2)
            for owner, shares in zip(owners[first : first + count], by_block, strict=False):
                of_a[owner // len(b)] += shares[: a.shape[1]]
                of_b[owner % len(b)] += shares[a.shape[1] :]
        return of_a.reshape(-1, 2), of_b.reshape(-1, 2)
