"""Which kind an array is taken for. Each rule offers a reading and says how sure it is; `choose` picks one."""

import enum
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Numbers
from .conversions import channel_state, fits, from_bell_basis, is_channel_as
from .dims import format_dims
from .faults import Fault, NotAState
from .folding import ROUNDED, folded, is_positive
from .kinds import CHANNELS, COUNTS_ARE_NOT_READ, KINDS, Declaration
from .state import notify

LARGE_COUNT = 20  # whole amplitudes that people type are smaller
PAULI_KINDS = {"chi", "ptm"}
EITHER_PAULI_KIND = "chi or ptm"


class Sureness(enum.IntEnum):
    SUGGESTED = 1  # the numbers allow it: it is only named
    DEFAULT = 2
    EVIDENT = 3  # the numbers allow no other
    DECLARED = 4  # by the file
    STATED = 5  # by the user


class Reading(NamedTuple):
    kind: str | None  # None is a density matrix or a ket, as the shape says
    sureness: Sureness
    reason: str = ""  # completes "because"


def _has_trace(matrix: np.ndarray, trace: float) -> bool:
    return bool(abs(np.trace(matrix) - trace) <= ROUNDED)


def _is_plainly_a_state(matrix: np.ndarray) -> bool:
    """The identity is a channel too, but it is how people type white noise."""
    return _has_trace(matrix, 1) or np.array_equal(matrix, np.eye(len(matrix)))


def _starts_like_ptm(matrix: np.ndarray) -> bool:
    """A map that preserves the trace has the first row 1, 0, …, 0."""
    return fits("ptm", matrix.shape) and np.allclose(matrix[0], np.eye(1, len(matrix)), atol=2 * ROUNDED)


def _could_be_chi(matrix: np.ndarray) -> bool:
    return (_has_trace(matrix, 1) or _has_trace(matrix, math.isqrt(len(matrix)))) and is_positive(matrix, ROUNDED)


def _is_hermitian(matrix: np.ndarray) -> bool:
    return np.allclose(matrix, matrix.conj().T, atol=ROUNDED)


def _declared(numbers: Numbers) -> Reading | None:
    declared = numbers.declared
    if declared is None or declared.kind is None:
        return None
    kind = declared.kind
    if kind == "chi" and not declared.from_qutip:  # Pauli labels fit a transfer matrix too
        matrix = _in_usual_order(numbers.values, declared.order)
        if _starts_like_ptm(matrix) and not _could_be_chi(matrix):
            kind = "ptm"
        elif not _is_hermitian(matrix) or not (_could_be_chi(matrix) or _has_trace(matrix, 1)):
            return Reading(EITHER_PAULI_KIND, Sureness.DECLARED, declared.reason)
    return Reading(kind, Sureness.DECLARED, declared.reason)


def _transfer_matrix(numbers: Numbers) -> Reading | None:
    matrix = numbers.values
    is_labelled = numbers.declared is not None and numbers.declared.kind == "chi"
    if matrix.ndim != 2 or (_is_plainly_a_state(matrix) and not is_labelled):
        return None
    if _starts_like_ptm(matrix) and is_channel_as("ptm", numbers):
        return Reading("ptm", Sureness.SUGGESTED)
    return None


def _superoperator(numbers: Numbers) -> Reading | None:
    if numbers.values.ndim == 2 and not _is_plainly_a_state(numbers.values) and is_channel_as("superoperator", numbers):
        return Reading("superoperator", Sureness.SUGGESTED)
    return None


def _could_be_states(layers: np.ndarray) -> bool:
    """As density matrices, as a grid of kets, or as kets with their two parts last."""
    _, rows, columns = layers.shape
    if rows == columns >= 4 and all(is_positive(layer, ROUNDED) for layer in layers):
        return True
    if columns >= 4 and np.allclose(np.linalg.norm(layers, axis=2), 1, atol=ROUNDED):
        return True
    has_parts = rows >= 4 and columns == 2 and not np.iscomplexobj(layers)
    return has_parts and np.allclose(np.linalg.norm(layers, axis=(1, 2)), 1, atol=ROUNDED)


def _kraus_operators(numbers: Numbers) -> Reading | None:
    layers = numbers.values
    if layers.ndim != 3 or not fits("kraus", layers.shape):
        return None
    rows = layers.reshape(-1, layers.shape[-1])
    if abs(np.vdot(rows, rows) - rows.shape[1]) > ROUNDED:  # the trace of the sum, which is quicker
        return None
    if not np.allclose(rows.conj().T @ rows, np.eye(rows.shape[1]), atol=ROUNDED):
        return None
    sureness = Sureness.SUGGESTED if _could_be_states(layers) else Sureness.EVIDENT
    return Reading("kraus", sureness, "Σ K†K = 1")


def _counts(numbers: Numbers) -> Reading | None:
    values = np.squeeze(numbers.values)
    if values.ndim != 1 or len(values) < 4 or numbers.dims or values.imag.any():
        return None
    if values.real.min() >= 0 and values.real.max() > LARGE_COUNT and not (values.real % 1).any():
        return Reading("counts", Sureness.EVIDENT, "its entries are whole numbers, none negative and some large")
    return None


RULES: tuple[Callable[[Numbers], Reading | None], ...] = (
    _declared,
    _kraus_operators,
    _counts,
    _transfer_matrix,
    _superoperator,
)


def _readings(numbers: Numbers, kind: str | None) -> list[Reading]:
    """The surest first."""
    readings = [Reading(kind, Sureness.STATED if kind else Sureness.DEFAULT)]
    if numbers.values.dtype.kind in "iufc":
        with np.errstate(all="ignore"):
            readings += filter(None, (rule(numbers) for rule in RULES))
    return sorted(readings, key=lambda reading: -reading.sureness)


def kind_of(numbers: Numbers, kind: str | None) -> str | None:
    """What `choose` would take the array for, in silence. `kind` is what the user said."""
    return _readings(numbers, kind)[0].kind


def _option(kind: str) -> str:
    return f'--as {kind}, or kind="{kind}" in Python'


def choose(numbers: Numbers, kind: str | None, name: str) -> Reading:
    """The surest reading. Those that it passes over are named, unless the user has ruled them out."""
    chosen, *others = _readings(numbers, kind)
    if chosen.kind == "counts":
        raise InputError(
            f"{name} could be counts or a ket: {chosen.reason}. For a ket, give {_option('ket')}; {COUNTS_ARE_NOT_READ}"
        )
    if chosen.kind == EITHER_PAULI_KIND:
        raise InputError(
            f"{name} is a channel, because {chosen.reason}, but its numbers are plainly neither a process matrix "
            f"nor a transfer matrix; give {_option('chi')}, or likewise ptm"
        )
    for other in others:
        if other.kind is None or other.kind in (chosen.kind, EITHER_PAULI_KIND):
            continue
        if kind and other.sureness == Sureness.DECLARED:
            notify(f"{name} is read as {KINDS[kind]}, as you say, not as {KINDS[other.kind]}, though {other.reason}")
        elif not kind and other.sureness == Sureness.SUGGESTED and (not chosen.kind or chosen.kind == "chi"):
            taken = KINDS[chosen.kind] if chosen.kind else "a state"
            notify(
                f"{name} is read as {taken}, but could be {KINDS[other.kind]}; if so, give {_option(other.kind)}", name
            )
    return chosen


def _in_usual_order(values: np.ndarray, order: tuple[int, ...]) -> np.ndarray:
    if not order:
        return values
    rows = np.argsort(order)
    return values[np.ix_(*(rows if size == len(rows) else np.arange(size) for size in values.shape))]


def _is_reordered(declared: Declaration) -> bool:
    return list(declared.order) != sorted(declared.order)


def _as_declared(numbers: Numbers, kind: str | None, dims: Any, name: str) -> Numbers:
    """With the file's dims and order of the basis, unless they are those of another kind."""
    declared = numbers.declared
    if declared is None or not (declared.kind in (None, kind) or {declared.kind, kind} == PAULI_KINDS):
        return numbers
    if declared.dims:
        numbers = numbers._replace(dims=declared.dims)
        if dims is None and kind not in CHANNELS:
            notify(f"{name} is read with dims {format_dims(declared.dims)}, because {declared.reason}", name)
    if _is_reordered(declared):
        numbers = numbers._replace(values=_in_usual_order(numbers.values, declared.order), digits=None)
        notify(f"{name} is put into the usual order of the basis, because {declared.reason}", name)
    return numbers


def marks_of(numbers: Numbers, kind: str | None) -> dict[str, Any]:
    """What identifies a reading, as JSON. It is empty for the default, so that stored scans go on."""
    marks: dict[str, Any] = {"as": kind} if kind else {}
    declared = numbers.declared
    if declared and declared.kind not in (None, "state", "ket"):
        marks["declared"] = [declared.kind, declared.from_qutip]
    if declared and _is_reordered(declared):
        marks["order"] = [int(place) for place in declared.order]
    return marks


def _as_density_matrix(numbers: Numbers, name: str) -> Numbers:
    vector = np.squeeze(numbers.values)
    if vector.ndim != 1:
        return numbers
    matrix = folded(vector)
    if matrix is None:
        raise InputError(f"{name} is a vector, and no flattened density matrix; for a ket, give {_option('ket')}")
    return numbers._replace(values=matrix)


def _as_ket(numbers: Numbers, name: str) -> Numbers:
    vector = np.squeeze(numbers.values)
    if vector.ndim != 1:
        raise InputError(f"{name} has shape {numbers.values.shape}, but to be a ket it must be a vector")
    return numbers._replace(values=vector)


def interpret(numbers: Numbers, kind: str | None, dims: Any, name: str) -> tuple[Numbers, str | None]:
    """The numbers of a density matrix or a ket in the computational basis, and the kind that they were."""
    reading = choose(numbers, kind, name)
    numbers = _as_declared(numbers, reading.kind, dims, name)
    if reading.kind is None:
        return numbers, None
    if numbers.values.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {numbers.values.dtype.name} values")
    if not np.isfinite(numbers.values).all():
        raise NotAState(f"{name} has a NaN or infinite entry", Fault.NOT_FINITE)
    if reading.kind == "state":
        return _as_density_matrix(numbers, name), "state"
    if reading.kind == "ket":
        return _as_ket(numbers, name), "ket"
    because = f"because {reading.reason}" if reading.reason else ""
    if reading.kind in CHANNELS:
        return channel_state(reading.kind, numbers, dims, name, because), reading.kind
    converted = from_bell_basis(numbers, name)
    notify(f"{name} is read in the Bell basis, {because or 'in the order Φ⁺, Ψ⁺, Φ⁻, Ψ⁻'}", name)
    return converted, reading.kind
