"""Climbs on a state as given, with each evaluation made in the frame where it is sparse.

With ψ = (T_A ⊗ T_B)^⊗n ψ′, the numerator of f is ⟨ψ′|H′^⊗n|ψ′⟩. Only the denominator tells ρ from the filtered state,
and that is cheap.
"""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..kernels.numerics.lbfgs import EVALUATIONS, Rules
from ..kernels.numerics.stepper import Stepper
from ..kernels.witnesses.climb import Climbs, value_and_gradient
from ..kernels.witnesses.schmidt import balanced
from ..model.settings import LANES
from ..states.state import dagger, kron
from .hidden import HiddenFrame
from .problem import SEARCH

Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # f and its gradient, at a batch of factors

TOGETHER = 128  # climbs; more would not stay in the cache


class LocalPower:
    """For each point, a matrix that acts on every copy of A, and one for B. Each power is held as its two halves."""

    def __init__(self, matrices: list[np.ndarray], copies: int) -> None:
        self._halves = [(_power(side, copies // 2), _power(side, copies - copies // 2)) for side in matrices]
        self._levels_a = matrices[0].shape[-1] ** copies

    def apply(self, factors: np.ndarray, points: np.ndarray | slice = slice(None)) -> np.ndarray:
        """To (points, D_A + D_B, 2)."""
        sides = []
        for side, (major, minor) in zip(np.split(factors, [self._levels_a], axis=1), self._halves, strict=True):
            digits = major[points] @ side.reshape(len(side), major.shape[-1], -1)
            digits = digits.reshape(len(side), -1, minor.shape[-1], 2).swapaxes(1, 2)
            digits = minor[points] @ digits.reshape(len(side), minor.shape[-1], -1)
            sides.append(digits.reshape(len(side), minor.shape[-1], -1, 2).swapaxes(1, 2).reshape(side.shape))
        return np.concatenate(sides, axis=1)


class Coordinates:
    """x for climbs on ρ as given. With T = UΣV†, ψ = UΣ^(1−p) x and ψ′ = VΣ^(−p) x on each copy and side.

    Near an edge climbs are quickest at p = 0, the frame's own lengths. Far from it they then crawl for their last
    digits, so a polish shares the filters' skew between f's numerator and its denominator.
    """

    def __init__(self, frames: HiddenFrame, copies: int, rules: Rules) -> None:
        p = 0.5 if rules.tolerance < SEARCH.tolerance else 0.0
        to_given = []
        to_frame = []
        self._weights = []  # for each side, two columns: what x's squares count for in the frame, and as given
        for side in (frames.filter_a, frames.filter_b):
            left, singular, right = np.linalg.svd(side)
            to_given.append(left * singular[:, None] ** (1 - p))
            to_frame.append(dagger(right) / singular[:, None] ** p)
            diagonal = _power(singular[..., None], copies)
            self._weights.append((diagonal ** (-2 * p), diagonal ** (2 - 2 * p)))
        self._levels_a = frames.filter_a.shape[-1] ** copies
        self.to_given = LocalPower(to_given, copies)
        self.from_given = LocalPower([np.linalg.inv(side) for side in to_given], copies)
        self._to_frame = LocalPower(to_frame, copies)
        self._gradient_from_frame = LocalPower([dagger(side) for side in to_frame], copies)

    def value_and_gradient(
        self, in_frame: Evaluate, x: np.ndarray, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of ρ as given, from those that `in_frame` works out for H′."""
        values, gradients = in_frame(self._to_frame.apply(x, points))
        gradients = self._gradient_from_frame.apply(gradients, points)
        ratios = np.ones(len(x))  # of f to f′
        slopes = []  # of their logarithms
        with np.errstate(all="ignore"):  # a degenerate point ends as NaN, which the optimiser refuses
            for side, (framed, given) in zip(np.split(x, [self._levels_a], axis=1), self._weights, strict=True):
                frame_area, frame_slope = _area(side, side * framed[points])
                area, slope = _area(side, side * given[points])
                ratios *= frame_area / area
                slopes.append(frame_slope - slope)
            gradients = gradients + values[:, None, None] * np.concatenate(slopes, axis=1)
            return ratios * values, ratios[:, None, None] * gradients


def _power(matrices: np.ndarray, copies: int) -> np.ndarray:
    return functools.reduce(kron, [matrices] * copies, np.ones((len(matrices), 1, 1)))


def _area(side: np.ndarray, weighted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From A and MA: sqrt(det A†MA), and the gradient of its logarithm."""
    grams = dagger(side) @ weighted
    determinants = (grams[:, 0, 0] * grams[:, 1, 1] - grams[:, 0, 1] * grams[:, 1, 0]).real
    adjugates = grams[:, ::-1, ::-1].swapaxes(1, 2) * np.array([[1, -1], [-1, 1]])
    return np.sqrt(determinants), weighted @ (adjugates / determinants[:, None, None])


def _climb_together(frames: HiddenFrame, copies: int, starts: np.ndarray, rules: Rules) -> Climbs:
    dims = frames.filter_a.shape[-1], frames.filter_b.shape[-1]
    coordinates = Coordinates(frames, copies, rules)
    starts = balanced(coordinates.from_given.apply(starts), dims[0] ** copies)
    stepper = Stepper(starts.reshape(len(starts), -1).view(float), rules)
    while len(stepper.active):
        x = stepper.ask().view(complex).reshape(-1, *starts.shape[1:])
        in_frame = functools.partial(value_and_gradient, frames.operator, dims, copies, stepper.active)
        values, gradients = coordinates.value_and_gradient(in_frame, x, stepper.active)
        stepper.tell(-values, -gradients.reshape(len(x), -1).view(float))
    factors = coordinates.to_given.apply(stepper.points.view(complex).reshape(starts.shape))
    values = np.where(np.isfinite(stepper.scalar()), -stepper.scalar(), -np.inf)
    return Climbs(factors, values, stepper.scalar(EVALUATIONS).astype(int))


def climb_in_frames(frames: HiddenFrame, copies: int, starts: np.ndarray, rules: Rules, threads: int) -> Climbs:
    """From one start for each frame."""
    size = min(TOGETHER, LANES * -(-len(starts) // (LANES * threads)))
    groups = np.split(np.arange(len(starts)), range(size, len(starts), size))

    def climb_group(group: np.ndarray) -> Climbs:
        return _climb_together(frames.select(group), copies, starts[group], rules)

    with ThreadPoolExecutor(threads) as pool:
        ends = pool.map(climb_group, groups) if min(threads, len(groups)) > 1 else map(climb_group, groups)
        return Climbs(*map(np.concatenate, zip(*ends, strict=True)))
