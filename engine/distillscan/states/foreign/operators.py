"""Gates, Hamiltonians and other operators, which are neither states nor channels."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ..faults import Fault, NotAState
from ..state import dagger, notify
from .libraries import classes_from, is_channel, is_qiskit_matrix, is_qobj


def _title(operator: Any) -> str:
    if is_qobj(operator):
        return "QuTiP's Qobj"
    public = (name for name in classes_from("qiskit", operator) if not name.startswith("_"))
    return f"Qiskit's {next(public, 'object')}"


def _as_channel(operator: Any) -> str:
    return "qutip.to_super(…)" if is_qobj(operator) else "qiskit.quantum_info.Choi(…)"


def _remedy(operator: Any) -> str:
    return f"give the state that it prepares, or for a gate's channel {_as_channel(operator)}"


def refuse_by_class(thing: Any) -> None:
    """For the objects of Qiskit and QuTiP that never hold a density matrix."""
    if "QobjEvo" in classes_from("qutip", thing):
        raise InputError(
            "QuTiP's QobjEvo depends on time, and is no state or channel; give its value at one time, "
            "the state that it leads to, or its qutip.propagator(…) as a superoperator"
        )
    classes = classes_from("qiskit", thing)
    if "StabilizerState" in classes:
        raise InputError("Qiskit's StabilizerState holds no amplitudes; give Statevector(state.clifford.to_circuit())")
    if classes and not is_qiskit_matrix(thing):
        raise InputError(f"{_title(thing)} is no state or channel; {_remedy(thing)}")


def refuse_gate(operator: Any, matrix: np.ndarray) -> None:
    """The identity alone is both a gate and a multiple of a state."""
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(
            f"{_title(operator)} is here an operator from {columns} to {rows} levels, and no state or channel; "
            f"{_remedy(operator)}"
        )
    identity = np.eye(rows)
    if rows == 1 or not np.allclose(np.linalg.norm(matrix, axis=0), 1):
        return
    if np.allclose(matrix, identity):
        notify(f"the identity is read as white noise; for the identity gate's channel give {_as_channel(operator)}")
    elif np.allclose(dagger(matrix) @ matrix, identity, atol=1e-6):
        raise InputError(f"{_title(operator)} is here a unitary gate, and no state or channel; {_remedy(operator)}")


@contextlib.contextmanager
def naming_its_kind(thing: Any) -> Iterator[None]:
    """Where an operator or a map turns out to give no state, say what else it may be."""
    try:
        yield
    except NotAState as error:
        if is_channel(thing) and error.fault in (Fault.NOT_POSITIVE, Fault.NOT_HERMITIAN):
            message = f"this map is not completely positive: as its Choi state, {error}"
            raise NotAState(message, error.fault, error.size) from None
        if is_qiskit_matrix(thing) or (is_qobj(thing) and thing.isoper):
            hint = f"If {_title(thing)} is here a Hamiltonian or another operator, {_remedy(thing)}"
            raise NotAState(f"{error}. {hint}", error.fault, error.size) from None
        raise
