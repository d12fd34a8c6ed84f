"""From an array of a known kind to the density matrix that it stands for.

Libraries lay a channel's array out in different ways. Each way is a `Convention`, and the first under which the map
preserves the trace is taken. Stacking by rows in place of columns conjugates the Choi state, and another order of
the qubits is a local unitary. Neither changes a verdict, so they need no convention.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Numbers
from .dims import format_dims, parse_dims, require_order
from .folding import ROUNDED, is_positive
from .foreign import choi as representations
from .foreign.channels import announced_choi_state, rounding_slack
from .foreign.choi import Choi
from .kinds import KINDS
from .precision import TOLERATED_DEFECT
from .state import EPSILON, notify

BELL_KETS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [1, 0, 0, -1], [0, 1, -1, 0]])  # times √2, as in BELL_STATES


class Convention(NamedTuple):
    choi: Choi
    words: str = ""  # how it differs from the usual one


def _is_square_of_levels(size: int) -> bool:
    return size >= 4 and math.isqrt(size) ** 2 == size


def fits(kind: str, shape: tuple[int, ...]) -> bool:
    """Whether one array of this kind, which is a channel's or "bell-basis", can have this shape."""
    if kind == "kraus":
        return len(shape) in (2, 3) and min(shape[-2:]) >= 2 and all(shape)
    if len(shape) != 2:
        return False
    if kind == "superoperator":
        return all(map(_is_square_of_levels, shape))
    if kind == "bell-basis":
        return shape == (4, 4)
    if kind == "choi":
        return shape[0] == shape[1] >= 4
    return shape[0] == shape[1] and _is_square_of_levels(shape[0]) and shape[0].bit_count() == 1


def _require_fit(kind: str, values: np.ndarray, name: str) -> None:
    needs = {
        "kraus": "the shape (operators, output, input)",
        "superoperator": "output² rows and input² columns",
        "bell-basis": "4 rows and 4 columns",
        "choi": "a square matrix of 4 rows or more",
    }
    if not fits(kind, values.shape):
        needed = needs.get(kind, "4ⁿ rows and columns, for n qubits")
        raise InputError(f"{name} has shape {values.shape}, but to be {KINDS[kind]} it needs {needed}")


def _swapped(choi: Choi) -> Choi:
    """With the second party as the input."""
    tensor = choi.matrix.reshape(2 * (choi.inputs, choi.outputs))
    matrix = tensor.transpose(1, 0, 3, 2).reshape(choi.matrix.shape)
    return choi._replace(matrix=matrix, inputs=choi.outputs, outputs=choi.inputs)


def _relabelled(choi: Choi) -> Choi:
    """The same matrix, split the other way."""
    return choi._replace(inputs=choi.outputs, outputs=choi.inputs)


def _scaled(choi: Choi, factor: float) -> Choi:
    return choi._replace(matrix=choi.matrix * factor, error=choi.error * factor)


def _with_trace_of_j(choi: Choi, factors: tuple[float, ...]) -> Choi:
    """By the first of these factors, largest first, with which the map does not raise the trace."""
    trace = np.trace(choi.matrix).real
    fitting = (factor for factor in factors if factor * trace <= choi.inputs * (1 + 5 * ROUNDED))
    return _scaled(choi, next(fitting, factors[-1]))


def _with_printed_error(choi: Choi, numbers: Numbers, gain: float = 1.0) -> Choi:
    """The error of the numbers grows by `gain`."""
    error = numbers.error
    if numbers.values.dtype == np.float16:
        error += float(np.finfo(np.float16).eps * np.linalg.norm(numbers.values.astype(float)))
    choi = choi._replace(error=max(choi.error, gain * error), single=choi.single or numbers.single)
    if numbers.short or error > TOLERATED_DEFECT:
        return choi._replace(short=numbers.short)
    return choi


def _choi_conventions(numbers: Numbers, sizes: tuple[int, ...], name: str) -> list[Convention]:
    order = len(numbers.values)
    if not sizes and not _is_square_of_levels(order):
        raise InputError(f"{name} is a Choi matrix of {order} rows: give its dims (--dims) as input x output")
    inputs, outputs = sizes or 2 * (math.isqrt(order),)
    if inputs * outputs != order:
        raise InputError(f"dims {format_dims(sizes)} need {inputs * outputs} levels, but {name} has {order}")
    usual = _with_printed_error(representations.from_matrix(numbers.values, inputs, outputs), numbers)
    output_first = "with the output first, as in Cirq"
    ways = [(usual, ""), (_swapped(usual), output_first)]
    if inputs != outputs:
        ways += [(_swapped(_relabelled(usual)), output_first), (_relabelled(usual), "with the dims the other way")]
    return [Convention(_with_trace_of_j(choi, (choi.inputs, 1)), words) for choi, words in ways]


def _superoperator_conventions(numbers: Numbers) -> list[Convention]:
    outputs, inputs = map(math.isqrt, numbers.values.shape)
    usual = _with_printed_error(representations.from_superoperator(numbers.values, inputs, outputs), numbers)
    if inputs == outputs:
        return [Convention(usual)]
    return [Convention(usual), Convention(_relabelled(usual), "with the sizes exchanged, as by QuTiP's kraus_to_super")]


def _pauli_conventions(kind: str, numbers: Numbers) -> list[Convention]:
    levels = math.isqrt(len(numbers.values))
    from_qutip = bool(numbers.declared and numbers.declared.from_qutip)
    if kind == "ptm":
        usual = _with_printed_error(representations.from_pauli_transfer(numbers.values, levels, from_qutip), numbers)
        return [Convention(usual), Convention(_swapped(usual), "transposed")]
    usual = _with_printed_error(representations.from_chi(numbers.values, levels, from_qutip), numbers)
    usual = _with_trace_of_j(usual, (levels, 1, 1 / levels))  # the textbooks', Qiskit's and QuTiP's
    return [Convention(usual), Convention(_swapped(usual), "with the opposite sign of Y, as in QuTiP")]


def _kraus_conventions(numbers: Numbers, name: str) -> list[Convention]:
    values = numbers.values
    ways = [(values.reshape(-1, *values.shape[-2:]), "")]
    if values.ndim == 3 and len(values) > 1:
        ways.append((np.moveaxis(values, -1, 0), "with the operators along the last axis, as in MATLAB"))
        if values.shape[0] == values.shape[1] != values.shape[2]:
            ways.reverse()  # square operators are the likelier
    gain = 2 * float(np.linalg.norm(values.astype(complex))) + numbers.error
    require_order(ways[0][0][0].size, f"the Choi state of {name}")
    conventions: list[Convention] = []
    for operators, words in ways:
        if not conventions or operators[0].size <= 4 * ways[0][0][0].size:
            choi = _with_printed_error(representations.from_kraus(operators, operators), numbers, gain)
            is_exact = choi.short and choi.preserves_trace(TOLERATED_DEFECT)  # any operators give a positive J
            conventions.append(Convention(choi._replace(short=is_exact), words))
    return conventions


def _conventions(kind: str, numbers: Numbers, sizes: tuple[int, ...], name: str) -> list[Convention]:
    if kind == "kraus":
        return _kraus_conventions(numbers, name)
    require_order(math.isqrt(numbers.values.size), f"the Choi state of {name}")
    if kind == "choi":
        return _choi_conventions(numbers, sizes, name)
    if kind == "superoperator":
        return _superoperator_conventions(numbers)
    return _pauli_conventions(kind, numbers)


def _preserves_trace(choi: Choi) -> bool:
    return choi.preserves_trace(min(rounding_slack(choi), 0.25))


def is_channel_as(kind: str, numbers: Numbers) -> bool:
    """Whether the numbers, in the kind's likeliest convention, are a positive map that preserves the trace."""
    if not fits(kind, numbers.values.shape) or not np.isfinite(numbers.values).all():
        return False
    try:
        choi = _conventions(kind, numbers, (), "it")[0].choi
    except InputError:  # too large
        return False
    return _preserves_trace(choi) and is_positive(choi.matrix, ROUNDED)


def _transposed_spectrum(choi: Choi) -> np.ndarray:
    tensor = choi.matrix.reshape(2 * (choi.inputs, choi.outputs))
    return np.linalg.eigvalsh(tensor.transpose(0, 3, 2, 1).reshape(choi.matrix.shape) / choi.inputs)


def _differ(first: Choi, second: Choi) -> bool:
    """In a way that can change a verdict."""
    if first.matrix.shape != second.matrix.shape:
        return True
    return not np.allclose(_transposed_spectrum(first), _transposed_spectrum(second), atol=1e-6)


def _meant(conventions: list[Convention], sizes: tuple[int, ...], name: str) -> Convention:
    fitting = [way for way in conventions if not sizes or sorted(sizes) == sorted((way.choi.inputs, way.choi.outputs))]
    if not fitting:
        usual = conventions[0].choi
        raise InputError(
            f"{name} maps {usual.inputs} levels to {usual.outputs}, which dims {format_dims(sizes)} do not fit"
        )
    preserving = [way for way in fitting if _preserves_trace(way.choi)]
    if not preserving:  # as after a measurement, which leaves it nearly preserved
        preserving = [way for way in fitting if way.choi.preserves_trace(2 * ROUNDED)]
    meant, *others = preserving or fitting
    for other in others:
        if _differ(meant.choi, other.choi):
            doubt = "also preserves the trace" if preserving else "could also be meant"
            how = other.words or "with the operators along the first axis"
            notify(f"{name} {doubt} {how}, which is another channel; if it is that one, reorder its axes", name)
            break
    return meant


def _sizes(numbers: Numbers, dims: Any, kind: str) -> tuple[int, ...]:
    """The levels of the input and the output, if they were given or declared."""
    if dims is None:
        return numbers.dims if kind == "choi" and len(numbers.dims) == 2 else ()
    sizes = parse_dims(dims)
    if len(sizes) != 2:
        raise InputError(f"a channel's dims are input x output, however many qubits each has, not {format_dims(sizes)}")
    return sizes


def channel_state(kind: str, numbers: Numbers, dims: Any, name: str, because: str = "") -> Numbers:
    """The Choi state, with its own dims (input, output). `because` is for the notice."""
    _require_fit(kind, numbers.values, name)
    sizes = _sizes(numbers, dims, kind)
    meant = _meant(_conventions(kind, numbers, sizes, name), sizes, name)
    what = ", ".join(filter(None, [KINDS[kind], meant.words, because]))
    return announced_choi_state(meant.choi, name, what, name)


def from_bell_basis(numbers: Numbers, name: str) -> Numbers:
    """The change of basis is unitary, so the error keeps its size."""
    _require_fit("bell-basis", numbers.values, name)
    own = _with_printed_error(representations.from_matrix(numbers.values, 2, 2), numbers)
    values = BELL_KETS.T @ own.matrix.astype(complex) @ BELL_KETS / 2
    error = own.error + 4 * EPSILON * float(np.linalg.norm(values))
    return Numbers(values, error, own.short, single=own.single, dims=(2, 2))
