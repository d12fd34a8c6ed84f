"""What else an array may be: a density matrix that is flattened or has axes for each party, or a list of weights."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .dims import format_dims
from .precision import is_narrow, visible_rounding
from .state import dagger, notify

ROUNDED = 0.02  # how far short decimals may leave a trace or a length from 1
CUT_OFF = 0.8  # the least trace that speaks for one order of a tensor's axes
PLAUSIBLE_TRACES = (0.5, 1.25)  # unless the other order's trace lies between these
CLEARLY_WORSE = 3  # the ratio of two orders' defects that rules one out


def is_positive(matrix: np.ndarray, slack: float) -> bool:
    is_hermitian = np.linalg.norm(matrix - dagger(matrix)) <= slack
    return bool(is_hermitian and np.linalg.eigvalsh(matrix.astype(complex))[0] >= -slack)


def _is_density_matrix(matrix: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(np.trace(matrix) - 1) <= ROUNDED) and is_positive(matrix, ROUNDED)


def is_unit(vector: np.ndarray, error: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(abs(np.linalg.norm(vector.astype(complex)) - 1) <= min(2 * error, ROUNDED) + 1e-4)


def folded(vector: np.ndarray) -> np.ndarray | None:
    """The density matrix whose rows these are, if any. Columns would give its transpose, with the same verdicts."""
    order = math.isqrt(len(vector))
    if order < 2 or order**2 != len(vector):
        return None
    matrix = vector.reshape(order, order)
    return matrix if _is_density_matrix(matrix) else None


def could_be_weights(vector: np.ndarray, error: float) -> bool:
    """Whether these are d² probabilities, to within their digits, rather than the amplitudes of a unit vector."""
    levels = math.isqrt(len(vector))
    if levels < 2 or levels**2 != len(vector) or vector.imag.any():
        return False
    weights = vector.real.astype(float)
    if weights.min() < 0 or weights.max() >= 1:
        return False
    gap = abs(weights.sum() - 1)
    if gap > ROUNDED or gap >= abs(np.linalg.norm(weights) - 1):
        return False
    if not error:
        rounded = visible_rounding(vector, is_narrow(vector))
        if rounded:
            error = rounded.error
    return bool(gap <= levels * error + 1e-6)


class AxisOrder(NamedTuple):
    """One way to read a tensor as a matrix."""

    label: str
    matrix: np.ndarray
    dims: tuple[int, ...]

    @property
    def trace(self) -> float:
        return float(np.trace(self.matrix, dtype=complex).real)

    def defects(self, scale: float) -> tuple[float, float]:
        """The sizes of its anti-Hermitian and of its negative part, in units of `scale`."""
        matrix = self.matrix.astype(complex) / scale
        hermitian = (matrix + dagger(matrix)) / 2
        negative = np.minimum(np.linalg.eigvalsh(hermitian), 0)
        return float(np.linalg.norm(matrix - hermitian)), float(np.linalg.norm(negative))


def axis_orders(tensor: np.ndarray) -> list[AxisOrder]:
    """The ways to read it as one matrix that its shape allows, and that differ."""
    parties = tensor.ndim // 2
    paired = tensor.transpose(*range(0, tensor.ndim, 2), *range(1, tensor.ndim, 2))
    orders: list[AxisOrder] = []
    for label, turned in (("ρ[a, b, a′, b′]", tensor), ("ρ[a, a′, b, b′]", paired)):
        dims = turned.shape[:parties]
        if dims == turned.shape[parties:]:
            matrix = turned.reshape(math.prod(dims), -1)
            if not (orders and np.array_equal(orders[0].matrix, matrix)):
                orders.append(AxisOrder(label, matrix, dims))
    return orders


def _plausible(orders: list[AxisOrder], precision: float) -> list[AxisOrder]:
    """Those that may be meant as a state, whatever its trace. Whether one is near enough is judged as for a matrix."""
    orders = [order for order in orders if order.trace > 0]
    if not orders:
        return []
    norm = float(np.linalg.norm(orders[0].matrix.astype(complex)))  # the same in every order
    if not 0 < norm < math.inf:
        return []
    defects = [order.defects(norm) for order in orders]
    least = min(map(max, defects))
    if least > 0.5:  # more defect than state
        return []
    slack = max(ROUNDED, CLEARLY_WORSE * least, precision / norm)
    return [
        order
        for order, (skew, negative) in zip(orders, defects, strict=True)
        if skew <= slack and (negative <= slack or abs(order.trace - 1) <= ROUNDED)  # as a tomography's may be
    ]


def _by_trace(orders: list[AxisOrder]) -> list[AxisOrder]:
    """Of two orders, the one whose trace is plainly a state's; or else both."""
    normalised = [order for order in orders if abs(order.trace - 1) <= ROUNDED]
    if normalised:
        return normalised
    low, high = PLAUSIBLE_TRACES
    near = [order for order in orders if low < order.trace < high]
    if len(near) == 1 and CUT_OFF <= near[0].trace < 1:
        return near
    return orders


def _is_grid(tensor: np.ndarray) -> bool:
    """Whether its last two axes, or its first two, hold a state of several parties everywhere."""
    for turned in (tensor, tensor.T):
        rows, columns = turned.shape[-2:]
        if rows == columns >= 4:
            layers = turned.reshape(-1, rows, columns)
            if all(_is_density_matrix(layer) for layer in layers):
                return True
    return False


def tensor_matrix(tensor: np.ndarray, name: str, precision: float = 0.0) -> tuple[np.ndarray, tuple[int, ...]]:
    """The matrix and dims of ρ[a, b, …, a′, b′, …] or ρ[a, a′, b, b′, …], whichever is a multiple of a state.

    Often both are: a Bell pair in one order is white noise of trace 2 in the other. Then the trace must decide.
    """
    shape = format_dims(tensor.shape)
    orders = axis_orders(tensor)
    if orders and not np.isfinite(tensor).all():
        return orders[0].matrix, orders[0].dims  # to be refused as a matrix is
    with np.errstate(all="ignore"):
        plausible = _plausible(orders, precision)
    chosen = [order for order in orders if _is_density_matrix(order.matrix)]
    if not chosen and _is_grid(tensor):
        raise InputError(f"{name} is {shape}, a grid of states; pick one, or reshape it to a matrix if it is one state")
    chosen = chosen or _by_trace(plausible)
    if not chosen:
        raise InputError(f"{name} is {shape}, and no order of its axes gives a state")
    if len(chosen) > 1:
        first, second = chosen
        raise InputError(
            f"{name} could be a state both as {first.label} and as {second.label}, with traces {first.trace:.3g} and "
            f"{second.trace:.3g}; reshape it to a matrix"
        )
    order = chosen[0]
    for other in plausible:
        if other is not order and max(other.defects(other.trace)) <= ROUNDED:
            notify(
                f"{name} is read as {order.label}, since as {other.label} its trace would be {other.trace:.3g}; "
                "if that was meant, reshape it to a matrix",
                name,
            )
    return order.matrix, order.dims
