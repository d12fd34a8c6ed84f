"""A line of states, as problems for one cut at any values of its parameter; and where it stops being PPT."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.edges import AS_GIVEN, witness_resolution
from ...model.journal import Journal
from ...model.questions import record_type
from ...model.records import Verdict
from ...model.scope import ppt_tolerance
from ...model.settings import Target
from ...search.engine import build_problem
from ...search.problem import Problem
from ...search.verdicts import screen
from ...states.sources.lines import StateLine

SURVEY = 9  # evenly spaced values at which a line is looked at first


@dataclass(frozen=True, eq=False)
class Line:
    states: StateLine
    target: Target
    low: float
    high: float
    threads: int = 1
    journal: Journal | None = None

    @property
    def width(self) -> float:
        """How near to an edge a value must be."""
        return witness_resolution(self.low, self.high)

    @property
    def span(self) -> tuple[str, float, float]:
        return self.target.settings.vary or ("", self.low, self.high)

    @property
    def survey(self) -> np.ndarray:
        return np.linspace(self.low, self.high, SURVEY)

    def searching(self, copies: int, **settings: Any) -> Target:
        """The target of a plain search at single values."""
        plain: dict[str, Any] = {
            "vary": None,
            "prove": False,
            "prove_up_to": None,
            "thorough": False,
            "stop_at_proof": True,
            "skip_ppt": True,
        }
        return replace(self.target, settings=replace(self.target.settings, copies=copies, **plain | settings))

    def problem_at(self, values: Any, copies: int = 1) -> Problem:
        problem = build_problem(self.target, *self.states.at(np.array(values, float).reshape(-1)), self.threads)
        return replace(problem, copies=copies, journal=self.journal)

    def screened(self, values: Any) -> np.ndarray:
        """One-copy records with what the spectrum tells."""
        return screen(self.problem_at(values), record_type(self.target.dims, 1))


def last_negative(function: Callable[[float], float], inside: float, outside: float, width: float) -> float:
    """Within `width` of where a function that is negative at `inside` stops being so, and still negative there."""
    from scipy.optimize import brentq  # it takes long to import

    nearest = inside

    def noting(value: float) -> float:
        nonlocal nearest
        height = function(value)
        if height < 0 and abs(value - outside) < abs(nearest - outside):
            nearest = value
        if not np.isfinite(height):
            return 1.0
        if height == 0:  # Brent's method would stop here, before the bracket is narrow
            return 1e-300
        return height

    if noting(outside) > 0 and noting(inside) < 0:
        brentq(noting, inside, outside, xtol=width, maxiter=200, disp=False)  # it ends with so narrow a bracket
    return nearest


def ppt_edge(line: Line, near: float) -> tuple[float, int]:
    """The last PPT value beside NPT ones that is nearest to `near`, and on which side of it they are PPT."""

    def npt_by(value: float) -> float:
        problem = line.problem_at(value)
        record = screen(problem, record_type(problem.dims, 1))
        tolerance = min(AS_GIVEN, 0.5 * ppt_tolerance(problem.deltas, problem.order)[0])
        height = float(-record["min_pt_eigenvalue"][0] - tolerance)
        if height < 0 and record["n1"]["verdict"][0] != Verdict.PPT:  # several negative eigenvalues add up
            return -height
        return height

    values = line.survey
    heights = np.array([npt_by(value) for value in values])
    if not (heights < 0).any() and (heights > 0).any():  # a narrow PPT stretch may lie between two values
        from scipy.optimize import minimize_scalar

        place = int(np.nanargmin(heights))
        if 0 < place < len(values) - 1:
            bottom = minimize_scalar(npt_by, bounds=values[[place - 1, place + 1]], method="bounded")
            values[place] = bottom.x
            heights[place] = bottom.fun
    changes = np.flatnonzero(np.sign(heights[:-1]) * np.sign(heights[1:]) < 0)
    if not len(changes):
        return np.nan, int((heights < 0).any() and not (heights > 0).any())
    distances = abs(values[changes] + values[changes + 1] - 2 * np.nan_to_num(near, nan=line.low))
    place = changes[distances.argmin()]
    inside, outside = values[place : place + 2]
    if heights[place] > 0:
        inside, outside = outside, inside
    side = 1 if inside > outside else -1
    return last_negative(npt_by, inside, outside, line.width * 1e-5), side


def is_npt(records: np.ndarray) -> np.ndarray:
    return np.isin(records["n1"]["verdict"], (Verdict.PENDING, Verdict.UNDECIDED, Verdict.DISTILLABLE))
