"""The permutations of A's and B's levels that leave a matrix alone.

A permutation lists where A's levels go, and then where B's do. A group is kept as *steps*, each a few permutations:
taking one from each step, in order, gives every member once. So a large group is summed over in a few short sums.
"""

import itertools
import math

import numpy as np

Steps = list[np.ndarray]

MOST_TRIALS = 20_000  # a matrix that only looks symmetric must not take long


class _Matcher:
    """Builds permutations that turn one matrix into another, a level at a time, from the two sides in turn."""

    def __init__(self, source: np.ndarray, target: np.ndarray, dims: tuple[int, int], tolerance: float) -> None:
        self._source = source.reshape(2 * dims)
        self._target = target.reshape(2 * dims)
        self._dims = dims
        self._tolerance = tolerance
        self._trials = 0
        turns = itertools.product(range(max(dims)), range(2))
        self.order = [(side, level) for level, side in turns if level < dims[side]]
        self._alike = [self._alike_levels(side) for side in range(2)]

    def _alike_levels(self, side: int) -> np.ndarray:
        """Which levels could go to which, by the sizes of their entries."""
        source, target = (
            np.sort(abs(np.moveaxis(tensor, side, 0)).reshape(self._dims[side], -1))
            for tensor in (self._source, self._target)
        )
        return abs(source[:, None] - target).max(axis=2) <= self._tolerance

    def _by_side(self, images: list[int]) -> list[list[int]]:
        sides: list[list[int]] = [[], []]
        for (side, _), image in zip(self.order, images, strict=False):
            sides[side].append(image)
        return sides

    def _fits(self, images: list[int]) -> bool:
        side, level = self.order[len(images) - 1]
        on_a, on_b = sides = self._by_side(images)
        if not self._alike[side][level, images[-1]] or images[-1] in sides[side][:-1]:
            return False
        self._trials += 1
        placed = self._source[: len(on_a), : len(on_b), : len(on_a), : len(on_b)]
        moved = self._target.take(on_a, 0).take(on_b, 1).take(on_a, 2).take(on_b, 3)
        return bool(abs(moved - placed).max(initial=0) <= self._tolerance)

    def completed(self, images: list[int]) -> np.ndarray | None:
        """A permutation that sends the first levels of `order` to these, if there is one."""
        if self._trials > MOST_TRIALS or (images and not self._fits(images)):
            return None
        if len(images) == len(self.order):
            return np.concatenate(self._by_side(images))
        side, _ = self.order[len(images)]
        for image in range(self._dims[side]):
            permutation = self.completed([*images, image])
            if permutation is not None:
                return permutation
        return None

    @property
    def gave_up(self) -> bool:
        return self._trials > MOST_TRIALS


def find_steps(matrix: np.ndarray, dims: tuple[int, int], tolerance: float) -> Steps:
    """Each step moves one level to wherever it can go, while the levels before it stay."""
    matcher = _Matcher(matrix, matrix, dims, tolerance)
    steps = []
    for place, (side, level) in reversed(list(enumerate(matcher.order))):
        staying = [earlier for _, earlier in matcher.order[:place]]
        attempts = [matcher.completed([*staying, image]) for image in range(level + 1, dims[side])]
        if matcher.gave_up:
            break  # the steps so far are a group too
        moves = [permutation for permutation in attempts if permutation is not None]
        if moves:
            steps.append(np.array([identity(dims), *moves]))
    return steps


def differ_by_permutation(first: np.ndarray, second: np.ndarray, dims: tuple[int, int], tolerance: float) -> bool:
    return _Matcher(first, second, dims, tolerance).completed([]) is not None


def identity(dims: tuple[int, int]) -> np.ndarray:
    return np.concatenate([np.arange(levels) for levels in dims])


def group_order(steps: Steps) -> int:
    return math.prod(len(step) for step in steps)


def averaged(matrix: np.ndarray, dims: tuple[int, int], steps: Steps) -> np.ndarray:
    for step in steps:
        total = np.zeros_like(matrix)
        for permutation in step:
            on_a, on_b = np.split(permutation, [dims[0]])
            rows = (on_a[:, None] * dims[1] + on_b).ravel()
            total[np.ix_(rows, rows)] += matrix
        matrix = total / len(step)
    return matrix


def doubled_steps(steps: Steps, dims: tuple[int, int]) -> Steps:
    """For two copies: the group on each copy by itself, and the swap of the copies."""

    def on_copies(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        sides = zip(np.split(first, [dims[0]]), np.split(second, [dims[0]]), dims, strict=True)
        return np.concatenate([(major[:, None] * levels + minor).ravel() for major, minor, levels in sides])

    staying = identity(dims)
    on_first = [np.array([on_copies(permutation, staying) for permutation in step]) for step in steps]
    on_second = [np.array([on_copies(staying, permutation) for permutation in step]) for step in steps]
    swap = np.concatenate([np.arange(levels**2).reshape(levels, levels).T.ravel() for levels in dims])
    return [*on_first, *on_second, np.array([on_copies(staying, staying), swap])]
