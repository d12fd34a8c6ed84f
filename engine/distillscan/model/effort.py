"""How much the proof of one state may cost."""

from typing import NamedTuple

CHEAP_SECONDS = 4.0  # nominal; a form that is predicted to take longer needs `thorough`


class Effort(NamedTuple):
    seconds: float = CHEAP_SECONDS
    memory: float = 0.0  # bytes
