"""Which kind of object another package has made. None of those packages is imported."""

from typing import Any


def classes_from(package: str, thing: Any) -> list[str]:
    """The names of its class and base classes that this package defines, the most specific first."""
    return [kind.__name__ for kind in type(thing).__mro__ if str(kind.__module__).partition(".")[0] == package]


def is_qobj(thing: Any) -> bool:
    return hasattr(thing, "full") and hasattr(thing, "isket")


def is_callable_operator(thing: Any) -> bool:
    """The operators and channels of these packages can be called, but are no functions of parameters."""
    return is_qobj(thing) or any(classes_from(package, thing) for package in ("qiskit", "qiskit_aer", "cirq"))


def is_qobj_list(thing: Any) -> bool:
    """QuTiP's Kraus and Stinespring representations are plain sequences of operators."""
    return isinstance(thing, list | tuple) and len(thing) > 0 and all(map(is_qobj, thing))


def is_qiskit_state(thing: Any) -> bool:
    return callable(getattr(thing, "dims", None)) and hasattr(thing, "data")


def is_qiskit_matrix(thing: Any) -> bool:
    """Whether it is one of the operators that can hold a density matrix too."""
    return not {"Operator", "SparsePauliOp", "ScalarOp"}.isdisjoint(classes_from("qiskit", thing))


def is_cirq_operation(thing: Any) -> bool:
    """Cirq's channels are gates, like its unitaries."""
    return not {"Gate", "Operation", "Moment", "AbstractCircuit"}.isdisjoint(classes_from("cirq", thing))


def is_channel(thing: Any) -> bool:
    if is_qobj(thing):
        return bool(thing.issuper)
    if is_cirq_operation(thing):
        return True
    if is_qobj_list(thing) or hasattr(thing, "to_quantumchannel") or hasattr(thing, "to_channel"):
        return True
    return not {"QuantumChannel", "PauliLindbladMap"}.isdisjoint(classes_from("qiskit", thing))
