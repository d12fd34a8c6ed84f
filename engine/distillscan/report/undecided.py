"""How far an `undecided` can be trusted, in words."""

import math

FEW_HITS = 3
KINDS = 16  # in the search's cycle of starts
UNDECIDED_NOTE = (
    "undecided means NPT with nothing proved either way; it is no proof that the state cannot be distilled."
)


def missable_share(starts: int) -> str:
    """The share of starts that a basin must draw to be found with 99% confidence."""
    return f"{100 * -math.expm1(math.log(0.01) / starts):.2g}%"


def _of_one_kind(starts: int) -> str:
    """Starts come in very different kinds, and a witness may lie in the reach of one kind alone."""
    if starts < KINDS:
        return "some kinds of start were not tried at all"
    return f"{missable_share(starts // KINDS)}, if only one of the {KINDS} kinds of start does"


def what_could_be_missed(starts: int) -> str:
    return f"a witness if fewer than {missable_share(starts)} of random starts lead to it ({_of_one_kind(starts)})"


def how_thorough(starts: int, hits: int) -> str:
    reached = f"{hits:,} of {starts:,} starts reached the best margin"
    if hits < FEW_HITS:
        return f"only {reached}, so a better one may well exist: raise starts"
    return f"{reached}. They could miss {what_could_be_missed(starts)}"
