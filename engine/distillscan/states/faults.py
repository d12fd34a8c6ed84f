"""Why a matrix is not a state."""

import enum

from ..errors import InputError

REMEDY = (
    "give its precision (--precision), or take the nearest state (--nearest). Without a precision its error is "
    "unknown, so the results are about the repaired matrix and prove nothing of the true state"
)


class Fault(enum.IntEnum):
    """The codes in result files; they never change."""

    NONE = 0
    NOT_RETURNED = 1
    NOT_FINITE = 2
    BAD_TRACE = 3
    NOT_HERMITIAN = 4
    NOT_POSITIVE = 5

    def describe(self, size: float) -> str:
        return _WORDS[self].format(size)


_WORDS = {
    Fault.NONE: "the function gave no state, and this file does not record why",
    Fault.NOT_RETURNED: "the function returned None",
    Fault.NOT_FINITE: "it has a NaN or infinite entry",
    Fault.BAD_TRACE: "its trace is {:.3g}",
    Fault.NOT_HERMITIAN: "it is not Hermitian: its anti-Hermitian part has size {:.3g}",
    Fault.NOT_POSITIVE: "it is not positive semidefinite: its negative part has size {:.3g}",
}


class NotAState(InputError):
    """The right shape, but not Hermitian, positive and finite."""

    def __init__(self, message: str, fault: Fault = Fault.NONE, size: float = 0.0) -> None:
        super().__init__(message)
        self.fault = fault
        self.size = size
