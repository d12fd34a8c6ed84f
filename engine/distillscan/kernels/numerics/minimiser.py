"""L-BFGS for one climb whose evaluations are costly, as they are with an eigensolver in each.

Unlike that of `lbfgs.py` it has a long memory, which the caller may keep when the objective changes a little.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import helper

PAIRS = 16
ARMIJO = 1e-4
FIRST_STEP = 0.05  # as a share of the point's length
LONGEST_STEP = 0.5
BACKTRACKS = 20
CALM_STEPS = 2  # consecutive negligible steps that count as convergence


class History(NamedTuple):
    """Rings of the latest steps, and of the changes in the gradient that they made."""

    steps: np.ndarray
    changes: np.ndarray
    curvatures: np.ndarray
    made: np.ndarray  # how many pairs so far, in an array of length one


@helper
def empty_history(size: int) -> History:
    return History(np.empty((PAIRS, size)), np.empty((PAIRS, size)), np.empty(PAIRS), np.zeros(1, np.int64))


@helper
def add_multiple(target: np.ndarray, weight: float, vector: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += weight * vector[i]


@helper
def _remember(history: History, step: np.ndarray, change: np.ndarray) -> None:
    curvature = np.dot(step, change)
    if curvature > 1e-300:
        slot = history.made[0] % PAIRS
        for i in range(len(step)):
            history.steps[slot, i] = step[i]
            history.changes[slot, i] = change[i]
        history.curvatures[slot] = curvature
        history.made[0] += 1


@helper
def _newton_step(history: History, gradient: np.ndarray, first_scale: float) -> np.ndarray:
    """The gradient times the model's inverse Hessian."""
    count = history.made[0]
    oldest = max(0, count - PAIRS)
    projections = np.empty(PAIRS)
    step = gradient.copy()
    for age in range(count - 1, oldest - 1, -1):
        slot = age % PAIRS
        projections[slot] = np.dot(history.steps[slot], step) / history.curvatures[slot]
        add_multiple(step, -projections[slot], history.changes[slot])
    scale = first_scale
    if count:
        newest = (count - 1) % PAIRS
        scale = history.curvatures[newest] / np.dot(history.changes[newest], history.changes[newest])
    add_multiple(step, scale - 1, step)
    for age in range(oldest, count):
        slot = age % PAIRS
        back = np.dot(history.changes[slot], step) / history.curvatures[slot]
        add_multiple(step, projections[slot] - back, history.steps[slot])
    return step


def minimiser(objective: Callable[..., Any]) -> Any:
    """For a helper that takes a real vector and a context, and returns the loss and its gradient."""

    @helper
    def minimise(point: np.ndarray, context: Any, history: History, tolerance: float, most: int) -> tuple:
        """The end point, its loss, and the evaluations made. It ends when steps promise less than the tolerance."""
        loss, gradient = objective(point, context)
        evaluations = 1
        calm = 0
        while evaluations < most and math.isfinite(loss):
            length = math.sqrt(np.dot(point, point))
            step = _newton_step(history, gradient, FIRST_STEP * length / math.sqrt(np.dot(gradient, gradient)))
            promise = np.dot(step, gradient)
            calm = calm + 1 if promise < tolerance else 0
            if not promise > 0 or calm > CALM_STEPS:
                break
            stride = min(1.0, LONGEST_STEP * length / math.sqrt(np.dot(step, step)))
            for _ in range(BACKTRACKS):
                trial = point - stride * step
                trial_loss, trial_gradient = objective(trial, context)
                evaluations += 1
                if trial_loss <= loss - ARMIJO * stride * promise:
                    break
                stride *= 0.3
            if not trial_loss < loss:
                break
            _remember(history, trial - point, trial_gradient - gradient)
            point = trial
            loss = trial_loss
            gradient = trial_gradient
        return point, loss, evaluations

    return minimise
