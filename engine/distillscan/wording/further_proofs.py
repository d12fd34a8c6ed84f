"""What more time or memory could prove, in words."""

from collections.abc import Sequence

from ..model.settings import DEFAULT_MEMORY
from ..quantities import format_seconds, rounded_up
from .claims import Prospect
from .phrases import Spelling, copies_in_words

OUT_OF_REACH = 2 * DEFAULT_MEMORY  # bytes; two copies need more where the state has little symmetry, as most have


def _enough_memory(prospect: Prospect) -> str:
    """Rounded up, so that it will do as a limit."""
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if prospect.memory >= size:
            return f"{float(rounded_up(prospect.memory / size, 2)):g} {unit}"
    return f"{float(rounded_up(prospect.memory / 1e6, 2)):g} MB"


def _duration(prospect: Prospect) -> str:
    return f"roughly {format_seconds(max(1.0, prospect.seconds))}"


def reason_from(prospect: Prospect) -> str:
    time = _duration(prospect)
    if not prospect.needs_memory:
        return f"`thorough` would try the squares form, for {time}"
    reason = f"the squares form was declined: it needs {_enough_memory(prospect)}, which is more than `memory`"
    if prospect.needs_thorough:
        reason += f", and `thorough` for {time}"
    return reason


def advice_from(prospects: Sequence[Prospect], spelling: Spelling, each: str = "") -> str:
    """What to try, or nothing. `each` says what the cost is for, where there are several."""
    worthwhile = [
        prospect
        for prospect in prospects
        if not (prospect.copies == 2 and prospect.needs_memory and prospect.memory > OUT_OF_REACH)
    ]
    if not worthwhile:
        return ""
    prospect = min(worthwhile, key=lambda prospect: (prospect.needs_memory, prospect.copies, -prospect.seconds))
    changes = []
    if prospect.needs_thorough:
        changes.append(spelling.thorough)
    if prospect.needs_memory:
        changes.append(f"a {spelling.memory} of {_enough_memory(prospect)}")
    cost = f"{_duration(prospect)} for {copies_in_words(prospect.copies)}"
    if each:
        cost += f" {each}"
    return f"{' with '.join(changes)} ({cost})"
