"""What every theorem of the referee assumes of a matrix and its δ: that together they describe a state.

Every array has a leading axis of points.
"""

import math

import numpy as np

from .verification import Fault
from .witnesses.witness import UNIT_ROUNDOFF, norms

NO_STATE = "it is not a state"
WORST_TRACE = 1e-6  # off 1, however coarse δ is: claims about rounding are for matrices of trace 1


def _noise(matrices: np.ndarray) -> np.ndarray:
    """What rounding may have left in a matrix, or adds in its eigenvalues."""
    return 4 * matrices.shape[-1] * UNIT_ROUNDOFF * norms(matrices)


def malformations(matrices: np.ndarray, deltas: np.ndarray) -> list[Fault]:
    """All but positivity, which takes a decomposition."""
    order = matrices.shape[-1]
    with np.errstate(all="ignore"):
        noise = _noise(matrices)
        is_hermitian = norms(matrices - matrices.conj().swapaxes(1, 2)) <= 4 * noise
        reach = np.minimum(math.sqrt(order) * (deltas + noise), WORST_TRACE)
        has_unit_trace = abs(matrices.trace(axis1=1, axis2=2) - 1) <= reach
    return [
        (~np.isfinite(noise), f"{NO_STATE}: an entry is not finite"),
        (~(np.isfinite(deltas) & (deltas >= 0)), "its precision is negative or not finite"),
        (~is_hermitian, f"{NO_STATE}: it is not Hermitian"),
        (~has_unit_trace, f"{NO_STATE}: its trace is not 1"),
    ]


def is_well_formed(matrices: np.ndarray, deltas: np.ndarray) -> np.ndarray:
    return ~np.any([is_faulty for is_faulty, _ in malformations(matrices, deltas)], axis=0)


class Hypotheses:
    """Which matrices meet them, and why the others do not."""

    def __init__(self, matrices: np.ndarray, deltas: np.ndarray) -> None:
        self.faults = malformations(matrices, deltas)
        well_formed = ~np.any([is_faulty for is_faulty, _ in self.faults], axis=0)
        highest_floor = np.full(len(matrices), np.nan)
        highest_floor[well_formed] = np.linalg.eigvalsh(matrices[well_formed])[:, 0] + deltas[well_formed]
        noise = _noise(matrices)
        self.hold = highest_floor >= -noise
        self.hold_clearly = highest_floor > noise  # so on every computer
        self.faults.append((~self.hold, f"{NO_STATE}: it has a negative eigenvalue"))
