"""Finding certificates of the core form: with a neighbour's core, or for more than two copies with one's own."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...kernels.runtime.threads import one_blas_thread
from ...model.journal import Arrays
from ...referee.certificates import Certificates
from ...referee.forms.core import CoreForm
from ...referee.lemma import Separables
from ...states.state import partial_transpose
from ..attempt import Outcome
from ..context import ProverContext
from ..core_attempt import CoreAttempt, turn_of
from ..separables import ever_smaller_parts
from ..squares.solving import affordable_tasks, proved_operators, solve
from ..squares.tasks import Task
from .reduction import ReductionAttempt

EVALUATIONS = 2000
TAU_SHARE = 0.8  # of the core's reserve
SLACK_SHARES = (0.4, 0.1, 0.0)  # likewise
SMALL_REST = 0.05  # of a cold start's vectors, where the core alone nearly fits


def _turned(separables: Separables, turns: tuple[np.ndarray, np.ndarray]) -> Separables:
    turn_a, turn_b = turns
    return Separables(
        separables.a_left @ turn_a.T,
        separables.a_right @ turn_b.T,
        separables.s_left @ turn_a.T,
        separables.s_right @ turn_b.T,
    )


def _split_off(
    context: ProverContext, point: int, copies: int, task: Task, state: Arrays, separables: Separables
) -> bool:
    """The core is nearly ρ − kA. Fitting A and S once more takes up what that lacked of the core's symmetry."""
    cores = (core for core in proved_operators(task, state) if core.reserve(context.dims, exact=False) > 0)
    core = next(cores, None)
    if core is None:
        return False
    attempt = CoreAttempt(context, True, core, task.turns)
    goal = np.array([copies])
    cold_form, _ = attempt.parts(attempt.starts(goal), goal)
    rest = [SMALL_REST * cold_form.arrays()[key] for key in ("rest_left", "rest_right")]
    starts = attempt.warm_starts(np.ones((1, 1)), rest, goal, _turned(separables, task.turns))
    points = np.array([point])
    reserve = core.reserve(context.dims, exact=False)
    wanted = copies / 2 * context.wanted_slack(points)

    def fitted(aim: np.ndarray, unknowns: np.ndarray) -> Arrays:
        ends, _ = attempt.descend(points, goal, np.array([TAU_SHARE * reserve]), aim, unknowns, EVALUATIONS)
        return (ends.points,)

    for share in SLACK_SHARES:  # the first that is reached gives the largest radius
        (starts,) = context.once(partial(fitted, wanted + share * reserve, starts), "split", point, share)
        if context.submit(points, attempt.certificates(points, goal, starts))[0]:
            return True
    return False


def _prove_with_own_core(context: ProverContext, point: int, copies: int, task: Task) -> Arrays:
    k = copies / 2 - 1
    slack = (k + 1) * float(context.wanted_slack(np.array([point]))[0])
    reduction = ReductionAttempt(context, with_lemma=True)
    for separables, least_share in ever_smaller_parts(reduction, point, k, copies - 1):
        (a,), _ = separables.matrices(exact=False)
        taken = k * partial_transpose(a, context.dims)
        candidate = task.less(taken)
        state = solve(context, candidate, slack)
        if state and _split_off(context, point, copies, candidate, state, separables):
            return (np.array(True),)
        if not state and not solve(context, task.less(least_share * taken), slack):
            break
    return (np.array(False),)


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    with one_blas_thread():
        for place in np.flatnonzero(copies > 2):
            point = int(points[place])
            for number, task in enumerate(affordable_tasks(context, point, 2)):
                if not proved[place]:
                    step = partial(_prove_with_own_core, context, point, int(copies[place]), task)
                    (proved[place],) = context.once(step, "own core", point, copies[place], number)
    return Outcome(proved, lacking)


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    """The states that share a core have their filters turned alike."""
    form = known.form_as(CoreForm)
    turns = turn_of(known.filter_a[0]), turn_of(known.filter_b[0])
    attempt = CoreAttempt(context, known.separables is not None, form.proved, turns)
    rest = [form.rest_left, form.rest_right]
    starts = attempt.warm_starts(np.sqrt(form.core_weight)[:, None], rest, known.copies, known.separables)
    proved, _ = attempt.prove(points, known.copies, starts)
    left = points[~proved]
    if attempt.with_lemma and len(left):
        replace(attempt, with_lemma=False).prove(left, np.full(len(left), 2))
