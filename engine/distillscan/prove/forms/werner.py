"""Finding certificates of the Werner form."""

import numpy as np

from ...kernels.certificates.core_descent import split_off_core
from ...kernels.certificates.cores import CoreShape
from ...kernels.certificates.descent import Descents
from ...referee.certificates import Certificates
from ...referee.forms.werner import WernerForm
from ..attempt import LARGEST_TAU, Outcome
from ..split_attempt import SplitAttempt
from ..workbench import Workbench

TERMS = 4
REST = 2  # product vectors for each level


class WernerAttempt(SplitAttempt):
    FORM = WernerForm
    FIRST_TAU = LARGEST_TAU / 2

    @property
    def shape(self) -> CoreShape:
        return CoreShape(*self.bench.dims, TERMS, max(self.bench.dims), REST * self.bench.order, self.lemma_vectors)

    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        no_core = np.zeros((self.bench.order, self.bench.order))
        rhos = self.bench.filtered[points]
        return split_off_core(self.shape, rhos, no_core, aims, unknowns, limit, self.bench.threads)

    def form_from(self, weights: np.ndarray, terms: np.ndarray, rest: list[np.ndarray]) -> WernerForm:
        sides = np.split(terms.swapaxes(2, 3), [self.bench.dims[0]], axis=2)
        return WernerForm(*(side.reshape(len(terms), TERMS, -1) for side in sides), *rest)

    def starts_from(self, known: Certificates) -> np.ndarray:
        form = known.form_as(WernerForm)
        by_rows = np.concatenate([form.werner_left, form.werner_right], axis=2)
        terms = by_rows.reshape(len(known), TERMS, -1, self.shape.columns).swapaxes(2, 3).reshape(len(known), -1)
        core = np.hstack([np.zeros((len(known), 1)), terms])
        return self.warm_starts(core, [form.rest_left, form.rest_right], known.copies, known.separables)


def seek(bench: Workbench, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    for with_lemma, chosen in [(False, copies == 2), (True, copies > 2)]:
        if chosen.any():
            proved[chosen], _ = WernerAttempt(bench, with_lemma).prove(points[chosen], copies[chosen])
    return Outcome(proved, lacking)


def follow(bench: Workbench, points: np.ndarray, known: Certificates) -> None:
    attempt = WernerAttempt(bench, with_lemma=known.separables is not None)
    attempt.prove(points, known.copies, attempt.starts_from(known))
