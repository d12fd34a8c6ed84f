"""How precisely an input's numbers are known, when the user does not say. docs/states.md has the rules."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Numbers
from .state import frobenius_norms, rounding

TOLERATED_DEFECT = 1e-12  # what a chain of double-precision operations may leave
SINGLE_ERROR = 2.0**-15  # relative; 500 gates in single precision left at most 0.43 of it, even one gate repeated
ROUND_BITS = 16  # a number with no more binary digits, such as 3/64, tells nothing about its precision
MOST_DIGITS = 12  # a double with more shows no sign of rounding
FEW_VALUES = 3  # as in the highly symmetric states that people build from a formula
SOLVER_ERROR = 5e-6  # of an eigenvalue or an entry; solvers leave up to about a fifth of it
SOLVER_SAFETY = 4  # the defect is only the part of a solver's error that points away from the states
NOTABLE_GROWTH = 1.01  # of δ, for a notice
LEAST_KEPT = 0.5  # a trace above this and below 1 suggests lost weight, not another normalisation


class Rounding(NamedTuple):
    """The decimal rounding that binary numbers show."""

    error: float  # Frobenius norm
    decimals: int
    digits: int  # significant ones, of the longest number
    values: int  # how many differ

    def may_be_exact(self, order: int) -> bool:
        """Whether so few values, in a matrix of this order, may have been typed as they are."""
        most_values = FEW_VALUES if self.decimals > 2 else 2 * order
        return self.values <= most_values


def _magnitudes(array: np.ndarray) -> np.ndarray:
    parts = [array.real, array.imag] if array.imag.any() else array.real
    return abs(np.array(parts)).ravel()


def _fit_bits(parts: np.ndarray, bits: int) -> bool:
    mantissas, _ = np.frexp(parts.astype(float))
    return not (np.ldexp(mantissas, bits) % 1).any()


def is_narrow(array: np.ndarray) -> bool:
    return array.dtype.kind in "fc" and np.finfo(array.dtype).bits < 64


def _is_long(number: float) -> bool:
    """Whether one double shows that its array was neither rounded nor widened."""
    return float(f"{number:.{MOST_DIGITS}g}") != number and not (math.frexp(number)[0] * 2**24).is_integer()


def is_single(array: np.ndarray) -> bool:
    """By its dtype, or because its numbers fit single precision and fill it, as after widening."""
    if array.dtype.kind not in "fc":
        return False
    if np.finfo(array.dtype).bits == 32:
        return True
    parts = _magnitudes(array)
    return _fit_bits(parts, 24) and not _fit_bits(parts, ROUND_BITS) and bool((parts % 1).any())


def visible_rounding(array: np.ndarray, single: bool) -> Rounding | None:
    """None unless every number is a short decimal, and not merely a binary fraction such as 3/64."""
    parts = _magnitudes(array).astype(np.float32 if single else float)
    values, counts = np.unique(parts[parts > 0], return_counts=True)
    if _fit_bits(values, 10 if single else ROUND_BITS) or not (values % 1).any():
        return None
    lengths = np.empty(len(values), int)
    powers = np.empty(len(values), int)
    for i, value in enumerate(values):
        mantissa, _, power = np.format_float_scientific(value, trim="-").partition("e")
        lengths[i] = len(mantissa.replace(".", ""))
        powers[i] = int(power)
        if lengths[i] > (5 if single else MOST_DIGITS):
            return None
    finest = int((powers - lengths + 1).min())  # the power of ten of the last decimal place
    digits = int(lengths.max())
    keeps_digits = len(values) > FEW_VALUES and digits > 2 and 2 * (lengths == digits).sum() >= len(values)
    last_places = powers - digits + 1 if keeps_digits else finest
    units = 10.0 ** np.maximum(finest, last_places)
    zeros = parts.size - counts.sum()
    squares = (counts * units**2).sum() + zeros * 100.0**finest
    return Rounding(0.5 * math.sqrt(squares), -finest, digits, len(values))


class Uncertainty(NamedTuple):
    delta: float
    assumed: bool  # it is the number format's alone, and knows nothing of how the numbers were made
    cause: str = ""  # for a notice


def implied_uncertainty(numbers: Numbers, matrix: np.ndarray, trace: float, defect: float) -> Uncertainty:
    """For numbers that gave `matrix` after division by `trace`, and miss being a state by `defect`."""
    array = numbers.values
    size = float(np.linalg.norm(matrix))

    def relative(error: float) -> float:
        if array.ndim == 1:  # a ket's error enters both factors of its projector
            length = float(np.linalg.norm(array.astype(complex)))
            return error * (2 * length + error) / trace
        return error / trace

    def explains_trace(error: float, noise: float = 0.0) -> bool:
        return TOLERATED_DEFECT + noise < abs(trace - 1) <= min(0.1, len(matrix) ** 0.5 * relative(error) * trace)

    delta = 4 * size * float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else 0.0
    if numbers.short and (not numbers.error or (defect <= TOLERATED_DEFECT and not explains_trace(numbers.error))):
        return Uncertainty(delta, False)  # typed exactly
    printed = relative(numbers.error)
    cause = "its printed digits"
    if not numbers.single and array.dtype in (float, complex) and _is_long(float(array.flat[0].real)):
        return Uncertainty(printed + delta, printed < SINGLE_ERROR, cause)  # the usual case, quickly
    single = numbers.single or is_single(array)
    if single:
        delta = SINGLE_ERROR * size
        if printed <= delta:
            cause = "single precision"
    elif not printed:
        cause = "its number format"
    rounded = None
    if printed < TOLERATED_DEFECT and array.dtype.kind in "fc":
        rounded = visible_rounding(array, single)
    if rounded:
        trace_noise = 1e-6 if single else 0.0
        trace_betrays = rounded.digits > 1 and explains_trace(rounded.error, trace_noise)
        defect_betrays = defect > delta + TOLERATED_DEFECT and 4 <= rounded.decimals <= MOST_DIGITS
        if not rounded.may_be_exact(len(matrix)) or trace_betrays or defect_betrays:
            cause = f"numbers that look rounded to {rounded.decimals} decimals (precision 0 takes them as exact)"
            return Uncertainty(delta + relative(rounded.error), False, cause)
    return Uncertainty(printed + delta, printed < SINGLE_ERROR, cause)


def solver_error(matrix: np.ndarray, lowest: float, defect: float) -> float | None:
    """How far a solver may have left this matrix from the true state; None if the defect is too large for a solver.

    `lowest` is the least eigenvalue of its Hermitian part. No multiple of the defect would do alone: a state with one
    zero eigenvalue shows one component of the error, which may be small by chance, and its partial transpose another.
    """
    if max(-lowest, abs(matrix - matrix.conj().T).max()) > SOLVER_ERROR:
        return None
    return SOLVER_ERROR + SOLVER_SAFETY * defect


def falls_short(traces: np.ndarray | float) -> np.ndarray:
    """Whether the trace T of a matrix M is below 1 by more than rounding.

    Rounding leaves its uncertainty δ alone, so that stored scans go on.
    """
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
    squared_margin = padded**2 - gaps[off] ** 2 / order
    shifts = gaps[off] * frobenius_norms(normalised[off] - np.eye(order) / order)
    farthest[off] = np.where(squared_margin >= 0, np.sqrt(abs(squared_margin)) + shifts, 0.0)
    return farthest
