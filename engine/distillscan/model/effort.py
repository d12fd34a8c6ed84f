"""How much the proof of one state may cost."""

from typing import NamedTuple

CHEAP_SECONDS = 4.0  # nominal; a form that is predicted to take longer needs `thorough`
CHEAP_BYTES = 1.2e8  # about what a solver can work through in that time
BYTES_A_MOMENT = 1.4e4


class Effort(NamedTuple):
    seconds: float = CHEAP_SECONDS
    memory: float = 0.0  # bytes


def most_proof_bytes(dims: tuple[int, int], copies: int, effort: Effort) -> float:
    """Roughly the most that a squares certificate may take, before anything is known of the state's symmetry."""
    moments = max(dims) ** 4 * min(dims) ** 2
    without_symmetry = BYTES_A_MOMENT * moments**copies
    if effort.seconds > CHEAP_SECONDS:
        return min(effort.memory, without_symmetry)
    if copies == 1:
        return min(effort.memory, without_symmetry, CHEAP_BYTES)
    with_symmetry = 2 * BYTES_A_MOMENT * moments  # as for the bc family, whose proofs are cheap up to many levels
    return min(effort.memory, max(CHEAP_BYTES, with_symmetry))
