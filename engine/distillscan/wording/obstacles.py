"""Why a state has no certificate, and what more time or memory could prove, in words."""

from collections.abc import Sequence

import numpy as np

from ..model.certificates import MOST_LEVELS, MOST_LEVELS_FOR_COPIES
from ..model.settings import DEFAULT_MEMORY, Target
from ..quantities import format_seconds, rounded_up
from ..states.entropies import marginals
from .claims import CostEstimate
from .phrases import Spelling, copies_in_words

BARELY_USED = 1e-8  # the weight of a level, below which the prover's filters grow too large
OUT_OF_REACH = 2 * DEFAULT_MEMORY  # bytes; two copies need more where the state has little symmetry, as most have


def size_obstacle(target: Target, copies: int) -> str:
    """Empty if certificates are sought at this size."""
    order = target.dims[0] * target.dims[1]
    limit = MOST_LEVELS if copies == 1 else MOST_LEVELS_FOR_COPIES
    if order <= limit:
        return ""
    case = "one copy" if copies == 1 else "several copies"
    return f"no certificate was sought: for {case} the limit is {limit} levels, and this state has {order}"


def certificate_could_help(target: Target, copies: int) -> bool:
    """Whether one was not sought, and might be found. With a qubit on one side, every NPT state distils."""
    has_qubit_side = min(target.dims) == 2 and not target.cut.measured
    return not (target.settings.proof_copies or has_qubit_side or size_obstacle(target, copies))


def obstacle(target: Target, rho: np.ndarray, delta: float, copies: int) -> str:
    """For ρ in the cut's order."""
    too_large = size_obstacle(target, copies)
    if too_large:
        return too_large
    weight = min(np.linalg.eigvalsh(marginal)[0] for marginal in marginals(rho, target.dims))
    if weight >= BARELY_USED:
        return "no certificate either"
    if weight > delta:
        return f"we could not find a certificate, which is hard where a party barely uses a level (weight {weight:.2g})"
    return "no certificate could be found: within δ a party has an unused level, so distillable states lie as near"


def _enough_memory(estimate: CostEstimate) -> str:
    """Rounded up, so that it will do as a limit."""
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if estimate.memory >= size:
            return f"{float(rounded_up(estimate.memory / size, 2)):g} {unit}"
    return f"{float(rounded_up(estimate.memory / 1e6, 2)):g} MB"


def _duration(estimate: CostEstimate) -> str:
    return f"roughly {format_seconds(max(1.0, estimate.seconds))}"


def reason_from(estimate: CostEstimate) -> str:
    time = _duration(estimate)
    if not estimate.needs_memory:
        return f"`thorough` would try the squares form, for {time}"
    reason = f"the squares form was declined: it needs {_enough_memory(estimate)}, which is more than `memory`"
    if estimate.needs_thorough:
        reason += f", and `thorough` for {time}"
    return reason


def advice_from(estimates: Sequence[CostEstimate], spelling: Spelling, each: str = "") -> str:
    """What to try, or nothing. `each` says what the cost is for, where there are several."""
    worthwhile = [
        estimate
        for estimate in estimates
        if not (estimate.copies == 2 and estimate.needs_memory and estimate.memory > OUT_OF_REACH)
    ]
    if not worthwhile:
        return ""
    estimate = min(worthwhile, key=lambda estimate: (estimate.needs_memory, estimate.copies, -estimate.seconds))
    changes = []
    if estimate.needs_thorough:
        changes.append(spelling.thorough)
    if estimate.needs_memory:
        changes.append(f"a {spelling.memory} of {_enough_memory(estimate)}")
    cost = f"{_duration(estimate)} for {copies_in_words(estimate.copies)}"
    if each:
        cost += f" {each}"
    return f"{' with '.join(changes)} ({cost})"
