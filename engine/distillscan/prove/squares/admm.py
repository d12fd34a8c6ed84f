"""For many unknowns: projecting in turn on the affine set and on the cones (ADMM), with Anderson's extrapolation.

The blocks' entries, end to end, make one vector w. Its positive part stands for the cones at some moments, and its
negative part, times −step, for the certificate's GG†.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...model.journal import Arrays
from ...states.state import dagger
from .programs import REACH, Run, Square, Status, flattened, runs_of
from .unknowns import Unknowns

PENALTY = 1e6  # on the squared violation of a relation
STEP = 1.0  # relative to the cost of a typical vector
RELAXATION = 1.6
MEMORY = 20  # iterations that an extrapolation combines
STRETCH = 100  # iterations
LOOK = 5  # iterations between two looks at the bounds
CAUTION = 2.0
SHARE = 2**13  # entries that are worth a thread's while


def _by_parts(real_map: Callable[[np.ndarray], np.ndarray], vector: np.ndarray) -> np.ndarray:
    """Apply a real map without making it complex."""
    if np.isrealobj(vector):
        return real_map(vector)
    return real_map(vector.real.copy()) + 1j * real_map(vector.imag.copy())


def _factorised(matrix: sparse.sparray) -> SuperLU:
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _negative_factors(stack: np.ndarray) -> np.ndarray:
    """G with GG† the negative part's magnitude, without the columns that are zero throughout."""
    values, vectors = np.linalg.eigh(stack)
    rank = (values < 0).sum(axis=1).max()
    return vectors[..., :rank] * np.sqrt(-values[:, None, :rank].clip(max=0))


class _Anderson:
    """Finds the combination of the last few steps that would have been the shortest, and goes where that leads."""

    def __init__(self, length: int) -> None:
        self._step_changes = np.empty((MEMORY, length))
        self._end_changes = np.empty((MEMORY, length))
        self._products = np.empty((MEMORY, MEMORY))
        self._count = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def next_point(self, step: np.ndarray, end: np.ndarray) -> np.ndarray:
        last = self._last
        self._last = step, end
        if last is None:
            return end
        last_step, last_end = last
        if self._count and np.linalg.norm(step) > 2 * np.linalg.norm(last_step):  # it overshot
            self._count = 0
            self._last = None
            return last_end
        slot = self._count % MEMORY
        self._count += 1
        used = min(self._count, MEMORY)
        self._step_changes[slot] = step - last_step
        self._end_changes[slot] = end - last_end
        products = self._products[:used, :used]
        products[slot] = products[:, slot] = self._step_changes[:used] @ self._step_changes[slot]
        damping = (1e-10 * products.trace() + 1e-300) * np.eye(used)
        return end - np.linalg.solve(products + damping, self._step_changes[:used] @ step) @ self._end_changes[:used]


class AdmmProgram:
    """Its state is w. The relations enter through a penalty, and the referee counts what that leaves."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self._blocks = sorted(unknowns.blocks, key=lambda block: -len(block.rows))
        self._runs = runs_of((len(block.rows) for block in self._blocks), SHARE)
        self._cones = sparse.vstack([block.entries for block in self._blocks], "csr")
        self._cones_back = self._cones.T.tocsr()
        relations = unknowns.relations.entries
        violation = PENALTY * (relations.T @ relations)
        self._fitting = _factorised(self._cones_back @ self._cones + violation)
        self._freeing = _factorised(sparse.eye_array(len(unknowns)) + violation)
        unit = self._fitting.solve(unknowns.trace)
        self._unit = unit / (unknowns.trace @ unit)
        self._free_trace = self._freeing.solve(unknowns.trace)

    def _step(self, cost: np.ndarray) -> float:
        return STEP * float(np.linalg.norm(cost) / np.linalg.norm(self.unknowns.trace))

    def start(self, cost: np.ndarray) -> Arrays:
        return ((self._cones @ self._unit).astype(cost.dtype),)

    def for_neighbour(self, state: Arrays) -> Arrays:
        return state

    def _floor_and_loss(self, cost: np.ndarray, negative: np.ndarray) -> tuple[float, float]:
        """The best t for these squares, and what the residual takes from it."""
        uncovered = cost - self._step(cost) * _by_parts(self._cones_back.dot, negative)
        free = _by_parts(self._freeing.solve, uncovered)
        floor = (self._free_trace @ free).real / (self._free_trace @ self._free_trace)
        return float(floor), REACH * float(np.linalg.norm(free - floor * self._free_trace))

    def _nearest_moments(self, pull: np.ndarray, vector: np.ndarray) -> np.ndarray:
        moments = _by_parts(self._fitting.solve, _by_parts(self._cones_back.dot, vector) - pull)
        return moments + (1 - (self.unknowns.trace @ moments).real) * self._unit

    def advance(self, cost: np.ndarray, wanted: float, state: Arrays, threads: int) -> tuple[Status, Arrays]:
        (point,) = state
        step = self._step(cost)
        anderson = _Anderson(len(point.view(float)))
        doubts = 0

        def negative_part(run: Run) -> np.ndarray:
            factors = _negative_factors(run.of(point))
            return factors @ dagger(factors)

        with ThreadPoolExecutor(threads) as pool:
            each = pool.map if threads > 1 and len(point) > SHARE else map
            for iteration in range(1, STRETCH + 1):
                negative = flattened(each(negative_part, self._runs))
                positive = point + negative
                moments = self._nearest_moments(cost / step, positive + negative)
                misfit = _by_parts(self._cones.dot, moments) - positive
                if iteration % LOOK == 0:
                    floor, loss = self._floor_and_loss(cost, negative)
                    if floor - loss > wanted:
                        return Status.PROVED, (point,)
                    # Making the moments positive would cost about as much as the squares charge for their misfit.
                    repair = step * np.linalg.norm(negative) * np.linalg.norm(misfit)
                    ceiling = np.vdot(cost, moments).real + CAUTION * repair
                    doubts = doubts + 1 if max(floor, ceiling) < wanted else 0
                    if doubts == 3:
                        return Status.HOPELESS, (point,)
                end = point + RELAXATION * misfit
                point = anderson.next_point(misfit.view(float), end.view(float)).view(point.dtype)
        return Status.GOING, (point,)

    def squares(self, cost: np.ndarray, state: Arrays) -> tuple[float, list[Square]]:
        (point,) = state
        factors = [factor for run in self._runs for factor in _negative_factors(run.of(point))]
        floor, _ = self._floor_and_loss(cost, flattened(factor @ dagger(factor) for factor in factors))
        scale = self._step(cost) ** 0.5
        pairs = zip(self._blocks, factors, strict=True)
        return floor, [Square(block, scale * factor[:, factor.any(axis=0)]) for block, factor in pairs]

    def multipliers(self, residual: np.ndarray) -> np.ndarray:
        return PENALTY * (self.unknowns.relations.entries @ _by_parts(self._freeing.solve, residual))
