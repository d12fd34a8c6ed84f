"""An affine family as a search sees it: its states, the centre of its fan, and steps that a paused run keeps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...caching import cached_property
from ...model.fan import points_on
from ...model.journal import Arrays, Journal, mark_of
from ...model.settings import Target
from ...search.engine import build_problem
from ...search.problem import Problem
from ...states.affine import AffineFamily
from ...states.state import partial_transpose

SAMPLES = (64, 256, 1024, 2048)  # for one to four parameters
SAMPLED_ENTRIES = 2**21  # large matrices get fewer samples
ZOOMS = 12
MARGIN = 1e-3  # the least distance of the centre from a face
MARGIN_ON_LINE = 1e-8  # there the stretch behind the centre would be missed from an interval
STATE_WEIGHT = 30.0  # how much more a negative eigenvalue of ρ counts than one of ρ^Γ
HALVINGS = 42


@dataclass(frozen=True, eq=False)
class Box:
    family: AffineFamily
    target: Target
    threads: int = 1
    journal: Journal | None = None

    @property
    def axes(self) -> int:
        return len(self.family.ranges)

    @cached_property
    def _mark(self) -> int:
        return mark_of(self.family.matrices, self.family.delta)

    def once(self, step: Callable[[], Arrays], *inputs: ArrayLike) -> Arrays:
        if self.journal is None:
            return step()
        return self.journal.once(step, mark_of(self._mark, *inputs))

    def tell(self, doing: str) -> None:
        if self.journal:
            self.journal.note = doing

    def problem(self, points: np.ndarray, copies: int = 1) -> Problem:
        return replace(build_problem(self.target, *self.family.at(points), self.threads), copies=copies)

    def states(self, points: np.ndarray) -> np.ndarray:
        return self.target.cut.regroup(self.family.at(points)[0], self.target.parties)

    def transposes(self, points: np.ndarray) -> np.ndarray:
        return partial_transpose(self.states(points), self.target.dims)

    def _depths(self, points: np.ndarray) -> np.ndarray:
        """Concave but for the trace, and positive where a point is a PPT state."""
        of_state = np.linalg.eigvalsh(self.states(points))[:, 0] + self.family.reach / 2
        of_transpose = np.linalg.eigvalsh(self.transposes(points))[:, 0] + self.family.reach / 2
        return np.where(of_state >= 0, of_transpose, of_transpose.clip(max=0) + STATE_WEIGHT * of_state)

    def _deepest_point(self) -> Arrays:
        rng = np.random.default_rng(0)
        count = max(32, min(SAMPLES[self.axes - 1], SAMPLED_ENTRIES // self.family.matrices[0].size))
        best = np.full(self.axes, 0.5)
        margin = MARGIN if self.axes > 1 else MARGIN_ON_LINE
        for zoom in range(ZOOMS):
            spread = rng.uniform(-0.5, 0.5, (count if zoom == 0 else count // 4, self.axes)) * 0.6**zoom
            points = np.vstack([best, best + spread]).clip(margin, 1 - margin)
            depths = self._depths(points)
            if (depths > 0).sum() > self.axes:
                return (points[depths > 0].mean(axis=0),)
            best = points[depths.argmax()]
        return (best,)

    @cached_property
    def centre(self) -> np.ndarray:
        """The middle of the PPT states, or else the state nearest to being one. Every hull has it as a corner."""
        (centre,) = self.once(self._deepest_point, "centre")
        return centre

    def points(self, ends: np.ndarray, radii: np.ndarray) -> np.ndarray:
        return points_on(self.centre, ends, radii)


def furthest_radii(
    holds: Callable[[np.ndarray, np.ndarray], np.ndarray], near: np.ndarray, far: np.ndarray
) -> np.ndarray:
    """From radii at which something holds, the last towards `far` at which it still does, by bisection.

    `holds` takes some places among the radii, and a radius for each.
    """
    near = near.astype(float)
    far = far.astype(float)
    places = np.arange(len(near))
    reaches = holds(places, far)
    near[reaches] = far[reaches]
    places = places[~reaches]
    for _ in range(HALVINGS if len(places) else 0):
        middle = (near[places] + far[places]) / 2
        is_good = holds(places, middle)
        near[places[is_good]] = middle[is_good]
        far[places[~is_good]] = middle[~is_good]
    return near
