"""Finding certificates of the normal-vector form."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...kernels.certificates.descent import TabledForm
from ...referee.certificates import Certificates
from ...referee.forms.normal_vector import NormalVectorForm
from ..attempt import Outcome
from ..context import ProverContext
from ..table_attempt import TableAttempt, axes_moved, table_of

WITHIN_REACH = 0.06  # this form rarely gains more slack than that over the reduction form
MOST_LEVELS = 64


@functools.cache
def _table(other_levels: int, with_lemma: bool) -> TabledForm:
    """V†(1 ⊗ W^Γ − Q^T)V, with the side of three levels first."""
    dims = 3, other_levels
    order = 3 * other_levels
    plane = np.zeros((9, 2))
    plane[::4] = np.array([[1, -1, 0] / np.sqrt(2), [1, 1, -2] / np.sqrt(6)]).T
    complement = np.hstack([plane, np.eye(9)[:, np.arange(9) % 4 > 0]])
    isometry = sparse.kron(complement, sparse.eye_array(other_levels))
    compress = sparse.kron(isometry.T, isometry.T).tocsr()
    beside_identity = sparse.kron(np.eye(3).reshape(9, 1), sparse.eye_array(order**2))
    widen = axes_moved((3, 3, order, order), (0, 2, 1, 3)) @ beside_identity
    of_state = compress @ widen @ axes_moved(2 * dims, (0, 3, 2, 1))
    of_q = -compress @ axes_moved(2 * (3, order), (2, 1, 0, 3))
    return table_of([of_state, of_q], dims, (8 * other_levels, 3 * order, 4 * other_levels, 0), with_lemma)


@dataclass(frozen=True)
class NormalVectorAttempt(TableAttempt):
    FORM = NormalVectorForm
    FACTOR_SIZE = 2.0

    side: str

    @property
    def exchanges_sides(self) -> bool:
        return self.side == "b"

    @property
    def table(self) -> TabledForm:
        return _table(self.context.order // 3, self.with_lemma)

    def form_from(self, y: np.ndarray, z: np.ndarray) -> NormalVectorForm:
        return NormalVectorForm(self.side, y)

    def starts_from(self, points: np.ndarray, known: Certificates) -> np.ndarray:
        form = known.form_as(NormalVectorForm)
        rests = self.transposed_rests(points, known.copies, known.separables)
        tested = form.tested_matrices(rests, self.context.dims, exact=False)
        return self.warm_starts([form.vectors], tested, known.copies, known.separables)


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    outcome = Outcome(np.zeros(len(points), bool), lacking.copy())
    near = lacking < WITHIN_REACH
    if 3 in context.dims and context.order <= MOST_LEVELS and near.any():
        side = "a" if context.dims[0] == 3 else "b"
        attempt = NormalVectorAttempt(context, bool(copies[0] > 1), side)
        outcome.proved[near], outcome.lacking[near] = attempt.prove(points[near], copies[near])
    return outcome


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    attempt = NormalVectorAttempt(context, known.separables is not None, known.form_as(NormalVectorForm).side)
    attempt.prove(points, known.copies, attempt.starts_from(points, known))
