"""What the squares form has not tried on a state that is still open, and what that would cost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.certificates import enclosing_cut, has_room_for_squares
from ..model.records import Verdict, is_clearly_positive
from ..model.settings import Target
from ..states.entropies import marginals
from ..states.sources.lines import StateLine
from ..wording.claims import CostEstimate, EdgeClaims
from ..wording.obstacles import BARELY_USED

if TYPE_CHECKING:
    from ..prove.squares.forecast import Forecast

SAMPLE = 6  # open states that stand for all, for each cut
SQUARES_COPIES = (1, 2)

StateAt = Callable[[int], tuple[np.ndarray, float]]  # a state's matrix and δ, by its index


def _a_few(flags: np.ndarray) -> list[int]:
    """Evenly spread."""
    indices = np.flatnonzero(flags)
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
        from ..prove.squares.solving import squares_forecasts  # loads Numba, which most reports do without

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


def estimates_for_states(
    targets: Sequence[Target], outcomes: np.ndarray, margins: np.ndarray, state_at: StateAt, tried: bool = True
) -> list[CostEstimate]:
    """Of a few open states, each for its fewest open copies. The margins have the shape (states, cuts, copies)."""
    estimates = []
    for cut, target in enumerate(targets):
        if not target.settings.proof_copies:
            continue
        of_cut = outcomes[:, cut]
        undecided = of_cut["verdicts"] == Verdict.UNDECIDED
        has_witness = undecided & is_clearly_positive(margins[:, cut], math.prod(target.parties))
        was_sought = ~(has_witness.any(axis=1) | of_cut["too_coarse"] | of_cut["refused"])
        fewest_open = np.where(was_sought & undecided.any(axis=1), undecided.argmax(axis=1) + 1, 0)
        for copies in SQUARES_COPIES:
            for index in _a_few(fewest_open == copies):
                estimates.append(cost_estimate_of(target, *state_at(index), copies, tried))
    return [estimate for estimate in estimates if estimate]


def with_estimates(
    edges: EdgeClaims, target: Target, line_at: Callable[[int], StateLine], tried: bool = True
) -> EdgeClaims:
    """Of a few lines with a gap beside the threshold. The threshold's state shows the symmetry."""
    if not target.settings.proof_copies:
        return edges
    has_gap = np.isfinite(edges.distillable_at) & ~edges.settled
    has_gap[:, 1:] &= np.isfinite(edges.undistillable_at[:, :1])  # more copies need a certificate for one
    estimates = []
    for copies, flags in zip(SQUARES_COPIES, has_gap.T, strict=False):
        for row in _a_few(flags):
            (matrix,), (delta,) = line_at(row).at(edges.distillable_at[row, [copies - 1]])
            estimates.append(cost_estimate_of(target, matrix, delta, copies, tried))
    return replace(edges, estimates=tuple(estimate for estimate in estimates if estimate))
