"""The warning that a proof would not survive a usual error, where nobody stated the precision."""

from collections.abc import Sequence

from ..quantities import rounded_down
from ..states.state import notify, precision_is_assumed
from .result import Result, radius_plainly_exceeds

USUAL_ERROR = 5e-3  # of a tomography; a solver's is smaller


def fragility(radius: float) -> str:
    return (
        f"holds only if the matrix is right to within δ = {rounded_down(radius, 2)}, and its precision was taken from "
        "its number format alone. A solver or a tomography often errs by more, which would void the proof: "
        "give the precision"
    )


def warn_if_fragile(results: Sequence[Result], which: str = "") -> None:
    """For the results of one state. Those of a repaired one say themselves what error they survive."""
    if any(result.state.error_is_unknown for result in results):
        return
    for verdict in ("distillable", "undistillable"):
        proved = [result for result in results if precision_is_assumed(result.state) and result.verdict == verdict]
        firm_cuts = {result.cut for result in proved if radius_plainly_exceeds(result, USUAL_ERROR)}
        # A cut's last result has the most copies, and so the largest radius.
        last_of_cut = {result.cut: result for result in proved if result.cut not in firm_cuts}
        radii = [result.radius for result in last_of_cut.values()]
        fragile = [radius for radius in radii if radius and radius < USUAL_ERROR]
        if fragile:
            notify(f"{verdict}{which} {fragility(min(fragile))}")
