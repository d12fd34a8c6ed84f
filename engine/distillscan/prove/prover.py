"""Certificates for as many copies as can be had: in which order copy numbers and forms are tried."""

from functools import partial

import numpy as np

from ..model.certificates import ALL_COPIES, MOST_LEVELS, MOST_LEVELS_FOR_COPIES
from ..model.journal import Arrays
from ..referee.certificates import Certificates
from ..referee.forms import FORMS
from ..referee.forms.form import Form
from .context import LEAST_SLACK, ProverContext
from .forms import finder_of
from .proofs import Proofs

Forms = tuple[type[Form], ...]


def _try_each_form(context: ProverContext, points: np.ndarray, copies: np.ndarray, forms: Forms = FORMS) -> np.ndarray:
    """Which points are proved. Either all have one copy, or all have more, or all have every number."""
    proved = np.zeros(len(points), bool)
    lacking = np.zeros(len(points))
    is_for_all = bool((copies == ALL_COPIES).all())
    for form in forms:
        left = ~proved
        if left.any() and (context.is_costly, is_for_all) == (form.IS_COSTLY, form.IS_FOR_ALL_COPIES):
            proved[left], lacking[left] = finder_of(form).seek(context, points[left], copies[left], lacking[left])
    return proved


def _reachable(context: ProverContext, ceilings: np.ndarray) -> np.ndarray:
    """The most copies that are worth trying. A slack cannot exceed the mean eigenvalue."""
    if min(context.dims) < 3 or context.order > MOST_LEVELS:  # every NPT state of 2 × N levels distils
        return np.zeros_like(ceilings)
    most = np.minimum(ceilings, 1 / (context.widened + LEAST_SLACK)).astype(int)
    return most if context.order <= MOST_LEVELS_FOR_COPIES else most.clip(max=1)


def _bisect(context: ProverContext, floors: np.ndarray, ceilings: np.ndarray) -> Arrays:
    low = np.maximum(floors, context.proved_copies)
    high = _reachable(context, ceilings)
    points = np.flatnonzero((low == 0) & (high > 0))
    if len(points):
        proved = _try_each_form(context, points, np.ones(len(points), int))
        low[points] = proved
        high[points[~proved]] = 0
    goals = high.copy()
    if context.is_costly:  # more than two copies rest on squares too, and cost far more
        goals[low < 2] = goals[low < 2].clip(max=2)
    while (low < high).any():
        points = np.flatnonzero(low < high)
        proved = _try_each_form(context, points, goals[points])
        low[points[proved]] = goals[points[proved]]
        high[points[~proved]] = goals[points[~proved]] - 1
        goals = np.maximum(low + 1, np.sqrt(low * (high + 1)).astype(int))
    return ()


def prove_most(context: ProverContext, floors: np.ndarray, ceilings: np.ndarray) -> None:
    """For more copies than the floor, up to the ceiling: one first, then all, and then by bisection."""
    context.once(partial(_bisect, context, floors, ceilings), "bisection", floors, ceilings)


def prove_exactly(context: ProverContext, copies: int, known: Certificates | None = None, forms: Forms = FORMS) -> None:
    """For that many copies alone; from one state's certificate for them, if there is one."""
    goals = np.full(len(context.rhos), copies)
    is_worth_trying = (copies == ALL_COPIES) | (_reachable(context, goals) == copies)
    points = np.flatnonzero(is_worth_trying & (context.proved_copies < copies))
    if not len(points):
        return
    if known is None:
        _try_each_form(context, points, goals[points], forms)
    else:
        follow(context, points, known.select(np.zeros(len(points), int)))


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    """Try other states' certificates as they are, and then as starts."""
    left = ~context.offer(points, known) & np.isfinite(context.widened[points])
    if left.any():
        finder_of(type(known.form)).follow(context, points[left], known.select(left))


def load_kernels() -> None:
    """Now, so that a timing does not include it."""
    white_noise = np.eye(9, dtype=complex)[None] / 9
    context = ProverContext(white_noise, np.zeros(1), (3, 3), Proofs(1), np.arange(1), maximises_radius=False)
    prove_most(context, np.zeros(1, int), np.ones(1, int))
