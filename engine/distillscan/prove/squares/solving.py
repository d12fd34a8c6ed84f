"""Running a task's solver, in stretches between which it can pause; and what that would cost for one state."""

import functools
from collections.abc import Iterator

import numpy as np

from ...kernels.runtime.threads import one_blas_thread
from ...model.certificates import has_room_for_squares
from ...model.journal import Arrays
from ...quantities import format_seconds
from ...referee.forms.squares import ProvedOperator, SquaresForm
from ...referee.squares.bound import SumOfSquares
from ...referee.tensors import exchange_sides
from ...states.state import partial_transpose
from ..context import LEAST_SLACK, ProverContext, single_precision
from ..proofs import Proofs
from .forecast import Forecast
from .programs import Status, assembled
from .tasks import CrossTask, Task, tasks_for

MOST_STRETCHES = 40
QUICK_STRETCHES = 10  # without `thorough`
OVERRUN = 3.0  # without `thorough`, a solver may take this many times the bound on its forecast
FULL_SYMMETRY = 1e-6  # of a frame's misfit


def _filtered_transpose(context: ProverContext, point: int, rho: np.ndarray) -> np.ndarray:
    """It is filtered in double precision, which keeps a hidden symmetry exact."""
    both = np.kron(*(side[point] for side in context.exact_filters))
    return partial_transpose(both @ rho @ both.conj().T, context.dims)


@functools.lru_cache(4)
def _shared_task(transposed: bytes, dims: tuple[int, int]) -> Task:
    """The cheapest for two copies that assumes no more symmetry than this complex matrix has."""
    matrix = np.frombuffer(transposed, complex).reshape(dims[0] * dims[1], -1)
    return min(tasks_for(matrix, dims, 2), key=lambda task: task.frame.misfit > FULL_SYMMETRY)


def all_tasks(context: ProverContext, point: int, power: int) -> list[Task]:
    if context.reference is None:
        return tasks_for(_filtered_transpose(context, point, context.rhos[point]), context.dims, power)
    difference = _filtered_transpose(context, point, context.reference - context.rhos[point])
    reference = _filtered_transpose(context, point, context.reference).astype(complex)
    return [_shared_task(reference.tobytes(), context.dims).less(difference)]


def frame_filters(context: ProverContext) -> list[np.ndarray]:
    """For a context with a reference: F_A and F_B, turned into the frame that its cores share."""
    (task,) = all_tasks(context, 0, 2)
    return [turn @ side[0] for turn, side in zip(task.turns, context.exact_filters, strict=True)]


def affordable_tasks(context: ProverContext, point: int, power: int) -> list[Task]:
    return [task for task in all_tasks(context, point, power) if task.forecast.is_within(context.effort)]


def solve(context: ProverContext, task: Task, slack: float, start: Arrays = ()) -> Arrays:
    """The solver's state if it leaves this slack, and otherwise nothing. `start` is a neighbour's."""
    most = MOST_STRETCHES
    if np.isfinite(context.effort.seconds):
        most = int(np.clip(OVERRUN * context.effort.seconds / task.forecast.stretch, 1, QUICK_STRETCHES))
    wanted = task.floor_for(slack)

    def advance(progress: Arrays) -> Arrays:
        done, _, *state = progress
        status, advanced = task.program.advance(task.cost, wanted, tuple(state), context.threads)
        usual = format_seconds(max(1.0, task.forecast.seconds))
        context.tell(SquaresForm.NAME, task.power, f"stretch {done + 1} of at most {most}; {usual} is usual")
        return np.array(done + 1), np.array(status), *advanced

    def has_ended(progress: Arrays) -> bool:
        done, status, *_ = progress
        return bool(done == most or status != Status.GOING)

    progress = np.array(0), np.array(Status.GOING), *(start or task.program.start(task.cost))
    _, status, *state = context.iterate(advance, progress, has_ended, "squares", task.operator, task.power)
    return tuple(state) if status == Status.PROVED else ()


def _sums_of_squares(task: Task, state: Arrays) -> Iterator[SumOfSquares]:
    """For the referee: in single precision, and then in full."""
    full = assembled(task.program, task.cost, state)
    yield full._replace(squares=single_precision(full.squares), multipliers=single_precision(full.multipliers))
    yield full


def proved_operators(task: Task, state: Arrays) -> Iterator[ProvedOperator]:
    operator = task.operator
    if task.is_exchanged:
        (operator,) = exchange_sides(operator[None], task.frame.dims)
    for proof in _sums_of_squares(task, state):
        yield ProvedOperator(operator, task.power, task.is_exchanged, proof)


def cross_terms(context: ProverContext, cores: tuple[ProvedOperator, ...], floor: float) -> Iterator[SumOfSquares]:
    """For two cores of a context with a reference. There are none unless the solver gets above this floor."""
    (shared,) = all_tasks(context, 0, 2)
    operators = np.array([core.operator for core in cores])
    if shared.is_exchanged:
        operators = exchange_sides(operators, context.dims)
    task = CrossTask(shared.frame, shared.is_exchanged, 2, cores=tuple(operators))
    state = solve(context, task, 1.05 * floor + LEAST_SLACK)
    return _sums_of_squares(task, state) if state else iter(())


def squares_forecasts(rho: np.ndarray, dims: tuple[int, int], power: int) -> list[Forecast]:
    """Of each way to a squares certificate for one copy or two, the cheapest first; none if a marginal is singular."""
    context = ProverContext(rho[None], np.zeros(1), dims, Proofs(1), np.arange(1))
    if not np.isfinite(context.widened[0]):
        return []
    with one_blas_thread():
        return [task.forecast for task in all_tasks(context, 0, power)]


def squares_cost(context: ProverContext, point: int, power: int) -> np.ndarray:
    """Nominal seconds and stored bytes, for the first way that the context's effort allows; 0 if there is none."""
    tasks = []
    if has_room_for_squares(context.dims, power) and np.isfinite(context.widened[point]):
        with one_blas_thread():
            tasks = affordable_tasks(context, point, power)
    if not tasks:
        return np.zeros(2)
    return np.array([tasks[0].forecast.seconds, tasks[0].forecast.stored])
