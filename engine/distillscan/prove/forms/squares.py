"""Finding certificates of the squares form, one state after another."""

from functools import partial

import numpy as np

from ...kernels.runtime.threads import one_blas_thread
from ...model.journal import Arrays
from ...referee.certificates import Certificates
from ...referee.forms.squares import ProvedOperator, SquaresForm
from ..attempt import Outcome
from ..context import ProverContext
from ..core_attempt import CoreAttempt, turn_of
from ..squares.solving import affordable_tasks, proved_operators, solve
from ..squares.tasks import Task


def _certificate(context: ProverContext, point: int, task: Task, proved: ProvedOperator) -> Certificates:
    sides = zip(task.turns, context.exact_filters, strict=True)
    filter_a, filter_b = (turn @ filters[point : point + 1] for turn, filters in sides)
    return Certificates(np.array([task.power]), np.array([context.moved]), filter_a, filter_b, SquaresForm(proved))


def _prove(context: ProverContext, point: int, task: Task, start: Arrays) -> Arrays:
    """Whether the referee accepts a certificate, and then a state for the next neighbour to start from."""
    points = np.array([point])
    state = solve(context, task, float(context.wanted_slack(points)[0]), start)
    if not state:
        return (np.array(False),)
    candidates = (_certificate(context, point, task, proved) for proved in proved_operators(task, state))
    holds = any(context.offer(points, candidate)[0] for candidate in candidates)
    return np.array(holds), *task.program.for_neighbour(state)


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    starts: dict[tuple, Arrays] = {}
    with one_blas_thread():
        for place in np.flatnonzero(copies <= 2):
            point = int(points[place])
            for number, task in enumerate(affordable_tasks(context, point, int(copies[place]))):
                if not proved[place]:
                    step = partial(_prove, context, point, task, starts.get(task.symmetry, ()))
                    proved[place], *state = context.once(step, "squares", point, task.power, number)
                    if state and context.are_neighbours:
                        starts = {task.symmetry: tuple(state)}
    return Outcome(proved, lacking)


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    """A sum of squares for two copies makes a core. From one for one copy, nothing is gained."""
    core = known.form_as(SquaresForm).proved
    if core.power == 2:
        turns = turn_of(known.filter_a[0]), turn_of(known.filter_b[0])
        CoreAttempt(context, False, core, turns).prove(points, np.full(len(points), 2))
