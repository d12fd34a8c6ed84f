"""What the words around a printed matrix say about it, as QuTiP, Qiskit and QuantumOptics.jl print them."""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers
from ..dims import format_dims, parse_dims
from ..kinds import KINDS, Declaration

QISKIT_KINDS = {
    "Choi": "choi",
    "SuperOp": "superoperator",
    "PTM": "ptm",
    "Chi": "chi",
    "Kraus": "kraus",
    "Stinespring": "kraus",
}
_SUPERREPS = {"super": "superoperator", "choi": "choi", "chi": "chi", "pauli": "ptm"}
_TITLES = {
    "choi": "choi(?: matrix)?",
    "superoperator": "super-?operator(?: matrix)?",
    "ptm": "ptm|pauli transfer matrix",
    "chi": "(?:chi|χ)[ -](?:process )?matrix|process matrix \\(?(?:chi|χ)",
    "bell-basis": "(?:(?:density matrix|rho|state) )?(?:in (?:the )?)?bell[ -]basis|basis ?[:=] ?bell",
}
_LIST = r"\[([0-9, ]{1,60})\]"
_QUTIP = re.compile(r"Quantum object: .*")
_QUANTUM_OPTICS = re.compile(r"(?:Operator|Ket)\(dim=[0-9x]+\)\s+basis: *\[(.*⊗.*)\]")


def _levels(sizes: str) -> int:
    return math.prod(int(size) for size in re.findall("[0-9]{1,6}", sizes))


def _field(heading: str, name: str) -> str:
    match = re.search(rf"\b{name} ?= ?'?([\w-]+)", heading)
    return match[1] if match else ""


def qutip_heading(before: str) -> str:
    """The last one in the text before a matrix."""
    headings = _QUTIP.findall(before)
    return headings[-1] if headings else ""


def qutip_width(heading: str) -> int | None:
    """Of a superoperator, which need not be square."""
    shape = re.search(r"shape ?= ?[(\[][0-9]+, ?([0-9]{1,9})", heading)
    return int(shape[1]) if shape and _field(heading, "type") == "super" else None


def with_qutip_heading(numbers: Numbers, heading: str) -> Numbers:
    kind = _field(heading, "type")
    lists = re.findall(_LIST, heading.partition("shape")[0])
    if kind in ("operator-ket", "operator-bra"):
        raise InputError(f"its heading says type='{kind}'; print the matrix, qutip.vector_to_operator(…)")
    if kind != "super":
        return numbers
    superrep = _field(heading, "superrep") or "super"
    if superrep not in _SUPERREPS:
        raise InputError(f"its heading says superrep={brief(superrep)}, which is no known form of a channel")
    sizes = set(map(_levels, lists))
    dims = 2 * tuple(sizes) if len(sizes) == 1 else ()  # QuTiP labels unequal sizes either way
    reason = "its heading says type='super'" + (f", superrep='{superrep}'" if superrep != "super" else "")
    return numbers._replace(declared=Declaration(reason, _SUPERREPS[superrep], dims, from_qutip=True))


def with_qiskit_class(numbers: Numbers, name: str, after: str, count: int) -> Numbers:
    """The rows of all `count` matrices stand below each other in `numbers`."""
    stated = re.search(r"input_dims=\(([0-9, ]+)\),\s*output_dims=\(([0-9, ]+)\)", after)
    dims = (_levels(stated[1]), _levels(stated[2])) if stated else ()
    values = numbers.values
    height, width = values.shape
    if name == "Stinespring":
        if not dims or not dims[1] or height % dims[1]:
            raise InputError("its Stinespring(…) has no output_dims that fit its rows")
        values = values.reshape(dims[1], -1, width).swapaxes(0, 1)
    elif name == "Kraus":
        values = values.reshape(count, -1, width)
    declared = Declaration(f"it is printed as Qiskit's {name}(…)", QISKIT_KINDS[name], dims)
    digits = numbers.digits if values.ndim == 2 else None
    return numbers._replace(values=values, digits=digits, declared=declared)


def _quantum_optics_levels(basis: str) -> int:
    if spin := re.fullmatch(r"Spin\(([0-9]{1,4}(?:/2)?)\)", basis):
        return int(2 * Fraction(spin[1])) + 1
    if fock := re.fullmatch(r"Fock\(cutoff=([0-9]{1,4})(?:, offset=([0-9]{1,4}))?\)", basis):
        return int(fock[1]) - int(fock[2] or 0) + 1
    if counted := re.search(r"\b(?:N=|shape=\[)([0-9]{1,4})[\])]", basis):
        return int(counted[1])
    raise InputError(
        f"its heading has the basis {brief(basis)}, whose size is not known; save the bare matrix, and give "
        "its dims in reverse (--dims), since QuantumOptics.jl puts its first subsystem last"
    )


def _first_party_fastest(dims: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(int, np.arange(math.prod(dims)).reshape(dims).ravel(order="F")))


def for_given_dims(numbers: Numbers, dims: Any) -> Numbers:
    """A user who gives the dims in reverse has allowed for a file that puts its first party last."""
    declared = numbers.declared
    if dims is None or declared is None or declared.kind or not declared.order or not declared.dims:
        return numbers
    stored = declared.dims[::-1]
    if parse_dims(dims) == stored != declared.dims and declared.order == _first_party_fastest(declared.dims):
        return numbers._replace(declared=declared._replace(dims=stored, order=()))
    return numbers


def _quantum_optics(bases: str, levels: int) -> Declaration:
    """There the first subsystem's index runs fastest."""
    dims = tuple(_quantum_optics_levels(basis.strip()) for basis in bases.split("⊗"))
    if math.prod(dims) != levels:
        raise InputError(f"its heading gives the dims {format_dims(dims)}, but it has {levels} levels")
    reason = "its heading is that of QuantumOptics.jl, which puts its first subsystem last"
    return Declaration(reason, dims=dims, order=_first_party_fastest(dims))


def _titled_kind(text: str) -> Declaration | None:
    """Only a line that says nothing else counts: a remark may mention any kind."""
    for kind, title in _TITLES.items():
        match = re.search(rf"^[^\w\n]{{0,9}}({title})[^\w\n=]{{0,40}}$", text, re.I | re.M)
        if match:
            return Declaration(f"its title says {brief(match[1])}", kind)
    return None


def with_title(numbers: Numbers, text: str) -> Numbers:
    """With what the beginning of a file says about its table."""
    head = text[:2000]
    heading = qutip_heading(head)
    labelled = numbers.declared
    if heading and not labelled:
        return with_qutip_heading(numbers, heading)
    quantum_optics = _QUANTUM_OPTICS.search(head)
    if quantum_optics and not labelled:
        return numbers._replace(declared=_quantum_optics(quantum_optics[1], len(numbers.values)))
    titled = _titled_kind(head)
    if titled is None:
        return numbers
    if labelled is None:
        return numbers._replace(declared=titled)
    fitting = {None: ("choi", "superoperator"), "chi": ("chi", "ptm")}.get(labelled.kind, (labelled.kind,))
    if titled.kind not in fitting:
        raise InputError(f"{titled.reason}, which means {KINDS[titled.kind or '']}, but {labelled.reason}")
    dims = () if titled.kind == "superoperator" else labelled.dims
    return numbers._replace(declared=labelled._replace(reason=titled.reason, kind=titled.kind, dims=dims))
