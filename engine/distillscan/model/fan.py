"""The unit box as a fan of cones, from one centre to the simplices of a triangulation of its faces.

A cone has k edges, the *rays*, which run from the centre to its *ends* on the face. A *radius* is a share of a ray.
The plane through one radius on each ray cuts off a simplex, whose share of the cone is the product of the radii.

A cone is known by a whole number, its *cell*. The first cones are Kuhn's simplices, and each can be halved by
Maubach's rule. So any set of cells lies in one tree, and two cones are either nested or have no volume in common.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

ROOTS = 64  # a cell is path · ROOTS + root, where the path's bits after the first tell the halves that were taken
MOST_DEPTH = 40


@functools.cache
def _root_ends(axes: int) -> np.ndarray:
    """For each face, a simplex for each order in which the other coordinates rise from 0 to 1."""
    simplices = []
    for axis, side in itertools.product(range(axes), (0, 1)):
        others = [other for other in range(axes) if other != axis]
        for order in itertools.permutations(others):
            steps = np.vstack([side * np.eye(axes)[axis], np.eye(axes)[list(order)]])
            simplices.append(steps.cumsum(axis=0))
    return np.array(simplices)


def roots(axes: int) -> list[int]:
    return [ROOTS + root for root in range(len(_root_ends(axes)))]


def depth_of(cell: int) -> int:
    return (cell // ROOTS).bit_length() - 1


def is_cell(cell: int, axes: int) -> bool:
    most_depth = MOST_DEPTH if axes > 1 else 0
    return cell >= ROOTS and cell % ROOTS < len(_root_ends(axes)) and depth_of(cell) <= most_depth


def halves_of(cell: int) -> tuple[int, int]:
    path, root = divmod(cell, ROOTS)
    return 2 * path * ROOTS + root, (2 * path + 1) * ROOTS + root


def parent_of(cell: int) -> int:
    path, root = divmod(cell, ROOTS)
    return path // 2 * ROOTS + root


def _partner(depth: int, axes: int) -> int:
    """The ray between which and the first a cone is halved."""
    return axes - 1 - depth % (axes - 1)


def halved(values: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """For each half of a cone, from values for its rays that are linear, such as their ends."""
    partner = _partner(depth, len(values))
    first = values.copy()
    first[partner] = (values[0] + values[partner]) / 2
    second = first.copy()
    second[:partner] = values[1 : partner + 1]
    return first, second


def halved_radii(radii: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the same plane. It is their inverses that are linear."""
    with np.errstate(divide="ignore"):
        first, second = halved(1 / radii, depth)
    return 1 / first, 1 / second


@functools.lru_cache(2**16)
def ends_of(cell: int, axes: int) -> np.ndarray:
    """One in each row. They are exact, so cones that share a ray agree on its bits."""
    depth = depth_of(cell)
    if not depth:
        return _root_ends(axes)[cell % ROOTS]
    return halved(ends_of(parent_of(cell), axes), depth - 1)[cell // ROOTS % 2]


def middle_of(cell: int, axes: int) -> np.ndarray:
    """The end of the ray that its halves gain."""
    ends = ends_of(cell, axes)
    if axes == 1:
        return ends[0]
    return (ends[0] + ends[_partner(depth_of(cell), axes)]) / 2


def volume_of(cell: int, centre: np.ndarray) -> float:
    axes = len(centre)
    axis, side = divmod(cell % ROOTS // math.factorial(axes - 1), 2)
    return abs(side - float(centre[axis])) / math.factorial(axes) / 2 ** depth_of(cell)


def points_on(centre: np.ndarray, ends: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """At the radius 1 it is the end itself."""
    radii = radii[..., None]
    return ((1 - radii) * centre + radii * ends).clip(0, 1)


class Fan:
    """The coarsest set of cones, the *leaves*, of which each of these cells is a union."""

    def __init__(self, centre: np.ndarray, cells: Iterable[int]) -> None:
        self.centre = centre
        self.axes = len(centre)
        self._halved: set[int] = set()
        for cell in cells:
            ancestor = cell
            while depth_of(ancestor) and parent_of(ancestor) not in self._halved:
                ancestor = parent_of(ancestor)
                self._halved.add(ancestor)
        nodes = roots(self.axes)
        first_halves = []
        for node in nodes:  # the list grows as it is read
            first_halves.append(len(nodes) if node in self._halved else -1)
            if node in self._halved:
                nodes += halves_of(node)
        self._first_halves = np.array(first_halves)
        self._leaf_of_node = np.cumsum(self._first_halves < 0) - 1
        self.leaves = [node for node in nodes if node not in self._halved]
        self._places = {leaf: place for place, leaf in enumerate(self.leaves)}
        self.volumes = np.array([volume_of(leaf, centre) for leaf in self.leaves])
        self.ends = np.array([ends_of(leaf, self.axes) for leaf in self.leaves])

    def spread(self, cell: int, radii: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The place of each leaf within the cell, with the radii of the same planes. The first axis is the rays."""
        if cell not in self._halved:
            yield self._places[cell], radii
            return
        for half, of_half in zip(halves_of(cell), halved_radii(radii, depth_of(cell)), strict=True):
            yield from self.spread(half, of_half)

    def _in_roots(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = points - self.centre
        is_upper = offsets > 0
        shares = offsets / (is_upper - self.centre)
        axis = shares.argmax(axis=1)
        rows = np.arange(len(points))
        radius = shares[rows, axis]
        on_face = (self.centre + offsets / np.where(radius > 0, radius, 1)[:, None]).clip(0, 1)
        others = on_face[np.arange(self.axes) != axis[:, None]].reshape(len(points), self.axes - 1)
        order = np.argsort(-others, axis=1, kind="stable")
        root = 2 * axis + is_upper[rows, axis]
        for place in range(self.axes - 1):  # the order's rank among the permutations
            root = root * (self.axes - 1 - place) + (order[:, place:] < order[:, place, None]).sum(axis=1)
        falling = np.take_along_axis(others, order, axis=1)
        return root, -np.diff(falling, axis=1, prepend=1, append=0) * radius[:, None]

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For points of the box: each one's leaf, and the weights w ≥ 0 with point − centre = Σ w (end − centre)."""
        nodes, weights = self._in_roots(points)
        moving = np.flatnonzero(self._first_halves[nodes] >= 0)
        for depth in itertools.count():
            if not len(moving):
                break
            partner = _partner(depth, self.axes)
            old = weights[moving]
            is_second = old[:, partner] > old[:, 0]
            new = old.copy()
            new[:, 0] = abs(old[:, 0] - old[:, partner])
            new[:, partner] = 2 * np.minimum(old[:, 0], old[:, partner])
            new[is_second, :partner] = np.roll(new[is_second, :partner], -1, axis=1)
            weights[moving] = new
            nodes[moving] = self._first_halves[nodes[moving]] + is_second
            moving = moving[self._first_halves[nodes[moving]] >= 0]
        return self._leaf_of_node[nodes], weights
