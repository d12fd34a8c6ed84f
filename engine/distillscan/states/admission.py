"""Deciding whether an input is a state, and how uncertain it is."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, brief
from ..quantities import rounded_down
from .arrays import Numbers
from .dims import MAX_ORDER, parse_dims, require_order, require_same_dims, settle_dims
from .faults import REMEDY, Fault, NotAState
from .folding import could_be_weights, folded, is_unit, tensor_matrix
from .foreign.objects import is_qiskit, numbers_in, numbers_of_kind
from .foreign.operators import naming_its_kind
from .kinds import CHANNELS, KINDS, checked_kind
from .numbers import exact_number
from .precision import (
    LEAST_KEPT,
    NOTABLE_GROWTH,
    TOLERATED_DEFECT,
    falls_short,
    farthest_states,
    implied_uncertainty,
    is_narrow,
    normalised_precision,
    solver_error,
)
from .readings import interpret
from .state import State, Unstated, dagger, mixing_precision, notify, precision_is_assumed, rounding

NOTABLE = 1e-9  # an uncertainty worth a notice
NOTABLE_LOSS = 1e-6  # of the trace; a solver loses less


def checked_precision(precision: Any) -> float | None:
    if precision is None:
        return None
    delta = float(exact_number("precision", precision))
    if delta < 0:
        raise InputError(f"precision must not be negative, not {delta}")
    return delta


def checked_nearest(nearest: Any) -> bool:
    if not isinstance(nearest, bool | np.bool_):
        raise InputError(f"nearest must be true or false, not {brief(nearest)}")
    return bool(nearest)


def _as_weights(source: str) -> str:
    return (
        f"if they are the weights of Bell states, give bell-diagonal:weights={source}, "
        'or family("bell-diagonal", weights=…) in Python'
    )


def _unflattened(numbers: Numbers, dims: Any, name: str) -> np.ndarray:
    """A vector as the ket that it is, or as the density matrix that it was."""
    vector = numbers.values
    if len(vector) > MAX_ORDER**2:
        return vector
    matrix = folded(vector)
    if matrix is None:
        return vector
    levels = math.prod(numbers.dims if dims is None else parse_dims(dims))
    size = f"{len(matrix)} × {len(matrix)}"
    divisible = any(len(matrix) % factor == 0 for factor in range(2, len(matrix)))
    if levels == len(vector) and not divisible:  # the matrix would have a single party
        return vector
    if levels != len(matrix) and is_unit(vector, numbers.error):
        if levels != len(vector) and divisible:
            notify(f"{name} is read as a ket; if it is a flattened {size} matrix, give that matrix's dims", name)
        return vector
    if levels == len(vector) or not divisible:
        message = (
            f"{name} could be a ket of {len(vector)} levels whose length is not 1, or a flattened {size} density "
            "matrix; normalise the ket, or reshape the matrix"
        )
        if could_be_weights(vector, numbers.error):
            message += f". Its entries sum to 1: {_as_weights('FILE')}"
        raise InputError(message)
    notify(f"{name} is a flattened {size} density matrix: read as that, not as a ket", name)
    return matrix


def _shaped(numbers: Numbers, dims: Any, name: str, precision: float | None = None, is_ket: bool = False) -> Numbers:
    """As a finite square matrix or vector."""
    array = numbers.values
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {array.dtype.name} values")
    if array.ndim >= 4 and array.ndim % 2 == 0 and 0 < array.size <= MAX_ORDER**2:
        array, own_dims = tensor_matrix(array, name, precision or 0.0)
        numbers = numbers._replace(dims=own_dims)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim not in (1, 2) or array.shape[0] != array.shape[-1] or not array.size:
        raise InputError(f"{name} must be a square matrix or a vector, but has shape {array.shape}")
    if not np.isfinite(array).all():
        place = ", column ".join(map(str, np.argwhere(~np.isfinite(array))[0] + 1))
        raise NotAState(f"{name} has a NaN or infinite entry in row {place}", Fault.NOT_FINITE)
    if array.ndim == 1 and not is_ket:
        array = _unflattened(numbers._replace(values=array), dims, name)
    require_order(len(array), name)
    return numbers._replace(values=array)


def _normalised(array: np.ndarray, name: str) -> tuple[np.ndarray, float]:
    """The matrix of trace 1, and the trace that it had."""
    with np.errstate(all="ignore"):
        matrix = array.astype(complex)
        if array.ndim == 1:
            matrix = np.outer(matrix, matrix.conj())
        trace = float(np.trace(matrix).real)
        largest = abs(matrix).max()
        if not (1e-150 < trace < 1e150 and largest < 1e100 * trace):
            message = f"{name} is not a state: its trace is {trace:.3g}, its largest entry {largest:.3g}"
            raise NotAState(message, Fault.BAD_TRACE, trace)
    return matrix / trace, trace


def nearest_state(hermitian: np.ndarray) -> np.ndarray:
    """In the Frobenius norm: the eigenvalues move down together, and stop at zero."""
    weights, vectors = np.linalg.eigh(hermitian)
    shift = ((weights[::-1].cumsum() - 1) / np.arange(1, len(weights) + 1)).max()
    matrix = vectors * (weights - shift).clip(0) @ dagger(vectors)
    return (matrix + dagger(matrix)) / 2


def least_precisions(matrices: np.ndarray) -> np.ndarray:
    """The smallest δ with which each Hermitian matrix of trace 1 is accepted as it is."""
    negative = np.linalg.norm(np.minimum(np.linalg.eigvalsh(matrices), 0), axis=1)
    return rounding(matrices) + negative + 4 * np.minimum(negative, TOLERATED_DEFECT)


def _notify_of_trace(name: str, trace: float, explained: float, stated: float | None) -> None:
    """`explained` is how far from 1 the uncertainty lets a trace be."""
    digits = 6 if abs(trace - 1) > 1e-4 else 13
    message = f"{name} has trace {trace:.{digits}g}: normalised to 1"
    missing = ""
    if LEAST_KEPT < trace < 1 - max(explained, NOTABLE_LOSS):
        missing = (
            f". A weight of {1 - trace:.2g} is missing, as after a cut-off in photon number: "
            "the results are about the part that was kept"
        )
    grown = float(normalised_precision(stated, trace)) if stated else 0.0
    if stated and falls_short(trace) and stated >= trace:
        notify(f"{message}; its precision {stated:.3g} is no less, so it is taken to be the normalised matrix's", name)
    elif stated and grown > NOTABLE_GROWTH * stated:
        notify(f"{message}, which makes its precision {rounded_down(grown, 3)} instead of {stated:.3g}{missing}", name)
    elif abs(trace - 1) > explained:
        notify(message + missing, name)


def make_state(
    given: Any,
    dims: Any = None,
    name: str = "the matrix",
    precision: float | None = None,
    nearest: bool = False,
    like: State | None = None,
    needs_positive: bool = True,
    kind: str | None = None,
) -> State:
    """Check that a matrix or vector is a state to within its own rounding, and normalise it.

    `like` is the first of several states that need the same dims. Without `needs_positive`, negative eigenvalues
    count as meant: they are neither refused, nor taken for a sign of error.
    """
    precision = checked_precision(precision)
    nearest = checked_nearest(nearest)
    from_file = isinstance(given, Numbers)
    kind = checked_kind(kind)
    numbers, kind = (given, kind) if from_file else numbers_of_kind(given, name, dims, kind)
    numbers, kind = interpret(numbers, kind, dims, name)
    if kind in CHANNELS:
        dims = None  # they were checked, and the Choi state has its own: (input, output)
    numbers = _shaped(numbers, dims, name, precision, is_ket=kind == "ket")
    is_guessed_ket = numbers.values.ndim == 1 and kind != "ket"
    if from_file and is_guessed_ket:
        notify(f"{name} is a vector: read as a pure state", name)
    if is_guessed_ket and could_be_weights(numbers.values, numbers.error):
        remedy = _as_weights(name if from_file else "FILE")
        notify(f"{name} is read as a ket, but its entries sum to 1 and its length is not 1; {remedy}", name)
    dims = settle_dims(len(numbers.values), dims, name, numbers.dims, like.dims if like else ())
    matrix, trace = _normalised(numbers.values, name)
    hermitian = (matrix + dagger(matrix)) / 2
    skew = float(np.linalg.norm(matrix - hermitian))
    eigenvalues = np.linalg.eigvalsh(hermitian) if needs_positive else np.zeros(1)
    negative = float(np.linalg.norm(np.minimum(eigenvalues, 0)))
    defect = max(skew, negative)
    floor = float(rounding(matrix))
    if precision is None:
        delta, assumed, cause = implied_uncertainty(numbers, matrix, trace, defect)
        is_unexplained = defect > floor + delta + TOLERATED_DEFECT and not nearest
        error = solver_error(matrix, eigenvalues[0], defect) if is_unexplained else None
        if error:
            part = "an anti-Hermitian part" if skew == defect else "a negative part"
            delta += error
            assumed = True  # the solver's tolerance is still unknown
            cause = f"{part} of size {defect:.2g}, taken for a solver's error (give the precision if you know it)"
        radius = delta * trace
    else:
        delta = float(normalised_precision(precision, trace))
        assumed = False
        cause = ""
        radius = precision
    farthest = 0.0
    if abs(trace - 1) > TOLERATED_DEFECT:  # it holds for the nearest state too, which is nearer to every state
        farthest = float(farthest_states(hermitian[None], np.array([trace]), np.array([radius]))[0])

    error_is_unknown = False
    if defect > floor + delta + TOLERATED_DEFECT:
        if not nearest:
            fault = Fault.NOT_HERMITIAN if skew == defect else Fault.NOT_POSITIVE
            complaint = f"{name}{fault.describe(defect).removeprefix('it')}"
            raise NotAState(f"{complaint}, more than its rounding ({floor + delta:.2g}); {REMEDY}", fault, defect)
        hermitian = nearest_state(hermitian)
        moved = float(np.linalg.norm(matrix - hermitian))
        notify(f"{name} was moved by {moved:.3g} to the nearest state", name)
        if precision is None:
            delta += moved
            error_is_unknown = True
    _notify_of_trace(name, trace, len(matrix) * (floor + delta) + TOLERATED_DEFECT, precision)
    if error_is_unknown:
        notify(
            f"{name} has an unknown error, of which that move is only the least: the results are about the repaired "
            "matrix, and prove nothing of the true state unless you give its precision",
            name,
        )
    elif precision is None and delta > NOTABLE and (from_file or not (assumed and is_narrow(numbers.values))):
        reach = rounded_down(delta, 2)
        notify(f"{name} is known to within {reach}, from {cause}; proofs hold for every matrix that close", name)
    slack = 4 * min(skew + negative, TOLERATED_DEFECT)
    if farthest:
        farthest = floor + farthest + slack
    return State(hermitian, dims, floor + delta + slack, assumed, farthest, error_is_unknown=error_is_unknown)


def _beyond_precision(state: State) -> float:
    """The δ to mix with, or zero if that is the state's own."""
    mixing = mixing_precision(state)
    return mixing if mixing > state.precision else 0.0


def as_state(
    rho: Any,
    dims: Any = None,
    precision: float | None = None,
    nearest: bool = False,
    name: str = "the matrix",
    like: State | None = None,
    needs_positive: bool = True,
    kind: str | None = None,
) -> State:
    """What the public functions accept as `rho`."""
    if not isinstance(rho, State):
        with naming_its_kind(rho):
            state = make_state(rho, dims, name, precision, nearest, like, needs_positive, kind)
        if is_qiskit(rho) and len(state.dims) > 2:
            notify("Qiskit numbers its qubits from the right: in cuts and pairs, party 0 is its last qubit")
        return state
    kind = checked_kind(kind)
    if kind not in (None, "state"):
        raise InputError(f"a State is a density matrix already, not {KINDS[kind]}; give kind where it is read")
    numbers = numbers_in(rho.matrix, name, rho.dims)
    if dims is None:
        numbers = numbers._replace(dims=())
        dims = rho.dims
    else:
        numbers = numbers._replace(dims=parse_dims(rho.dims))
    if like:
        require_same_dims(like.dims, parse_dims(dims), name)
    if precision is not None:
        return make_state(numbers, dims, name, precision, nearest, needs_positive=needs_positive)
    if isinstance(rho.precision, Unstated):
        checked = make_state(numbers, dims, name, None, nearest, needs_positive=needs_positive)
        return replace(checked, error_is_unknown=checked.error_is_unknown or rho.error_is_unknown)
    numbers = _shaped(numbers, dims, name)
    checked = make_state(numbers, dims, name, rho.precision, nearest, needs_positive=needs_positive)
    matrix, trace = _normalised(numbers.values, name)
    own_delta = float(normalised_precision(checked_precision(rho.precision) or 0.0, trace))
    moved = float(np.linalg.norm(checked.matrix - matrix)) if nearest else 0.0
    farthest = max(_beyond_precision(rho), _beyond_precision(checked))
    delta = max(own_delta, checked.precision - own_delta) + moved
    assumed = precision_is_assumed(rho)
    was_repaired = moved > own_delta + TOLERATED_DEFECT
    is_unknown = rho.error_is_unknown or (assumed and was_repaired)
    return State(checked.matrix, checked.dims, delta, assumed, farthest, error_is_unknown=is_unknown)
