"""What an array can stand for, and what a file can say about its own."""

from typing import Any, NamedTuple

from ..errors import InputError
from ..names import choice

KINDS = {
    "state": "a density matrix",
    "ket": "a ket",
    "choi": "a channel's Choi matrix",
    "superoperator": "a channel's superoperator",
    "ptm": "a channel's Pauli transfer matrix",
    "chi": "a channel's χ matrix",
    "kraus": "a channel's Kraus operators",
    "bell-basis": "a density matrix in the Bell basis",
}
CHANNELS = ("choi", "superoperator", "ptm", "chi", "kraus")
BELL_STATES = ("Phi+", "Psi+", "Phi-", "Psi-")  # the order of an unlabelled matrix, and of Bell weights
COUNTS_ARE_NOT_READ = (
    "counts are not read yet: reconstruct the density matrix, and give it with its precision (--precision)"
)


class Declaration(NamedTuple):
    """What a file says about its array, by a heading or by labels."""

    reason: str  # completes "because", as in "its rows are labelled I, X, Y, Z"
    kind: str | None = None  # one of KINDS
    dims: tuple[int, ...] = ()  # the slowest index first; for a channel (input, output)
    order: tuple[int, ...] = ()  # row and column i belong at place order[i] of the kind's usual basis
    from_qutip: bool = False  # its χ and Pauli transfer matrices have the opposite sign of Y


def checked_kind(kind: Any) -> str | None:
    if kind is None:
        return None
    if isinstance(kind, str) and kind.strip().lower() == "counts":
        raise InputError(COUNTS_ARE_NOT_READ)
    return choice("kind", kind, KINDS)
