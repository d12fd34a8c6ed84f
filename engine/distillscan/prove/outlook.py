"""What the costly forms would cost for one state."""

import numpy as np

from ..kernels.blas import one_blas_thread
from .forms.squares import transposed_of
from .proofs import Proofs
from .squares.forecast import Forecast
from .squares.tasks import tasks_for
from .workbench import Workbench


def squares_forecasts(rho: np.ndarray, dims: tuple[int, int], power: int) -> list[Forecast]:
    """Of each way to a squares certificate for one copy or two, the cheapest first; none if a marginal is singular."""
    bench = Workbench(rho[None], np.zeros(1), dims, Proofs(1), np.arange(1))
    if not np.isfinite(bench.widened[0]):
        return []
    with one_blas_thread():
        return [task.forecast for task in tasks_for(transposed_of(bench, 0), dims, power)]
