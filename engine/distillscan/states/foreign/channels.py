"""The channels of Qiskit, QuTiP and Cirq, as their Choi states."""

import math
import sys
from typing import Any

import numpy as np

from ...errors import InputError
from ..arrays import Numbers
from ..dims import parse_dims, require_order
from ..folding import is_positive
from ..precision import SINGLE_ERROR, visible_rounding
from ..state import notify
from . import choi as representations
from .choi import Choi
from .libraries import classes_from, is_cirq_operation, is_qobj, is_qobj_list

TOLERANCE = 1e-6  # for telling kinds of map apart; no proof rests on it


def _require_size(inputs: int, outputs: int) -> None:
    require_order(inputs * outputs, f"the Choi state of a channel from {inputs} to {outputs} levels")


def _pauli_lindblad(channel: Any) -> Choi:
    levels = 2**channel.num_qubits
    _require_size(levels, levels)
    rates = []
    for letters, qubits, rate in channel.to_sparse_list():
        on_qubit = dict(zip(qubits, letters, strict=True))
        string = "".join(on_qubit.get(qubit, "I") for qubit in reversed(range(channel.num_qubits)))
        rates.append((string, rate))
    return representations.from_pauli_rates(rates, levels)


def _qiskit(channel: Any) -> Choi:
    if hasattr(channel, "to_quantumchannel"):
        channel = channel.to_quantumchannel()
    elif hasattr(channel, "to_channel"):
        channel = channel.to_channel()
    classes = classes_from("qiskit", channel)
    if "PauliLindbladMap" in classes:
        return _pauli_lindblad(channel)
    if {"Choi", "SuperOp", "PTM", "Chi", "Kraus", "Stinespring"}.isdisjoint(classes):
        raise InputError(f"{type(channel).__name__} is no known form of a channel; give its Choi matrix, with dims")
    inputs, outputs = map(int, channel.dim)
    _require_size(inputs, outputs)
    if "Choi" in classes:
        return representations.from_matrix(channel.data, inputs, outputs)
    if "SuperOp" in classes:
        return representations.from_superoperator(channel.data, inputs, outputs)
    if "PTM" in classes:
        return representations.from_pauli_transfer(channel.data, inputs)
    if "Chi" in classes:
        return representations.from_chi(channel.data, inputs)
    if isinstance(channel.data, tuple):
        left, right = channel.data
    else:
        left = right = channel.data
    if "Kraus" in classes:
        return representations.from_kraus(np.array(left), np.array(right))
    return representations.from_stinespring(left, right, outputs)


def rounding_slack(choi: Choi) -> float:
    """How far its rounding may take a channel from being positive and preserving the trace."""
    relative = SINGLE_ERROR if choi.single else TOLERANCE
    return math.sqrt(choi.outputs) * (choi.error + relative * float(np.linalg.norm(choi.matrix)))


def _meant_by_qutip(labelled: Choi, dims: Any) -> Choi:
    """Between unequal sizes QuTiP's labels cannot be trusted, so the reading that preserves the trace is taken.

    Its `kraus_to_choi` and `kraus_to_super` label the input as the output; `sprepost` and `to_choi` do not.
    At most one reading preserves the trace, since the trace of J is then the input's levels.
    """
    inputs = labelled.inputs
    outputs = labelled.outputs
    if inputs == outputs or not np.isfinite(labelled.matrix).all():
        return labelled
    readings = [labelled, labelled._replace(inputs=outputs, outputs=inputs)]
    for reading in readings:
        if reading.preserves_trace(rounding_slack(reading)):
            return reading
    for reading in readings:
        if dims is not None and parse_dims(dims) == (reading.inputs, reading.outputs):
            return reading
    raise InputError(
        f"this Qobj could map {inputs} levels to {outputs}, or {outputs} to {inputs}: QuTiP's functions label the two "
        "either way, and its trace does not tell; "
        f"give dims as (input, output): {inputs}x{outputs} or {outputs}x{inputs}"
    )


def _qutip_sizes(channel: Any) -> tuple[int, int]:
    """The levels of its input and output, as they are labelled."""
    try:
        (first, second), (third, fourth) = ([int(math.prod(part)) for part in side] for side in channel.dims)
    except (TypeError, ValueError):
        raise InputError(
            f"this superoperator's dims {channel.dims} are not one input and one output; "
            "join channels with qutip.super_tensor"
        ) from None
    if channel.shape != (first * second, third * fourth):
        raise InputError(
            f"this superoperator's dims {channel.dims} do not fit its shape {channel.shape}, as in an "
            "excitation-restricted space; build it in the full space"
        )
    if channel.superrep in ("choi", "chi") and (first, second) == (third, fourth):
        return first, second
    if channel.superrep not in ("choi", "chi") and (first, third) == (second, fourth):
        return third, first
    raise InputError(f"this superoperator, with dims {channel.dims}, does not map square matrices to square matrices")


def _qutip(channel: Any, dims: Any) -> Choi:
    inputs, outputs = _qutip_sizes(channel)
    _require_size(inputs, outputs)
    if channel.superrep == "choi":
        return _meant_by_qutip(representations.from_matrix(channel.full(), inputs, outputs), dims)
    if channel.superrep == "super":
        return _meant_by_qutip(representations.from_superoperator(channel.full(), inputs, outputs), dims)
    on_qubits = inputs == outputs and inputs.bit_count() == 1
    if channel.superrep == "chi" and on_qubits:  # its trace is that of J times the levels
        choi = representations.from_chi(channel.full(), inputs, conjugate=True)
        return choi._replace(matrix=choi.matrix / inputs, error=choi.error / inputs)
    if channel.superrep == "pauli" and on_qubits:
        return representations.from_pauli_transfer(channel.full(), inputs, conjugate=True)
    raise InputError(
        f"superrep {channel.superrep!r} from {inputs} to {outputs} levels is no known form of a channel; "
        "give it as 'super' or 'choi'"
    )


def _qutip_operators(operators: Any) -> Choi:
    """As `to_kraus` and `to_stinespring` return them. Only their preserving the trace tells them from other lists."""
    first = operators[0]
    if all(operator.isoper and operator.dims == first.dims for operator in operators):
        outputs, inputs = first.shape
        may_be_stinespring = len(operators) == 2 and outputs % inputs == 0
        _require_size(inputs, inputs if may_be_stinespring else outputs)
        matrices = np.array([operator.full() for operator in operators])
        readings = []
        if len(operators) == 2 and first.dims[0][: len(first.dims[1])] == first.dims[1]:
            readings.append(representations.from_stinespring(matrices[0], matrices[1], inputs))
        may_be_states = inputs == outputs and all(is_positive(matrix, TOLERANCE) for matrix in matrices)
        if not may_be_states and inputs == math.prod(first.dims[1]):
            readings.append(representations.from_kraus(matrices, matrices))
        for choi in readings:
            if choi.preserves_trace(rounding_slack(choi)):
                return choi
    raise InputError(
        "this list of Qobjs could be several states, or the Kraus operators of one map; "
        "give states to check_many, and a map as qutip.kraus_to_super(operators)"
    )


def _cirq(channel: Any) -> Choi:
    cirq = sys.modules["cirq"]  # it made the object, so it is loaded
    title = f"Cirq's {type(channel).__name__}"
    levels = math.prod(cirq.qid_shape(channel))
    _require_size(levels, levels)
    if cirq.has_unitary(channel) and not type(channel).__name__.endswith("Channel"):
        raise InputError(
            f"{title} is unitary, and no state or channel; give the state that it prepares, "
            'or for its channel cirq.kraus(…) with kind="kraus"'
        )
    operators = cirq.kraus(channel, None)
    if operators is None:
        raise InputError(f'{title} has no Kraus operators; give its superoperator, with kind="superoperator"')
    return representations.from_kraus(np.array(operators), np.array(operators))


def choi_state(channel: Any, name: str, dims: Any = None) -> Numbers:
    """J divided by the input's levels, with dims (input, output). `dims` are those that the user gave."""
    if is_qobj(channel):
        choi = _qutip(channel, dims)
    elif is_qobj_list(channel):
        choi = _qutip_operators(channel)
    elif is_cirq_operation(channel):
        choi = _cirq(channel)
    else:
        choi = _qiskit(channel)
    return announced_choi_state(choi, name, "a channel", f"this {type(channel).__name__}")


def announced_choi_state(choi: Choi, name: str, what: str, title: str) -> Numbers:
    """With a notice that `name` is `what`. A refusal calls it `title`."""
    if np.linalg.norm(choi.on_input()) < 1e-9 * np.linalg.norm(choi.matrix):
        raise InputError(
            f"{title} takes every trace to zero: it is a Liouvillian, not a channel; "
            "give its exponential at some time t, in QuTiP (t * L).expm()"
        )
    subject = name if name not in ("the matrix", "rho", "psi") else "the input"
    message = f"{subject} is {what}: read as its Choi state, with dims {choi.inputs}x{choi.outputs} (input, output)"
    if not choi.preserves_trace(rounding_slack(choi)):
        message += "; it does not preserve the trace, so that is the state when it succeeds"
    notify(message, subject)
    values = choi.matrix / choi.inputs
    error = choi.error / choi.inputs
    short = choi.short
    if error < 1e-12 and not choi.single and np.isfinite(values).all() and visible_rounding(values, False):
        short = True  # the channel's own numbers show no rounding, and the division adds none
    return Numbers(values, error, short, single=choi.single, dims=(choi.inputs, choi.outputs))


def pure_choi_state(numbers: Numbers) -> Numbers:
    """The ket of a Choi state, for a channel with one Kraus operator."""
    matrix = numbers.values
    if np.isfinite(matrix).all():
        weights, vectors = np.linalg.eigh(matrix)
        ket = vectors[:, -1]
        remainder = np.linalg.norm(matrix - weights[-1] * np.outer(ket, ket.conj()))
        if remainder < 1e-9 * weights[-1]:
            return numbers._replace(values=ket)
    raise InputError("this channel's Choi state is not pure, so it has no m-concurrence; see concurrence_bound")
