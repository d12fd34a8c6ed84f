"""Why a state has no certificate, in words."""

import numpy as np

from ..model.certificates import MOST_LEVELS, MOST_LEVELS_FOR_COPIES
from ..model.settings import Target
from ..states.entropies import marginals

BARELY_USED = 1e-8  # the weight of a level, below which the prover's filters grow too large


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
    return not (target.settings.prove or has_qubit_side or size_obstacle(target, copies))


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
