"""What the squares form has not tried on a state that is still open, and what that would cost."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..model.certificates import enclosing_cut, has_room_for_squares
from ..model.settings import Target
from ..states.entropies import marginals
from ..wording.claims import CostEstimate, EdgeClaims
from ..wording.obstacles import BARELY_USED

if TYPE_CHECKING:
    from ..prove.squares.forecast import Forecast

SAMPLE = 6  # open states that stand for all, for each cut


def a_few(indices: np.ndarray) -> list[int]:
    """Evenly spread."""
    step = max(1, math.ceil(len(indices) / SAMPLE))
    return indices[::step].tolist()


def forecasts_of(target: Target, matrix: np.ndarray, delta: float, copies: int) -> "list[Forecast]":
    """Of each way that could lead to a squares certificate, the cheapest first. The parties are as given."""
    forecasts = []
    for moved in range(2 ** len(target.cut.measured)):
        cut = enclosing_cut(target.cut, moved)
        dims = cut.dims(target.parties)
        if not has_room_for_squares(dims, copies):
            continue
        rho = cut.regroup(matrix, target.parties)
        weight = min(np.linalg.eigvalsh(marginal)[0] for marginal in marginals(rho, dims))
        if weight < max(BARELY_USED, delta):
            continue
        from ..prove.cost_estimate import squares_forecasts  # loads Numba, which most reports do without

        forecasts += squares_forecasts(rho, dims, copies)
    return sorted(forecasts, key=lambda forecast: forecast.seconds)


def cost_estimate_of(
    target: Target, matrix: np.ndarray, delta: float, copies: int, tried: bool = True
) -> CostEstimate | None:
    """For a state with no witness for so many copies, and a certificate for one fewer. None if all was tried.

    `tried` is false for a result that is older than the squares form.
    """
    if not target.settings.proof_copies:
        return None
    effort = target.settings.effort
    if not tried:
        effort = effort._replace(seconds=0.0)
    untried = [forecast for forecast in forecasts_of(target, matrix, delta, copies) if not forecast.is_within(effort)]
    if not untried:
        return None
    nearest = min(untried, key=lambda forecast: max(forecast.memory, effort.memory))
    return CostEstimate(
        copies=copies,
        seconds=nearest.seconds,
        memory=nearest.memory,
        needs_thorough=nearest.seconds > effort.seconds,
        needs_memory=nearest.memory > effort.memory,
    )


def prospects_among(candidates: Iterable[CostEstimate | None]) -> list[CostEstimate]:
    return [estimate for estimate in candidates if estimate]


def open_for_squares(is_undecided: np.ndarray, too_coarse: np.ndarray) -> list[tuple[int, int]]:
    """A few states, each with its fewest open copies. The flags have the shapes (states, copies) and (states,)."""
    of_one = is_undecided[:, 0] & ~too_coarse
    chosen = [(state, 1) for state in a_few(np.flatnonzero(of_one))]
    if is_undecided.shape[1] > 1:
        of_two = is_undecided[:, 1] & ~is_undecided[:, 0] & ~too_coarse
        chosen += [(state, 2) for state in a_few(np.flatnonzero(of_two))]
    return chosen


def lines_open_for_squares(edges: EdgeClaims) -> list[tuple[int, int]]:
    """A few lines with a gap beside the threshold, each with the copies. The threshold's state shows the symmetry."""
    has_gap = np.isfinite(edges.distillable_at) & ~edges.settled
    chosen = [(line, 1) for line in a_few(np.flatnonzero(has_gap[:, 0]))]
    if has_gap.shape[1] > 1:
        of_two = has_gap[:, 1] & np.isfinite(edges.undistillable_at[:, 0])
        chosen += [(line, 2) for line in a_few(np.flatnonzero(of_two))]
    return chosen
