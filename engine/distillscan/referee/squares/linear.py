"""Linear functions of many moments, of which few have a coefficient: in doubles with their rounding, or exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..dyadic import Dyadic
from ..spectrum import UP, Array, norms
from ..witnesses.witness import UNIT_ROUNDOFF


class Linear(NamedTuple):
    """The function Re Σ conj(coefficient) · moment. A moment may be listed more than once."""

    numbers: np.ndarray  # of the moments
    coefficients: Array
    sizes: np.ndarray  # what each coefficient would be if all that went into it were taken in absolute value
    chain: int  # the most roundings that any coefficient has been through

    def norm_bound(self) -> float:
        """Of the exact coefficients, once each moment is listed once."""
        norm = float(norms(self.coefficients.reshape(1, -1))[0])
        if isinstance(self.coefficients, Dyadic):
            return norm
        rounding = 2 * (self.chain + 2) * UNIT_ROUNDOFF * float(np.linalg.norm(self.sizes))
        of_the_norms = 1 + 2 * (len(self.numbers) + 2) * UNIT_ROUNDOFF  # too long a sum for UP alone
        return UP * of_the_norms * (norm + rounding) + 1e-150


def concatenated(arrays: Sequence[Array]) -> Array:
    if isinstance(arrays[0], Dyadic):
        return Dyadic.concatenated(arrays)
    return np.concatenate(arrays)


def total(functions: Sequence[Linear]) -> Linear:
    """Their sum, with each moment listed once."""
    numbers = np.concatenate([function.numbers for function in functions])
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    coefficients = concatenated([function.coefficients for function in functions])[order]
    sizes = np.concatenate([function.sizes for function in functions])[order]
    sums = coefficients.run_sums(starts) if isinstance(coefficients, Dyadic) else np.add.reduceat(coefficients, starts)
    longest_sum = int(np.diff(starts, append=len(numbers)).max())
    chain = max(function.chain for function in functions) + longest_sum
    return Linear(numbers[starts], sums, np.add.reduceat(sizes, starts), chain)
