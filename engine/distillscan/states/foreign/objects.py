"""The numbers and dims within other packages' objects, which are known by their attributes alone."""

import math
import numbers
from typing import Any

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers
from ..dims import format_dims, require_order
from ..kinds import CHANNELS, KINDS
from ..state import notify
from .channels import choi_state
from .libraries import classes_from, is_channel, is_qiskit_matrix, is_qiskit_state, is_qobj, is_qobj_list
from .operators import refuse_by_class, refuse_gate


def is_qiskit(rho: Any) -> bool:
    return is_qiskit_state(rho) or bool(classes_from("qiskit", rho))


def _are_levels(dims: Any) -> bool:
    return isinstance(dims, list | tuple) and all(isinstance(levels, numbers.Integral) for levels in dims)


def _misfit(own: Any, size: int, name: str) -> InputError:
    return InputError(
        f"{name} has {size} levels, which its own dims {brief(own)} do not fit, as in a restricted space or a direct "
        "sum; give the state in the full product space of its parties"
    )


def _places(space: Any) -> tuple[np.ndarray, int]:
    """Where the basis of one of QuTiP's spaces lies in the full product space, and the size of that."""
    if hasattr(space, "idx2state"):  # it has few excitations
        occupations = np.array([space.idx2state[index] for index in range(space.size)])
        return np.ravel_multi_index(tuple(occupations.T), space.dims), math.prod(space.dims)
    if "Compound" not in classes_from("qutip", space):
        return np.arange(space.size), space.size
    places = np.zeros(1, int)
    size = 1
    for factor in space.spaces:
        inner, levels = _places(factor)
        places = np.add.outer(places * levels, inner).ravel()
        size *= levels
    return places, size


def _in_full_space(rho: Any, values: np.ndarray, own: list[int], name: str) -> np.ndarray:
    """An excitation-restricted state, with zeros for the occupations that it leaves out."""
    require_order(math.prod(own), f"the full space of {name}")
    spaces = getattr(rho, "_dims", None)  # the public dims do not say which occupations are kept
    if spaces is None:
        raise _misfit(own, len(values), name)
    if rho.isoperket:
        spaces = spaces[0].oper
    places, size = _places(spaces[0])
    if (len(places), size) != (len(values), math.prod(own)) or not (rho.isket or spaces[0] == spaces[1]):
        raise _misfit(own, len(values), name)
    notify(f"{name} is excitation-restricted: read in the full space, with dims {format_dims(own)}", name)
    columns = np.zeros(1, int) if rho.isket else places
    full = np.zeros((size, 1 if rho.isket else size), complex)
    full[np.ix_(places, columns)] = values
    return full


def _qutip(rho: Any, name: str, dims: Any) -> Numbers:
    if rho.isbra or rho.isoperbra:
        rho = rho.dag()
    values = rho.full()
    own = rho.dims[0]
    if rho.isoperket:  # an operator, column by column
        if len(own) != 2 or not all(map(_are_levels, own)):
            raise _misfit(own, len(values), name)
        own, columns = own
        width = math.isqrt(len(values)) if own == columns else math.prod(columns)
        values = values.reshape(width, -1).T
    elif rho.isoper:
        refuse_gate(rho, values)
    if not _are_levels(own):
        if dims is None:
            raise _misfit(own, len(values), name)
        return Numbers(values)
    if math.prod(own) != len(values):
        values = _in_full_space(rho, values, own, name)
    return Numbers(values, dims=tuple(own))


def _qiskit_matrix(operator: Any, name: str) -> Numbers:
    require_order(max(operator.dim), name)
    matrix = np.asarray(operator)
    refuse_gate(operator, matrix)
    own = tuple(operator.output_dims()[::-1])
    halves = any(math.prod(own[:count]) ** 2 == len(matrix) for count in range(len(own)))
    if halves and len(own) > 2:  # Qiskit makes up qubits where it is given no dims, so these are read as d × d
        return Numbers(matrix)
    return Numbers(matrix, dims=own)


def _require_fit(own: Any, shape: tuple[int, ...], name: str) -> None:
    """For an object of any package. Some call an array's shape its dims."""
    if not _are_levels(own) or len(own) < 2 or len(shape) not in (1, 2) or tuple(own) == shape[:1] * 2 == shape:
        return
    if math.prod(own) != max(shape):
        raise _misfit(own, max(shape), name)


def _number(entry: Any, name: str) -> complex:
    try:
        if isinstance(entry, str | bytes):
            raise TypeError
        return complex(entry)
    except (TypeError, ValueError, OverflowError):
        hint = "; give its symbols values first" if getattr(entry, "free_symbols", None) else ""
        raise InputError(f"{name} must hold numbers, not {brief(entry)}{hint}") from None


def _is_exact(entry: Any) -> bool:
    if hasattr(entry, "atoms"):  # SymPy
        return not any(atom.is_Float for atom in entry.atoms())
    return isinstance(entry, numbers.Rational)


def numbers_in(rho: Any, name: str, dims: Any = None) -> Numbers:
    """`dims` are those that the user gave, which settle what the object's own leave open."""
    if type(rho) is np.ndarray:
        return _array(rho, name)
    if is_channel(rho):
        return choi_state(rho, name, dims)
    if is_qobj(rho):
        return _qutip(rho, name, dims)
    if is_qiskit_matrix(rho):
        return _qiskit_matrix(rho, name)
    if is_qiskit_state(rho):  # it lists its rightmost party first
        own = tuple(rho.dims()[::-1])
        given = Numbers(np.asarray(rho.data), dims=own)
    else:
        refuse_by_class(rho)
        own = getattr(rho, "dims", ())
        given = _array(rho, name)
    if dims is None:
        _require_fit(own, given.values.shape, name)
    return given


def numbers_of_kind(rho: Any, name: str, dims: Any, kind: str | None) -> tuple[Numbers, str | None]:
    """And the kind that those numbers still are. A channel's object gives its Choi state, whatever its form."""
    if kind == "kraus" and is_qobj_list(rho):
        return _array([operator.full() for operator in rho], name), kind
    if kind in CHANNELS and is_qobj(rho) and rho.isoper:
        return Numbers(rho.full()), kind
    if kind and is_channel(rho):
        if kind not in CHANNELS:
            raise InputError(f"{name} is a channel, and cannot be read as {KINDS[kind]}; leave out kind")
        return numbers_in(rho, name, dims), None
    return numbers_in(rho, name, dims), kind


def _array(rho: Any, name: str) -> Numbers:
    if hasattr(rho, "toarray"):
        require_order(max(rho.shape), name)
        return Numbers(rho.toarray())
    try:
        if hasattr(rho, "rows") and hasattr(rho, "tolist"):  # SymPy, mpmath
            rho = rho.tolist()
        array = np.asarray(rho)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a rectangular array of numbers") from None
    if array.dtype.kind != "O":
        return Numbers(array)
    values = np.reshape([_number(entry, name) for entry in array.flat], array.shape)
    return Numbers(values, short=all(map(_is_exact, array.flat)))
