"""Problems whose vectors are too long to hold: one climb at a time, with the threads inside each evaluation.

Long vectors of a state that has a hidden frame are evaluated in that frame.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ..kernels.numerics.lbfgs import EVALUATIONS, Rules
from ..kernels.numerics.stepper import Stepper
from ..kernels.witnesses import large
from ..kernels.witnesses.climb import Climbs
from ..kernels.witnesses.schmidt import balanced
from ..model.journal import Arrays
from ..model.settings import DEFAULT_MEMORY, is_large
from ..states.state import partial_transpose
from .hidden import HiddenFrame
from .hidden_climbs import Coordinates, climb_in_frames
from .problem import SEARCH, Problem

STEPPED_AMPLITUDES = 4096  # from so many on, sparse evaluations make up for taking each step from Python
MISFIT_PER_TOLERANCE = 1e5  # a misfit moves a peak by as much, and so costs only its square in height


@dataclass(frozen=True, eq=False)
class ScalableProblem(Problem):
    """An ordinary problem up to the copy number at which it becomes large."""

    memory: float = DEFAULT_MEMORY

    @property
    def is_large(self) -> bool:
        return is_large(self.dims, self.copies, self.memory)

    def _power(self, operator: np.ndarray) -> large.Power:
        return large.power_of(operator, self.dims, self.copies, self.memory, self.threads)

    def _sides(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return factors[: self.levels[0]], factors[self.levels[0] :]

    def _climb_one(
        self, operator: np.ndarray, start: np.ndarray, rules: Rules, coordinates: Coordinates | None = None
    ) -> Arrays:
        power = self._power(operator)

        def evaluate(factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            value, gradient = large.value_and_gradient(power, *self._sides(factors[0]))
            return np.array([value]), gradient[None]

        stepper = Stepper(start.astype(complex).ravel().view(float).reshape(1, -1), rules)
        if self.journal and self.journal.climb:
            stepper.memories[:] = self.journal.climb[0]
            stepper.count = int(self.journal.climb[1])
        while True:
            factors = stepper.ask().view(complex).reshape(1, -1, 2)
            if coordinates:
                value, gradient = coordinates.value_and_gradient(evaluate, factors, stepper.active)
            else:
                value, gradient = evaluate(factors)
            stepper.tell(-value, -gradient.ravel().view(float).reshape(1, -1))
            if not len(stepper.active):
                values = np.nan_to_num(-stepper.scalar(), nan=-np.inf)
                return stepper.points.view(complex).reshape(1, -1, 2), values, stepper.scalar(EVALUATIONS).astype(int)
            if self.journal:
                margin = -stepper.scalar()[0] / self.order**self.copies
                eased = "" if abs(np.trace(operator) - self.order) < 1e-6 else " on an easier state"
                self.journal.note = f"n = {self.copies}, step {stepper.count} of a climb{eased}, margin {margin:.6g}"
                self.journal.pause_if_due((stepper.memories, np.array(stepper.count)))

    def _climb_flat(self, operators: np.ndarray, owners: np.ndarray, starts: np.ndarray, rules: Rules) -> Climbs:
        if not self.is_large or not len(starts):
            return super()._climb_flat(operators, owners, starts, rules)
        jobs = zip(operators[owners], starts, strict=True)
        ends = [self.once(functools.partial(self._climb_one, operator, start, rules)) for operator, start in jobs]
        return Climbs(*map(np.concatenate, zip(*ends, strict=True)))

    def _climb_through(self, frames: HiddenFrame, starts: np.ndarray, rules: Rules) -> Climbs:
        """From one start for each frame."""
        if not self.is_large:
            return climb_in_frames(frames, self.copies, starts, rules, self.threads)
        ends = []
        for place, start in enumerate(starts):
            coordinates = Coordinates(frames.select(np.array([place])), self.copies, rules)
            x = balanced(coordinates.from_given.apply(start[None]), self.levels[0])[0]
            end, *outcome = self.once(functools.partial(self._climb_one, frames.operator[place], x, rules, coordinates))
            ends.append((coordinates.to_given.apply(end), *outcome))
        return Climbs(*map(np.concatenate, zip(*ends, strict=True)))

    def _climb_hidden(self, starts: np.ndarray, rules: Rules, easing: np.ndarray | None) -> Arrays:
        """With one axis of climbs. The noise of an eased start is white in the frame, which keeps the state sparse."""
        frames = self.hidden_frames()
        assert frames is not None
        fitting = frames.misfit <= MISFIT_PER_TOLERANCE * rules.tolerance
        framed = self.is_hidden.copy()
        framed[framed] = fitting
        ends = Climbs(np.empty(starts.shape, complex), np.empty(starts.shape[:2]), np.empty(starts.shape[:2], int))
        if not framed.all():
            others = Problem.climb(self.select(~framed), starts[~framed], rules, easing)
            for whole, part in zip(ends, others, strict=True):
                whole[~framed] = part
        if framed.any():
            frames = frames.select(np.flatnonzero(fitting).repeat(starts.shape[1]))
            if easing is not None:
                noise = np.tile(easing, np.count_nonzero(fitting))[:, None, None] * np.eye(self.order)
                frames = frames._replace(operator=frames.operator - noise)
            through = self._climb_through(frames, starts[framed].reshape(-1, *starts.shape[2:]), rules)
            for whole, part in zip(ends, through, strict=True):
                whole[framed] = part.reshape(-1, *whole.shape[1:])
        return tuple(part.reshape(-1, *part.shape[2:]) for part in ends)

    def climb(self, starts: np.ndarray, rules: Rules = SEARCH, easing: np.ndarray | None = None) -> Climbs:
        if self.order**self.copies < STEPPED_AMPLITUDES or not starts.size or not self.is_hidden.any():
            return super().climb(starts, rules, easing)
        ends = self.once(functools.partial(self._climb_hidden, starts, rules, easing))
        return Climbs(*(part.reshape(*starts.shape[:2], *part.shape[1:]) for part in ends))

    def blocks(self, planes: np.ndarray) -> np.ndarray:
        if not self.is_large:
            return super().blocks(planes)

        def column(point: int, ket: int) -> Arrays:
            power = self._power(self.transposed[point % len(self)])
            return (large.block_column(power, *self._sides(planes[point]), ket),)

        columns = [self.once(functools.partial(column, *place))[0] for place in np.ndindex(len(planes), 4)]
        return partial_transpose(np.reshape(columns, (-1, 4, 4)).swapaxes(1, 2), (2, 2))

    def _bounded_value(self, point: int, factors: np.ndarray, refereed: bool) -> Arrays:
        """If the referee is asked and refuses, the bound is infinite."""
        operator = self.transposed[point]
        sides = self._sides(factors[point])
        value, bound = large.bounded_value(self._power(operator), operator, self.deltas[point], self.copies, *sides)
        if refereed and value < -bound and not self.referee_accepts(slice(point, point + 1), factors)[0]:
            bound = np.inf
        return (np.array([value, bound]),)

    def _bounded_values(self, factors: np.ndarray, refereed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One step of the journal for each point, so a resumed search repeats neither the kernel nor the referee."""
        steps = [functools.partial(self._bounded_value, point, factors, refereed[point]) for point in range(len(self))]
        values, bounds = np.reshape([self.once(step) for step in steps], (-1, 2)).T
        return values, bounds

    def bounded_values(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.is_large:
            return super().bounded_values(factors)
        return self._bounded_values(factors, np.zeros(len(self), bool))

    def proves(self, factors: np.ndarray, inherited: np.ndarray) -> np.ndarray:
        if not self.is_large:
            return super().proves(factors, inherited)
        values, bounds = self._bounded_values(factors, ~inherited)
        return values < -bounds
