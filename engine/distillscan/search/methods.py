"""The paper's optimisers: SciPy's, working directly in U_CS angles on the jitted signed objective."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..kernels.paper.composite import subspaces, subspaces_angles
from ..kernels.witnesses.climb import Climbs
from .problem import Problem
from .starts import haar
from .verdicts import lowest_witnesses, signed_x1212

STEP = 1e-6  # of central differences
POPULATION = 40

Loss = Callable[[np.ndarray], np.ndarray]  # of one flat vector of angles, or of a batch of them


def _nelder_mead(loss: Loss, starts: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    options = {"adaptive": True, "fatol": 1e-10, "xatol": np.inf, "maxfev": 400 * len(bounds)}
    return optimize.minimize(loss, starts[0], method="Nelder-Mead", options=options).x


def _annealing(loss: Loss, starts: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return optimize.dual_annealing(loss, bounds, maxiter=100, x0=starts[0], rng=rng).x


def _evolution(loss: Loss, starts: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    options = {"vectorized": True, "updating": "deferred", "maxiter": 300, "tol": 1e-6}
    return optimize.differential_evolution(lambda x: loss(x.T), bounds, init=starts, rng=rng, **options).x


def _lbfgs(loss: Loss, starts: np.ndarray, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    steps = STEP * np.eye(len(bounds))

    def slope(x: np.ndarray) -> np.ndarray:
        return (loss(x + steps) - loss(x - steps)) / (2 * STEP)

    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 500}
    return optimize.minimize(loss, starts[0], jac=slope, method="L-BFGS-B", options=options).x


OPTIMISERS = {
    "nelder-mead": _nelder_mead,
    "annealing": _annealing,
    "differential-evolution": _evolution,
    "ucs-lbfgs": _lbfgs,
}


def _one_start(problem: Problem, method: str, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """The planes where it ends on a single state, and their scaled margin."""
    split = 2 * (problem.levels[0] - 2)

    def sides(flat: np.ndarray) -> list[np.ndarray]:
        angles = flat.reshape(1 if flat.ndim == 1 else len(flat), 2, flat.shape[-1] // 2)
        return [side.reshape(len(side), 2, 2, side.shape[2] // 2) for side in np.split(angles, [split], axis=2)]

    def loss(flat: np.ndarray) -> np.ndarray:
        a, b = sides(flat)
        margins = signed_x1212(problem, a, b)
        return -(problem.order**problem.copies) * margins.reshape(flat.shape[:-1])

    # Uniform angles are far from random planes, so draw planes and invert U_CS.
    planes = np.split(haar(rng, problem, POPULATION)[0], [problem.levels[0]], axis=1)
    starts = np.concatenate([subspaces_angles(side).reshape(POPULATION, 2, -1) for side in planes], axis=2)
    bounds = np.repeat([[0, np.pi / 2], [0, 2 * np.pi]], starts.shape[2], axis=0)
    end = np.empty(0)
    if len(bounds):  # two qubits have no angles to vary
        end = OPTIMISERS[method](loss, starts.reshape(POPULATION, -1), bounds, rng)
    return np.concatenate([subspaces(side) for side in sides(end)], axis=1), -float(loss(end))


def climb_in_angles(problem: Problem, share: range, method: str, rng: np.random.Generator) -> Climbs:
    shape = (len(problem), len(share))
    ends = Climbs(np.empty((*shape, sum(problem.levels), 2), complex), np.empty(shape), np.zeros(shape, int))
    for point, start in np.ndindex(shape):
        single = replace(problem.select(np.array([point])), journal=None)  # SciPy's loops cannot pause
        planes, ends.values[point, start] = _one_start(single, method, rng)
        ends.factors[point, start] = lowest_witnesses(single, planes)[0]
    return ends
