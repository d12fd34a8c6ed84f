"""What dividing a matrix M by its trace T does to its uncertainty δ. Arrays hold one number for each matrix."""

import numpy as np

from .precision import TOLERATED_DEFECT
from .state import frobenius_norms, rounding

NOTABLE_GROWTH = 1.01  # of δ, for a notice
LEAST_KEPT = 0.5  # a trace above this and below 1 suggests lost weight, not another normalisation


def falls_short(traces: np.ndarray | float) -> np.ndarray:
    """Whether T is below 1 by more than rounding. Rounding leaves δ alone, so that stored scans go on."""
    return np.less(traces, 1 - TOLERATED_DEFECT)


def normalised_precision(stated: float, traces: np.ndarray | float) -> np.ndarray:
    """The δ of M/T, whether the stated one was meant about M or about M/T.

    A δ of T or more cannot be meant about M, since the zero matrix would lie within it.
    """
    return np.where(falls_short(traces) & (stated < traces), stated / traces, stated)


def farthest_states(normalised: np.ndarray, traces: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """How far from ρ = M/T a matrix σ of trace 1 can be, if it is within the radius of M.

    On m levels, σ − M = (1 − T)·1/m + D with D traceless, so σ − ρ = D + (T − 1)(ρ − 1/m).
    It is zero where T is 1 up to rounding, and where no matrix of trace 1 is that near.
    """
    order = normalised.shape[-1]
    gaps = abs(traces - 1)
    farthest = np.zeros(len(traces))
    off = np.flatnonzero(gaps > TOLERATED_DEFECT)
    padded = radii[off] + traces[off] * rounding(normalised[off])  # the root would magnify the rounding of T
    room = padded**2 - gaps[off] ** 2 / order
    shifts = gaps[off] * frobenius_norms(normalised[off] - np.eye(order) / order)
    farthest[off] = np.where(room >= 0, np.sqrt(abs(room)) + shifts, 0.0)
    return farthest
