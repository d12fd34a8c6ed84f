"""The least-squares loss whose zeros are certificates, and its gradient, across lanes.

With B = (n − 1)·A, and A and S sums of product vectors, the two residuals are

    E = L(ρ − B, YY†, ZZ†) − PP† − τ·1        G = (n − 1)·ρ + B − S

and the loss is ‖E‖² + ‖G‖². The linear map L is given as a table, so one kernel serves every form of
certificate. A point is the complex strip of Y, Z, P and then the product vectors (a, b) of B and of S.
Factors are stored with one vector in each row, and matrices row by row.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import helper, inlined
from ..runtime.lanes import Lanes, Mask, Strip, after, as_floats, as_integers, conj, fma, real, sqrt, sums_at_once, zero
from ..witnesses.objective import clear


class Shape(NamedTuple):
    dim_a: int
    dim_b: int
    size: int  # rows of E
    y_size: int  # the length of Y's vectors and of Z's
    y_rank: int  # how many there are
    z_rank: int
    products: int  # vectors in B, and in S; 0 for one copy
    terms: int  # of L


class Table(NamedTuple):
    """L: E[target] += weight·source, where the sources are ρ − B, YY† and ZZ†, end to end."""

    target: Strip
    source: Strip
    weight: Strip


def point_length(shape: Shape) -> int:
    """In complex numbers."""
    return (shape.y_rank + shape.z_rank) * shape.y_size + shape.size**2 + 2 * shape.products * sum(shape[:2])


def scratch_length(shape: Shape) -> int:
    order = shape.dim_a * shape.dim_b
    return 2 * (order**2 + 2 * shape.y_size**2) + 2 * shape.size**2 + order**2 + 3 * shape.products * order


@inlined
def read_table(integers: np.ndarray, weights: np.ndarray) -> tuple[Shape, Table]:
    n = integers
    target = after(as_integers(n), 8)
    shape = Shape(n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7])
    return shape, Table(target, after(target, shape.terms), as_floats(weights))


@inlined
def add_row(sums: tuple, x: Lanes, y0: Lanes, y1: Lanes, y2: Lanes) -> tuple:
    return fma(x, y0, sums[0]), fma(x, y1, sums[1]), fma(x, y2, sums[2])


@inlined
def put_row(row: Strip, columns: tuple, sums: tuple, scale: float) -> None:
    row[columns[0]] = scale * sums[0]
    row[columns[1]] = scale * sums[1]
    row[columns[2]] = scale * sums[2]


@helper
def multiply(out: Strip, x: Strip, y: Strip, sizes: tuple, strides: tuple, scale: float) -> None:
    """out[i, j] = scale·Σ_k x[i, k]·conj(y[k, j]); x's two axes have these strides.

    It works on 3 × 3 tiles, whose sums stay in registers; at an edge a tile repeats the last row or column.
    With few registers only a tile's top row is stored, and the compiler drops the work for the others.
    With a row stride of 1, x is yᵀ and the result Hermitian, so the tiles above the diagonal are left out.
    """
    rows, columns, inner = sizes
    row_stride, inner_stride = strides
    height = 3 if sums_at_once(x) == 3 else 1
    for i in range(0, rows, height):
        i1 = min(i + 1, rows - 1)
        i2 = min(i + 2, rows - 1)
        x0 = after(x, i * row_stride)
        x1 = after(x, i1 * row_stride)
        x2 = after(x, i2 * row_stride)
        end = i + 1 if row_stride == 1 else columns
        for j in range(0, end, 3):
            js = (j, min(j + 1, columns - 1), min(j + 2, columns - 1))
            top = middle = bottom = (zero(x), zero(x), zero(x))
            for k in range(inner):
                row = after(y, k * columns)
                at = k * inner_stride
                y0 = conj(row[js[0]])
                y1 = conj(row[js[1]])
                y2 = conj(row[js[2]])
                top = add_row(top, x0[at], y0, y1, y2)
                middle = add_row(middle, x1[at], y0, y1, y2)
                bottom = add_row(bottom, x2[at], y0, y1, y2)
            put_row(after(out, i * columns), js, top, scale)
            if height == 3:
                put_row(after(out, i1 * columns), js, middle, scale)
                put_row(after(out, i2 * columns), js, bottom, scale)


@helper
def sum_projectors(out: Strip, vectors: Strip, count: int, size: int) -> None:
    """out = Σ v v†."""
    multiply(out, vectors, vectors, (size, size, count), (np.int64(1), size), 1.0)
    for i in range(size):
        for j in range(i):
            out[j * size + i] = conj(out[i * size + j])


@helper
def apply_hermitian(out: Strip, matrix: Strip, vectors: Strip, count: int, size: int, scale: float) -> None:
    """Each row of out = scale·M v."""
    multiply(out, vectors, matrix, (count, size, size), (size, np.int64(1)), scale)


@helper
def expand_products(vectors: Strip, pairs: Strip, count: int, da: int, db: int) -> None:
    for k in range(count):
        pair = after(pairs, k * (da + db))
        for i in range(da):
            for j in range(db):
                vectors[(k * da + i) * db + j] = pair[i] * pair[da + j]


@helper
def pull_back_products(gradient: Strip, of_vectors: Strip, pairs: Strip, count: int, da: int, db: int) -> None:
    """From the gradient in a ⊗ b to those in a and b."""
    clear(gradient, count * (da + db))
    for k in range(count):
        pair = after(pairs, k * (da + db))
        own = after(gradient, k * (da + db))
        for i in range(da):
            for j in range(db):
                g = of_vectors[(k * da + i) * db + j]
                of_a = fma(g, conj(pair[da + j]), own[i])
                of_b = fma(g, conj(pair[i]), own[da + j])
                own[i] = of_a
                own[da + j] = of_b


@helper
def exceeds(matrix: Strip, size: int, floor: Lanes) -> Mask:
    """Whether λ_min > floor, by Cholesky's method. The matrix is overwritten."""
    positive = real(1.0) > 0.0
    for j in range(size):
        row_j = after(matrix, j * size)
        scale = real(0.0)
        for i in range(j, size):
            row_i = after(matrix, i * size)
            rest = zero(matrix)
            for k in range(j):
                rest = fma(row_i[k], conj(row_j[k]), rest)
            rest = row_i[j] - rest
            if i == j:
                pivot = real(rest) - floor
                positive = positive & (pivot > 0.0)
                scale = 1.0 / sqrt(pivot)
            row_i[j] = rest * scale
    return positive


@helper
def loss_and_gradient(
    rho: Strip, aims: Strip, point: Strip, gradient: Strip, scratch: Strip, shape: Shape, table: Table
) -> tuple[Lanes, Lanes, Mask]:
    """The loss, the trace of E, and whether the point is a certificate with the wanted slack.

    `aims` is the real strip of n − 1, τ and that slack.
    """
    da, db, size, y_size, y_rank, z_rank, products, terms = shape
    order = da * db
    more = aims[0]
    tau = aims[1]

    # Where each part of a point begins, after Y.
    at_z = y_rank * y_size
    at_p = (y_rank + z_rank) * y_size
    at_b = at_p + size * size
    at_s = at_b + products * (da + db)

    # Where YY† and ZZ† begin among the sources, after ρ − B.
    at_q = order * order
    at_r = at_q + y_size * y_size
    source_count = at_r
    if z_rank:
        source_count += y_size * y_size

    sources = scratch
    pulled = after(scratch, source_count)
    e = after(pulled, source_count)
    tested = after(e, size * size)
    g = after(tested, size * size)
    vectors = after(g, order * order)
    of_vectors = after(vectors, 2 * products * order)

    misfit = real(0.0)
    if products:
        expand_products(vectors, after(point, at_b), 2 * products, da, db)
        sum_projectors(sources, vectors, products, order)
        sum_projectors(g, after(vectors, products * order), products, order)
        for i in range(order * order):
            g[i] = fma(more, rho[i], sources[i] - g[i])
            misfit = misfit + real(conj(g[i]) * g[i])
            sources[i] = rho[i] - sources[i]
    else:
        for i in range(order * order):
            sources[i] = rho[i]
    sum_projectors(after(sources, at_q), point, y_rank, y_size)
    if z_rank:
        sum_projectors(after(sources, at_r), after(point, at_z), z_rank, y_size)
    clear(tested, size * size)
    for t in range(terms):
        tested[table.target[t]] = fma(table.weight[t], sources[table.source[t]], tested[table.target[t]])

    sum_projectors(e, after(point, at_p), size, size)
    loss = misfit
    trace = real(0.0)
    for i in range(size):
        e[i * size + i] = e[i * size + i] + tau
        trace = trace + real(tested[i * size + i] - e[i * size + i])
    for i in range(size * size):
        e[i] = tested[i] - e[i]
        loss = loss + real(conj(e[i]) * e[i])

    clear(pulled, source_count)
    for t in range(terms):
        pulled[table.source[t]] = fma(table.weight[t], e[table.target[t]], pulled[table.source[t]])
    apply_hermitian(gradient, after(pulled, at_q), point, y_rank, y_size, 4.0)
    apply_hermitian(after(gradient, at_z), after(pulled, at_r), after(point, at_z), z_rank, y_size, 4.0)
    apply_hermitian(after(gradient, at_p), e, after(point, at_p), size, size, -4.0)
    if products:
        for i in range(order * order):
            pulled[i] = g[i] - pulled[i]
        apply_hermitian(of_vectors, pulled, vectors, products, order, 4.0)
        pull_back_products(after(gradient, at_b), of_vectors, after(point, at_b), products, da, db)
        apply_hermitian(of_vectors, g, after(vectors, products * order), products, order, -4.0)
        pull_back_products(after(gradient, at_s), of_vectors, after(point, at_s), products, da, db)
    wanted_slack = aims[2]
    return loss, trace, exceeds(tested, size, wanted_slack + sqrt(misfit))
