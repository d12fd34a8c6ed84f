"""What the costly forms would cost for one state."""

import numpy as np

from ..kernels.runtime.blas import one_blas_thread
from ..model.certificates import has_room_for_squares
from .context import ProverContext
from .proofs import Proofs
from .squares.forecast import Forecast
from .squares.solving import affordable_tasks, all_tasks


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
