"""Whether witnesses are proofs. The search asks before it reports a verdict, and `verify` asks again."""

from typing import NamedTuple

import numpy as np

from .large import evaluator
from .locality import Restriction, locality
from .witness import OWN_ROUNDING, norms

AT_A_TIME = 2**16  # amplitudes, so that a batch of long vectors needs no more memory than one


class Ruling(NamedTuple):
    allowed: np.ndarray  # of the structure that the restriction demands
    negative: np.ndarray  # for every matrix within δ, in spite of rounding

    @property
    def proved(self) -> np.ndarray:
        return self.allowed & self.negative


def rule_on_witnesses(
    operators: np.ndarray,
    deltas: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    factors: tuple[np.ndarray, np.ndarray],
    restriction: Restriction | None,
) -> Ruling:
    """For a batch of partial transposes H, each with its δ and the finite factors A and B of its witness ψ = A Bᵀ."""
    all_a, all_b = factors
    ruling = Ruling(allowed=np.ones(len(operators), bool), negative=np.zeros(len(operators), bool))
    values_with_bounds = evaluator(dims, copies).values_with_bounds
    step = max(1, AT_A_TIME // operators.shape[-1] ** copies)
    for first in range(0, len(operators), step):
        rows = slice(first, first + step)
        a = all_a[rows]
        b = all_b[rows]
        with np.errstate(all="ignore"):  # an overflow leaves a bound that no value is below
            values, bound = values_with_bounds(operators[rows], dims, copies, a, b)
            bounds = bound(deltas[rows])
            if restriction is not None:
                is_local, moves = locality(restriction, copies, a, b)
                ruling.allowed[rows] = is_local
                h = norms(operators[rows]) + deltas[rows]
                bounds += OWN_ROUNDING * 2 * moves * norms(a) * norms(b) * h**copies
            ruling.negative[rows] = (values < -bounds) & (deltas[rows] >= 0)
    return ruling
