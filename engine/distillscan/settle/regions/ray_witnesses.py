"""How far inwards along many rays witnesses reach.

A witness holds down to a root of its polynomial. A climb there gives a better one, and so on, as on a line of states.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.witnesses.schmidt import balanced
from ...model.records import Verdict, copies_field
from ...model.settings import Settings, Target
from ...model.slicing import Slicing
from ...referee.regions.polynomials import Polynomials
from ...search.polish import BRIEF
from ...search.problem import SEARCH, best
from ..batch import settle
from .box import Box, furthest_radii

MOST_STARTS = 256  # that "auto" gives to one ray; its neighbours lend it their witnesses too
BRANCHES = 3
STEPS = 12  # along one branch
SETTLED = 1e-8  # of a ray
CLEARANCE = 1e-4  # of the open stretch: how far inside a known edge fresh starts are tried


@dataclass(frozen=True, eq=False)
class RayWitnesses:
    """For one copy number. `radii` falls as witnesses are found, but never below `floors`."""

    box: Box
    copies: int
    ends: np.ndarray
    floors: np.ndarray
    radii: np.ndarray
    owners: list[int]  # the ray of each witness that is worth keeping
    factors: list[np.ndarray]

    def _holds(self, polynomials: Polynomials, rays: np.ndarray, radii: np.ndarray) -> np.ndarray:
        return polynomials.are_negative(self.box.points(self.ends[rays], radii)[:, None])

    def _polynomials(self, factors: np.ndarray) -> Polynomials:
        return Polynomials.of(self.box.family, self.box.target, self.copies, factors)

    def _climbed(self, rays: np.ndarray, radii: np.ndarray, starts: np.ndarray) -> np.ndarray:
        problem = self.box.problem(self.box.points(self.ends[rays], radii), self.copies)
        rules = BRIEF._replace(evaluations=30) if problem.is_large else SEARCH
        ends = best(problem.climb(balanced(starts, problem.levels[0], least=1e-3), rules))
        return balanced(ends.factors[:, 0], problem.levels[0])

    def _keep(self, rays: np.ndarray, factors: np.ndarray) -> None:
        self.owners.extend(rays.tolist())
        self.factors.extend(factors)

    def _slide(self, rays: np.ndarray, starts: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """From witnesses that may hold at these radii. Returns the rays that gained.

        A witness is kept if it is the last of its ray, or if the next one fails where it began.
        """
        holds = self._holds(self._polynomials(factors), rays, starts)
        gainers = rays = rays[holds]
        starts = starts[holds]
        factors = factors[holds]
        for step in range(STEPS):
            if not len(rays):
                break
            polynomials = self._polynomials(factors)

            def still_holds(places: np.ndarray, radii: np.ndarray) -> np.ndarray:
                return self._holds(polynomials.select(places), rays[places], radii)  # noqa: B023

            roots = furthest_radii(still_holds, np.minimum(starts, self.radii[rays]), self.floors[rays])
            has_moved = (self.radii[rays] - roots > SETTLED) | (step == 0)
            self.radii[rays] = roots
            better = self._climbed(rays, roots, factors[:, None])
            of_better = self._polynomials(better)
            goes_on = has_moved & (roots > self.floors[rays]) & self._holds(of_better, rays, roots) & (step < STEPS - 1)
            is_needed = ~goes_on | ~self._holds(of_better, rays, starts)
            self._keep(rays[is_needed], factors[is_needed])
            starts = np.where(is_needed, roots, starts)[goes_on]
            rays = rays[goes_on]
            factors = better[goes_on]
        return gainers

    def _inside_the_edge(self, rays: np.ndarray, tops: np.ndarray) -> np.ndarray:
        radii = self.radii[rays]
        return np.where(radii < tops[rays], radii - CLEARANCE * (radii - self.floors[rays]), radii)

    def _open_rays(self, rays: np.ndarray) -> np.ndarray:
        return rays[self.radii[rays] - self.floors[rays] > SETTLED]

    def follow(self, guesses: np.ndarray, tops: np.ndarray) -> None:
        """From other witnesses, (ray, each, D_A + D_B, 2). `tops` are the radii at which the states end."""
        rays = self._open_rays(np.arange(len(self.ends)))
        if len(rays) and guesses.shape[1]:
            radii = self._inside_the_edge(rays, tops)
            self._slide(rays, radii, self._climbed(rays, radii, guesses[rays]))

    def _searching(self) -> Target:
        target = self.box.target
        settings = target.settings
        starts = min(MOST_STARTS, target.budget(self.copies)) if settings.starts == "auto" else settings.starts
        plain = Settings(self.copies, starts, settings.seed, memory=settings.memory, stop_at_proof=True)
        return replace(target, settings=plain)

    def search(self, tops: np.ndarray, row: int) -> None:
        """With fresh starts, again wherever they have found another branch. `row` names their random numbers."""
        target = self._searching()
        rays = np.arange(len(self.ends))
        for _ in range(BRANCHES):
            rays = self._open_rays(rays)
            if not len(rays):
                break
            radii = self._inside_the_edge(rays, tops)
            problem = self.box.problem(self.box.points(self.ends[rays], radii), self.copies)
            records, _ = settle(problem, target, Slicing.of(target, ()).everything(len(rays)), row)
            n_copy = records[copies_field(self.copies)]
            distils = (n_copy["verdict"] == Verdict.DISTILLABLE) & np.isfinite(n_copy["factors"][:, 0, 0])
            if not distils.any():
                break
            rays = rays[distils]
            radii = radii[distils]
            rays = self._slide(rays, radii, self._climbed(rays, radii, n_copy["factors"][distils, None]))
