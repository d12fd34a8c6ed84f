"""The descent of `descent.py` for one copy, with one state at a time across all lanes.

Large forms, and long descents, are left to few states, which could not fill a lane each. Here a matrix is a complex
strip whose lanes are consecutive columns, and each row is padded with zeros to a whole number of *blocks*.
`certificate.py` defines the loss.
"""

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
    as_real,
    conj,
    fma,
    pool,
    real,
    sums_at_once,
    to_bits,
    to_mask,
    workspace,
    zero,
)
from ..runtime.threads import Share, threaded
from ..witnesses.objective import clear
from .certificate import Shape, Table, add_row, read_table
from .descent import Descents, TabledForm, require_fit

ALL_LANES = 2**WIDTH - 1


class Matrices(NamedTuple):
    """Complex strips. The first three have the shape of E; the others hold YY† above ZZ†, and the gradient in those."""

    of_state: Strip  # L(ρ, 0, 0)
    tested: Strip
    e: Strip
    sources: Strip
    pulled: Strip


@inlined
def blocks_in(columns: int) -> int:
    return (columns + WIDTH - 1) // WIDTH


@inlined
def place_of(row: int, column: int, blocks: int) -> int:
    """Of an entry's real part, in floats. Its imaginary part is WIDTH further on."""
    return 2 * WIDTH * row * blocks + column + (column & -WIDTH)


@inlined
def entry_at(matrix: Strip, place: int) -> complex:
    floats = as_floats(matrix)
    return complex(floats[place], floats[place + WIDTH])


@inlined
def add_at(matrix: Strip, place: int, weight: float, value: complex) -> None:
    floats = as_floats(matrix)
    floats[place] += weight * value.real
    floats[place + WIDTH] += weight * value.imag


@inlined
def put_tile(column: Strip, rows: tuple, sums: tuple, scale: float) -> None:
    """Where three sums do not fit the registers, the third is not stored, so the compiler drops its work."""
    column[rows[0]] = scale * sums[0]
    column[rows[1]] = scale * sums[1]
    if sums_at_once(column) == 3:
        column[rows[2]] = scale * sums[2]


@helper
def sum_projectors(out: Strip, vectors: Strip, count: int, size: int) -> None:
    """out = Σ v v†, two or three rows at a time; at the edge the last row is repeated."""
    blocks = blocks_in(size)
    for i in range(0, size, sums_at_once(out)):
        i1 = min(i + 1, size - 1)
        i2 = min(i + 2, size - 1)
        for block in range(blocks):
            sums = (zero(out), zero(out), zero(out))
            for k in range(count):
                vector = after(vectors, k * blocks)
                x0 = entry_at(vector, place_of(0, i, blocks))
                x1 = entry_at(vector, place_of(0, i1, blocks))
                x2 = entry_at(vector, place_of(0, i2, blocks))
                sums = add_row(sums, conj(vector[block]), x0, x1, x2)
            put_tile(after(out, block), (i * blocks, i1 * blocks, i2 * blocks), sums, 1.0)


@helper
def apply_hermitian(out: Strip, matrix: Strip, vectors: Strip, count: int, size: int, scale: float) -> None:
    """Each row of out = scale·M v, likewise."""
    blocks = blocks_in(size)
    for i in range(0, count, sums_at_once(out)):
        rows = (i * blocks, min(i + 1, count - 1) * blocks, min(i + 2, count - 1) * blocks)
        for block in range(blocks):
            sums = (zero(out), zero(out), zero(out))
            for k in range(size):
                place = place_of(0, k, blocks)
                x0 = entry_at(after(vectors, rows[0]), place)
                x1 = entry_at(after(vectors, rows[1]), place)
                x2 = entry_at(after(vectors, rows[2]), place)
                sums = add_row(sums, conj(matrix[k * blocks + block]), x0, x1, x2)
            put_tile(after(out, block), rows, sums, scale)


@helper
def exceeds(matrix: Strip, size: int, floor: float) -> bool:
    """Whether λ_min > floor, by Cholesky's method. The matrix is overwritten."""
    blocks = blocks_in(size)
    for j in range(size):
        pivot = entry_at(matrix, place_of(j, j, blocks)).real - floor
        if not pivot > 0.0:
            return False
        scale = -1.0 / pivot
        for i in range(j + 1, size):
            weight = scale * np.conj(entry_at(matrix, place_of(j, i, blocks)))
            for block in range(i // WIDTH, blocks):
                matrix[i * blocks + block] = fma(weight, matrix[j * blocks + block], matrix[i * blocks + block])
    return True


@helper
def loss_and_gradient(
    matrices: Matrices, tau: float, point: Strip, gradient: Strip, shape: Shape, table: Table
) -> tuple[Lanes, float]:
    """The loss, in every lane, and the trace of E. It leaves L(ρ, YY†, ZZ†) in `tested`."""
    of_state, tested, e, sources, pulled = matrices
    size = shape.size
    y_size = shape.y_size
    blocks = blocks_in(size)
    at_z = shape.y_rank * blocks_in(y_size)
    at_p = at_z + shape.z_rank * blocks_in(y_size)
    at_r = y_size * blocks_in(y_size)

    sum_projectors(sources, point, shape.y_rank, y_size)
    if shape.z_rank:
        sum_projectors(after(sources, at_r), after(point, at_z), shape.z_rank, y_size)
    for i in range(size * blocks):
        tested[i] = of_state[i]
    for t in range(shape.terms):
        add_at(tested, table.target[t], table.weight[t], entry_at(sources, table.source[t]))

    sum_projectors(e, after(point, at_p), size, size)
    for i in range(size * blocks):
        e[i] = tested[i] - e[i]
    trace = 0.0
    for i in range(size):
        as_floats(e)[place_of(i, i, blocks)] -= tau
        trace += as_floats(e)[place_of(i, i, blocks)]
    loss = real(0.0)
    for i in range(size * blocks):
        loss = loss + real(conj(e[i]) * e[i])

    clear(pulled, 2 * at_r if shape.z_rank else at_r)
    for t in range(shape.terms):
        add_at(pulled, table.source[t], table.weight[t], entry_at(e, table.target[t]))
    apply_hermitian(gradient, pulled, point, shape.y_rank, y_size, 4.0)
    apply_hermitian(after(gradient, at_z), after(pulled, at_r), after(point, at_z), shape.z_rank, y_size, 4.0)
    apply_hermitian(after(gradient, at_p), e, after(point, at_p), size, size, -4.0)
    return pool(loss, True), trace


@inlined
def lay_out_matrices(free: Strip, shape: Shape) -> Matrices:
    residual = shape.size * blocks_in(shape.size)
    sources = after(free, 3 * residual)
    pulled = after(sources, 2 * shape.y_size * blocks_in(shape.y_size))
    return Matrices(free, after(free, residual), after(free, 2 * residual), sources, pulled)


@inlined
def load(strip: Strip, values: np.ndarray, row: int) -> None:
    for i in range(values.shape[1]):
        as_floats(strip)[i] = values[row, i]


@inlined
def store(strip: Strip, values: np.ndarray, row: int) -> None:
    for i in range(values.shape[1]):
        values[row, i] = as_floats(strip)[i] + 0.0  # the sign of a zero depends on the descents before


@kernel("(f8[:,::1], f8[:,::1], i8[::1], f8[::1], f8[:,::1], f8[:,::1], i8, f8[:,::1], i8)")
def solo_share(
    of_states: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    weights: np.ndarray,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
    thread: int,
) -> None:
    """Descend from every `len(memories)`-th point in turn. Outcomes are in the order of `Descents`."""
    shape, table = read_table(integers, weights)
    rules = Rules(1e-7, 0.0, limit)
    free = after(as_real(memories), thread * (memories.shape[1] // WIDTH))
    memory, scratch = lbfgs.lay_out(free, points.shape[1] // WIDTH, True)
    matrices = lay_out_matrices(as_complex(scratch), shape)
    trial = as_complex(memory.trial)
    gradient = as_complex(memory.trial_gradient)
    scalars = as_floats(memory.scalars)

    slot = thread % PAIRS
    for row in range(thread, len(points), len(memories)):
        tau = aims[row, 1]
        wanted_slack = aims[row, 2]
        load(matrices.of_state, of_states, row)
        load(memory.trial, points, row)
        fresh = ALL_LANES
        passed = stopped = False
        while not (passed or stopped):
            loss, trace = loss_and_gradient(matrices, tau, trial, gradient, shape, table)
            passed = exceeds(matrices.tested, shape.size, wanted_slack)
            if passed:  # the optimiser is about to replace it
                store(memory.trial, points, row)
            stopped = to_bits(lbfgs.advance(memory, loss, to_mask(np.int64(fresh)), slot, rules)) != 0
            if to_bits(loss <= memory.scalars[LOSS]):
                outcomes[row, 2] = trace
            slot = lbfgs.next_slot(slot)
            fresh = 0
        if not passed:
            store(memory.point, points, row)
        outcomes[row, 0] = passed
        outcomes[row, 1] = scalars[LOSS * WIDTH]
        outcomes[row, 3] = scalars[EVALUATIONS * WIDTH]


@threaded(solo_share)
def solo_all(
    share: Share,
    threads: int,
    of_states: np.ndarray,
    aims: np.ndarray,
    integers: np.ndarray,
    weights: np.ndarray,
    points: np.ndarray,
    outcomes: np.ndarray,
    limit: int,
    memories: np.ndarray,
) -> None:
    for thread in prange(threads):
        share(of_states, aims, integers, weights, points, outcomes, limit, memories, np.int64(thread))


def _stacked(*shapes: tuple[int, int]) -> tuple[np.ndarray, int]:
    """For matrices that lie end to end: the place of each entry, and the floats that they take."""
    places = []
    end = 0
    for rows, columns in shapes:
        blocks = blocks_in.py_func(columns)
        places.append(end + place_of.py_func(np.arange(rows)[:, None], np.arange(columns), blocks).ravel())
        end += 2 * WIDTH * rows * blocks
    return np.concatenate(places), end


def _spread(values: np.ndarray, places: np.ndarray, floats: int) -> np.ndarray:
    strips = np.zeros((len(values), floats))
    strips[:, places] = values.real
    strips[:, places + WIDTH] = values.imag
    return strips


class SoloForm:
    """A form without the lemma, with its table in places of this layout."""

    def __init__(self, form: TabledForm) -> None:
        shape = self._shape = form.shape
        if shape.products:
            raise ValueError("the lemma needs the kernel with a state in each lane")
        self._point = _stacked((shape.y_rank + shape.z_rank, shape.y_size), (shape.size, shape.size))
        targets, self._residual_floats = _stacked((shape.size, shape.size))
        sources, source_floats = _stacked((2 * shape.y_size, shape.y_size))
        entries = (shape.dim_a * shape.dim_b) ** 2
        of_state = form.sources < entries
        self._state_terms = targets[form.targets[of_state]], form.sources[of_state], form.weights[of_state]
        self._weights = form.weights[~of_state]
        own_shape = shape._replace(terms=len(self._weights))
        tables = [own_shape, targets[form.targets[~of_state]], sources[form.sources[~of_state] - entries]]
        self._integers = np.concatenate(tables, dtype=np.int64)
        scratch = (3 * self._residual_floats + 2 * source_floats) // WIDTH
        self._workspace_length = lbfgs.memory_length(self._point[1] // WIDTH) + scratch

    def _of_states(self, rhos: np.ndarray) -> np.ndarray:
        targets, sources, weights = self._state_terms
        strips = np.empty((len(rhos), self._residual_floats))
        places = np.concatenate([targets, targets + WIDTH])
        for strip, rho in zip(strips, rhos, strict=True):
            terms = weights * rho.ravel()[sources]
            strip[:] = np.bincount(places, np.concatenate([terms.real, terms.imag]), len(strip))
        return strips

    def descend(self, rhos: np.ndarray, aims: np.ndarray, starts: np.ndarray, limit: int, threads: int = 1) -> Descents:
        """As `descent.descend`."""
        require_fit(self._shape, rhos, aims, starts)
        points = _spread(starts, *self._point)
        outcomes = np.zeros((len(rhos), 4))
        threads = max(1, min(threads, len(rhos)))
        memories = workspace(threads, self._workspace_length)
        aims = np.ascontiguousarray(aims, float)
        solo_all(threads, self._of_states(rhos), aims, self._integers, self._weights, points, outcomes, limit, memories)
        places, _ = self._point
        passed, loss, trace, evaluations = outcomes.T
        return Descents(points[:, places] + 1j * points[:, places + WIDTH], passed > 0, loss, trace, evaluations)
