"""Splitting states into a multiple of one proved core and a separable rest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..caching import cached_property
from ..kernels.certificates.core_descent import split_off_core
from ..kernels.certificates.cores import CoreShape
from ..kernels.certificates.descent import Descents
from ..referee.certificates import Certificates
from ..referee.forms.core import CoreForm
from ..referee.forms.squares import ProvedOperator
from ..states.state import dagger, partial_transpose
from .attempt import LARGEST_TAU, STAGES
from .split_attempt import SplitAttempt

REST = 4 / 3  # product vectors for each level


def turn_of(filter_: np.ndarray) -> np.ndarray:
    """The unitary U of a filter U·L, where L is lower triangular with a positive diagonal, as the context's are."""
    upper, unitary = linalg.rq(dagger(filter_))
    phases = upper.diagonal() / abs(upper.diagonal())
    return dagger(phases[:, None] * unitary)


@dataclass(frozen=True)
class CoreAttempt(SplitAttempt):
    FORM = CoreForm
    FIRST_TAU = LARGEST_TAU / 20

    core: ProvedOperator
    turns: tuple[np.ndarray, np.ndarray]  # from the context's bases to the core's

    @property
    def shape(self) -> CoreShape:
        return CoreShape(*self.context.dims, 0, 1, int(REST * self.context.order), self.lemma_vectors)

    @property
    def stages(self) -> tuple[int, ...]:
        """With two copies, a state that is hard to split may as well get a core of its own."""
        return STAGES if self.with_lemma else STAGES[:8]

    @cached_property
    def _reserve(self) -> float:
        return self.core.reserve(self.context.dims, exact=False)

    @property
    def warm_tau(self) -> float:
        return min(super().warm_tau, self._reserve / 2)

    @cached_property
    def _widest_core(self) -> np.ndarray:
        return partial_transpose(self.core.operator, self.context.dims) - self._reserve * np.eye(self.context.order)

    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        both = np.kron(*self.turns)
        rhos = both @ self.context.filtered[points] @ dagger(both)
        return split_off_core(self.shape, rhos, self._widest_core, aims, unknowns, limit, self.context.threads)

    def form_from(self, weights: np.ndarray, terms: np.ndarray, rest: list[np.ndarray]) -> CoreForm:
        return CoreForm(self.core, weights, *rest)

    def certificates(self, points: np.ndarray, copies: np.ndarray, unknowns: np.ndarray) -> Certificates:
        unturned = super().certificates(points, copies, unknowns)
        turn_a, turn_b = self.turns
        return replace(unturned, filter_a=turn_a @ unturned.filter_a, filter_b=turn_b @ unturned.filter_b)
