"""Finding certificates of the squares form, one state after another."""

from functools import partial

import numpy as np

from ...kernels.blas import one_blas_thread
from ...model.journal import Arrays
from ...quantities import format_seconds
from ...referee.certificates import Certificates
from ...referee.forms.squares import ProvedOperator, SquaresForm
from ...referee.squares_sum import SumOfSquares
from ...referee.tensors import exchange_sides
from ...states.state import partial_transpose
from ..attempt import Outcome
from ..squares.assembly import assembled
from ..squares.programs import Status
from ..squares.tasks import Task, tasks_for
from ..workbench import Workbench, single_precision

MOST_STRETCHES = 40
OVERRUN = 3.0  # without `thorough`, a solver may take this many times the bound on its forecast


def _stretches(bench: Workbench, task: Task) -> int:
    return int(np.clip(OVERRUN * bench.effort.seconds / task.forecast.stretch, 1, MOST_STRETCHES))


def _solve(bench: Workbench, task: Task, wanted: float, start: Arrays) -> tuple[Status, Arrays]:
    """From a neighbour's state, if there is one."""
    most = _stretches(bench, task)

    def advance(progress: Arrays) -> Arrays:
        done, _, *state = progress
        status, advanced = task.program.advance(task.cost, wanted, tuple(state), bench.threads)
        usual = format_seconds(task.forecast.seconds)
        bench.tell(SquaresForm.NAME, task.power, f"stretch {done + 1} of at most {most}; {usual} is usual")
        return np.array(done + 1), np.array(status), *advanced

    def has_ended(progress: Arrays) -> bool:
        done, status, *_ = progress
        return bool(done == most or status != Status.GOING)

    progress = np.array(0), np.array(Status.GOING), *(start or task.program.start(task.cost))
    _, status, *state = bench.iterate(advance, progress, has_ended, "squares", task.frame.operator, task.power)
    return Status(int(status)), tuple(state)


def _certificate(bench: Workbench, point: int, task: Task, proof: SumOfSquares) -> Certificates:
    frame = task.frame.exchanged() if task.is_exchanged else task.frame
    operator = task.frame.operator
    if task.is_exchanged:
        (operator,) = exchange_sides(operator[None], task.frame.dims)
    form = SquaresForm(ProvedOperator(operator, task.power, task.is_exchanged, proof))
    filter_a, filter_b = (side[point : point + 1] for side in bench.exact_filters)
    # Turning B in the partial transpose turns it the conjugate way in the state.
    filters = frame.turn_a @ filter_a, frame.turn_b.conj() @ filter_b
    return Certificates(np.array([task.power]), np.array([bench.moved]), *filters, form)


def transposed_of(bench: Workbench, point: int) -> np.ndarray:
    """Filtered in double precision, which keeps a hidden symmetry exact."""
    both = np.kron(*(side[point] for side in bench.exact_filters))
    return partial_transpose(both @ bench.rhos[point] @ both.conj().T, bench.dims)


def _prove(bench: Workbench, point: int, task: Task, start: Arrays) -> Arrays:
    """Whether the referee accepts a certificate, and then a state for the next neighbour to start from."""
    points = np.array([point])
    status, state = _solve(bench, task, task.floor_for(float(bench.wanted_slack(points)[0])), start)
    if status != Status.PROVED:
        return (np.array(False),)
    full = assembled(task.program, task.cost, state)
    short = full._replace(squares=single_precision(full.squares), multipliers=single_precision(full.multipliers))
    holds = any(bench.offer(points, _certificate(bench, point, task, proof))[0] for proof in (short, full))
    return np.array(holds), *task.program.for_neighbour(state)


def seek(bench: Workbench, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    starts: dict[tuple, Arrays] = {}
    with one_blas_thread():
        for place in np.flatnonzero(copies <= 2):
            point = int(points[place])
            for number, task in enumerate(tasks_for(transposed_of(bench, point), bench.dims, int(copies[place]))):
                if not proved[place] and task.forecast.is_within(bench.effort):
                    step = partial(_prove, bench, point, task, starts.get(task.symmetry, ()))
                    proved[place], *state = bench.once(step, "squares", point, task.power, number)
                    if state and bench.are_neighbours:
                        starts = {task.symmetry: tuple(state)}
    return Outcome(proved, lacking)


def follow(bench: Workbench, points: np.ndarray, known: Certificates) -> None:
    """Nothing is gained from another state's factors, and this point has had its own turn."""
