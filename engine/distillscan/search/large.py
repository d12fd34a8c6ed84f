"""Problems whose vectors are too long to hold: one climb at a time, with the threads inside each evaluation."""

import functools
from dataclasses import dataclass

import numpy as np

from ..kernels import large
from ..kernels.climb import Climbs
from ..kernels.lbfgs import EVALUATIONS, Rules
from ..kernels.stepper import Stepper
from ..model.journal import Arrays
from ..model.settings import DEFAULT_MEMORY, is_large
from ..states.state import partial_transpose
from .problem import Problem


@dataclass(frozen=True, eq=False)
class ScalableProblem(Problem):
    """An ordinary problem up to the copy number at which it becomes large."""

    memory: float = DEFAULT_MEMORY

    @property
    def is_large(self) -> bool:
        return is_large(self.dims, self.copies, self.memory)

    def _power(self, form: np.ndarray) -> large.Power:
        return large.power_of(form, self.dims, self.copies, self.memory, self.threads)

    def _sides(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return factors[: self.levels[0]], factors[self.levels[0] :]

    def _climb_one(self, form: np.ndarray, start: np.ndarray, rules: Rules) -> Arrays:
        power = self._power(form)
        stepper = Stepper(start.astype(complex).ravel().view(float).reshape(1, -1), rules)
        if self.journal and self.journal.climb:
            stepper.memories[:] = self.journal.climb[0]
            stepper.count = int(self.journal.climb[1])
        while True:
            value, gradient = large.value_and_gradient(power, *self._sides(stepper.ask().view(complex).reshape(-1, 2)))
            stepper.tell(np.array([-value]), -gradient.ravel().view(float).reshape(1, -1))
            if not len(stepper.active):
                values = np.nan_to_num(-stepper.scalar(), nan=-np.inf)
                return stepper.points.view(complex).reshape(1, -1, 2), values, stepper.scalar(EVALUATIONS).astype(int)
            if self.journal:
                margin = -stepper.scalar()[0] / self.order**self.copies
                eased = "" if abs(np.trace(form) - self.order) < 1e-6 else " on an easier state"
                self.journal.note = f"n = {self.copies}, step {stepper.count} of a climb{eased}, margin {margin:.6g}"
                self.journal.pause_if_due((stepper.memories, np.array(stepper.count)))

    def _climb_flat(self, forms: np.ndarray, owners: np.ndarray, starts: np.ndarray, rules: Rules) -> Climbs:
        if not self.is_large or not len(starts):
            return super()._climb_flat(forms, owners, starts, rules)
        jobs = zip(forms[owners], starts, strict=True)
        ends = [self.once(functools.partial(self._climb_one, form, start, rules)) for form, start in jobs]
        return Climbs(*map(np.concatenate, zip(*ends, strict=True)))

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
        form = self.transposed[point]
        sides = self._sides(factors[point])
        value, bound = large.bounded_value(self._power(form), form, self.deltas[point], self.copies, *sides)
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
