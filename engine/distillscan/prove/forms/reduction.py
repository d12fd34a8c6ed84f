"""Finding certificates of the reduction form."""

import functools

import numpy as np
from scipy import sparse

from ...kernels.certificates.descent import TabledForm
from ...referee.certificates import Certificates
from ...referee.forms.reduction import ReductionForm
from ..attempt import LARGEST_TAU, Outcome
from ..context import ProverContext
from ..table_attempt import TableAttempt, axes_moved, table_of


@functools.cache
def _table(dims: tuple[int, int], with_lemma: bool) -> TabledForm:
    """W^Γ − Λ_A(Q) − Λ_B(R)."""
    order = dims[0] * dims[1]
    rank = max(dims) * (min(dims) - 2) + 1  # enough to fill what is orthogonal to one tight ψ
    by_party = axes_moved(2 * dims, (0, 2, 1, 3))
    keep_a, keep_b = (sparse.eye_array(d * d) for d in dims)
    trace_a, trace_b = (sparse.csr_array(np.outer(np.eye(d), np.eye(d))) for d in dims)
    maps = [axes_moved(2 * dims, (0, 3, 2, 1))]
    for marginal in (sparse.kron(keep_a, trace_b), sparse.kron(trace_a, keep_b)):
        maps.append(sparse.eye_array(order**2) - 2 * by_party.T @ marginal @ by_party)
    return table_of(maps, dims, (order, order, rank, rank), with_lemma)


class ReductionAttempt(TableAttempt):
    FORM = ReductionForm
    FIRST_TAU = LARGEST_TAU
    FACTOR_SIZE = 0.6

    @property
    def table(self) -> TabledForm:
        return _table(self.context.dims, self.with_lemma)

    def form_from(self, y: np.ndarray, z: np.ndarray) -> ReductionForm:
        return ReductionForm(y, z)

    def starts_from(self, points: np.ndarray, known: Certificates) -> np.ndarray:
        form = known.form_as(ReductionForm)
        rests = self.transposed_rests(points, known.copies, known.separables)
        tested = form.tested_matrices(rests, self.context.dims, exact=False)
        return self.warm_starts([form.y, form.z], tested, known.copies, known.separables)


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    return ReductionAttempt(context, with_lemma=bool(copies[0] > 1)).prove(points, copies)


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    attempt = ReductionAttempt(context, with_lemma=known.separables is not None)
    attempt.prove(points, known.copies, attempt.starts_from(points, known))
