"""Finding certificates of the Werner form."""

import numpy as np

from ...kernels.certificates.core_descent import split_off_core
from ...kernels.certificates.cores import CoreShape
from ...kernels.certificates.descent import Descents
from ...model.certificates import MOST_LEVELS_FOR_COPIES
from ...referee.certificates import Certificates
from ...referee.forms.werner import WernerForm
from ..attempt import LARGEST_TAU, STAGES, Outcome
from ..context import ProverContext
from ..split_attempt import CORE_SHARE, SplitAttempt

TERMS = 4
REST = 2  # product vectors for each level


class WernerAttempt(SplitAttempt):
    FORM = WernerForm
    FIRST_TAU = LARGEST_TAU / 2

    @property
    def shape(self) -> CoreShape:
        return CoreShape(
            *self.context.dims, TERMS, max(self.context.dims), REST * self.context.order, self.lemma_vectors
        )

    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        no_core = np.zeros((self.context.order, self.context.order))
        rhos = self.context.filtered[points]
        return split_off_core(self.shape, rhos, no_core, aims, unknowns, limit, self.context.threads)

    def form_from(self, weights: np.ndarray, terms: np.ndarray, rest: list[np.ndarray]) -> WernerForm:
        sides = np.split(terms.swapaxes(2, 3), [self.context.dims[0]], axis=2)
        return WernerForm(*(side.reshape(len(terms), TERMS, -1) for side in sides), *rest)

    def starts_from(self, known: Certificates) -> np.ndarray:
        form = known.form_as(WernerForm)
        by_rows = np.concatenate([form.werner_left, form.werner_right], axis=2)
        terms = by_rows.reshape(len(known), TERMS, -1, self.shape.columns).swapaxes(2, 3).reshape(len(known), -1)
        core = np.hstack([np.zeros((len(known), 1)), terms])
        return self.warm_starts(core, [form.rest_left, form.rest_right], known.copies, known.separables)


class SeparableAttempt(WernerAttempt):
    """Terms that start at zero stay there, so all of the state is the rest."""

    FIRST_TAU = LARGEST_TAU / 20

    @property
    def stages(self) -> tuple[int, ...]:
        return STAGES[:8]

    def starts(self, copies: np.ndarray) -> np.ndarray:
        starts = super().starts(copies) / (1 - CORE_SHARE) ** 0.25
        starts[:, : 1 + TERMS * self.shape.columns * sum(self.context.dims)] = 0
        return starts


def prove_separable(context: ProverContext) -> None:
    """Such a certificate may share a hull with any other."""
    points = np.flatnonzero(np.isfinite(context.widened))
    if len(points) and context.order <= MOST_LEVELS_FOR_COPIES:
        SeparableAttempt(context, with_lemma=False).prove(points, np.full(len(points), 2))


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    for with_lemma, chosen in [(False, copies == 2), (True, copies > 2)]:
        if chosen.any():
            proved[chosen], _ = WernerAttempt(context, with_lemma).prove(points[chosen], copies[chosen])
    return Outcome(proved, lacking)


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    attempt = WernerAttempt(context, with_lemma=known.separables is not None)
    attempt.prove(points, known.copies, attempt.starts_from(known))
