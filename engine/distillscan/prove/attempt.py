"""Fitting one form of certificate to a batch of states by least squares: a schedule for τ, and when to give up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from ..kernels.certificates.descent import Descents
from ..model.journal import Arrays
from ..referee.certificates import Certificates
from ..referee.forms.form import Form
from ..referee.lemma import Separables
from .context import ProverContext

LARGEST_TAU = 0.04  # above the wanted slack
STAGES = (40, 40, 60, 90, 130, 200, 300, 450, 700, 1000, 1500, 2000, 3000)  # evaluations
HOPE = 4.0  # a descent goes on while this many more stages like its last could close the gap
RADIUS_GROWTH = 5.0
RADIUS_ROUNDS = 3


class Outcome(NamedTuple):
    proved: np.ndarray
    lacking: np.ndarray  # roughly how much slack each of the others is short of


@dataclass(frozen=True)
class Attempt(ABC):
    """`points` are places in the context, and `unknowns` has a row of what is fitted for each."""

    FORM: ClassVar[type[Form]]
    POWER: ClassVar[int] = 1  # the copies that the form is about without the lemma
    FIRST_TAU: ClassVar[float] = LARGEST_TAU / 8  # from a cold start

    context: ProverContext
    with_lemma: bool

    @property
    def stages(self) -> tuple[int, ...]:
        return STAGES

    @property
    def warm_tau(self) -> float:
        return LARGEST_TAU / 8

    @abstractmethod
    def starts(self, copies: np.ndarray) -> np.ndarray:
        """The same for every state, so that no state's certificate depends on its batch."""

    @abstractmethod
    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        """Run the kernel for at most `limit` evaluations."""

    @abstractmethod
    def parts(self, unknowns: np.ndarray, copies: np.ndarray) -> tuple[Form, Separables | None]: ...

    def certificates(self, points: np.ndarray, copies: np.ndarray, unknowns: np.ndarray) -> Certificates:
        filter_a, filter_b = (side[points] for side in self.context.filters)
        moved = np.full(len(points), self.context.moved)
        return Certificates(copies, moved, filter_a, filter_b, *self.parts(unknowns, copies))

    def _tell(self, copies: np.ndarray, doing: str) -> None:
        self.context.tell(self.FORM.NAME, int(copies.max()), doing)

    def descend(
        self,
        points: np.ndarray,
        copies: np.ndarray,
        taus: np.ndarray,
        wanted: np.ndarray,
        unknowns: np.ndarray,
        limit: int,
    ) -> tuple[Descents, np.ndarray]:
        """Also an estimate of the best slack, which is exact once a descent has converged."""
        ends = self.fit(points, np.stack([copies / self.POWER - 1, taus, wanted], axis=1), unknowns, limit)
        with np.errstate(all="ignore"):
            return ends, np.nan_to_num(taus - ends.loss / abs(ends.trace), nan=-1.0).clip(-10.0)

    def _stage(self, points: np.ndarray, copies: np.ndarray, wanted: np.ndarray, state: Arrays) -> Arrays:
        """Take the active descents through their next stage."""
        done, active, doubts, unknowns, passed, best, taus = state
        limit = self.stages[int(done)]
        ends, estimate = self.descend(
            points[active], copies[active], taus[active], wanted[active], unknowns[active], limit
        )
        excess = estimate - wanted[active]
        change = abs(estimate - best[active])
        doubts[active] = np.where(excess + HOPE * change < 0, doubts[active] + 1, 0)
        unknowns[active] = ends.points
        passed[active] = ends.passed
        best[active] = estimate
        aims = wanted[active] + np.minimum(np.maximum(excess, -0.3 * excess), LARGEST_TAU)
        taus[active] = np.where(ends.passed, taus[active], aims)
        self._tell(copies, f"stage {done + 1} of at most {len(self.stages)}")
        return np.array(done + 1), active[~ends.passed & (doubts[active] < 2)], doubts, unknowns, passed, best, taus

    def _has_ended(self, state: Arrays) -> bool:
        done, active, *_ = state
        return int(done) == len(self.stages) or not len(active)

    def run(
        self, points: np.ndarray, copies: np.ndarray, wanted: np.ndarray, starts: np.ndarray | None = None
    ) -> Arrays:
        """Where each descent ended, whether it has the wanted slack, the estimate of its best slack, and its τ."""
        if starts is None:
            unknowns = self.starts(copies)
            taus = wanted + self.FIRST_TAU
        else:
            unknowns = starts.copy()
            taus = wanted + self.warm_tau
        count = len(points)
        doubts = np.zeros(count, int)
        passed = np.zeros(count, bool)
        best = np.full(count, -np.inf)
        state = (np.array(0), np.arange(count), doubts, unknowns, passed, best, taus)
        stage = partial(self._stage, points, copies, wanted)
        return self.context.iterate(stage, state, self._has_ended, "descent", self.FORM.NAME, copies)[3:]

    def _widen_radius(self, points: np.ndarray, copies: np.ndarray, unknowns: np.ndarray, taus: np.ndarray) -> Arrays:
        """The next unknowns and τ."""
        limit = 150 if self.with_lemma else 50
        endless = np.full(len(points), np.inf)

        def descend() -> Arrays:
            further, best = self.descend(points, copies, taus, endless, unknowns, limit)
            return further.points, 0.9 * np.maximum(best, taus / RADIUS_GROWTH)

        state = self.context.once(descend, "firming descent", points)
        self.context.submit(points, self.certificates(points, copies, state[0]))
        return state

    def _maximise_radius(self, points: np.ndarray, copies: np.ndarray, unknowns: np.ndarray, taus: np.ndarray) -> None:
        taus = RADIUS_GROWTH * taus
        for number in range(1, RADIUS_ROUNDS + 1):
            self._tell(copies, f"widening the radius, round {number} of {RADIUS_ROUNDS}")
            step = partial(self._widen_radius, points, copies, unknowns, taus)
            unknowns, taus = self.context.once(step, "firming", points)

    def _run_and_submit(self, points: np.ndarray, copies: np.ndarray, starts: np.ndarray | None) -> Arrays:
        wanted = copies / self.POWER * self.context.wanted_slack(points)
        unknowns, proved, best, taus = self.run(points, copies, wanted, starts)
        if proved.any():
            candidates = self.certificates(points[proved], copies[proved], unknowns[proved])
            proved[proved] = self.context.submit(points[proved], candidates)
        if proved.any() and self.context.maximises_radius:
            self._maximise_radius(points[proved], copies[proved], unknowns[proved], taus[proved])
        return proved, wanted - best

    def prove(self, points: np.ndarray, copies: np.ndarray, starts: np.ndarray | None = None) -> Outcome:
        self._tell(copies, "starting")
        step = partial(self._run_and_submit, points, copies, starts)
        return Outcome(*self.context.once(step, "attempt", self.FORM.NAME, points, copies))
