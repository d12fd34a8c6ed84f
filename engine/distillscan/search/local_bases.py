"""B and B_opt for a batch of bipartite states whose one-copy search is done."""

import numpy as np

from ..kernels.numerics.lbfgs import Rules
from ..kernels.paper.composite import unitaries, unitaries_angles
from ..kernels.paper.concurrence import climb_bounds
from ..kernels.witnesses.schmidt import schmidt_forms
from ..model.questions.bound import BOUND
from ..model.records import Verdict, blank
from ..model.settings import Target
from .problem import EVALUATE, Problem
from .starts import gaussian

CLIMB = Rules(tolerance=1e-11, floor=0.0, evaluations=400)
AUTO_STARTS = 24


def starts_for_bound(target: Target) -> int:
    given = target.settings.bound_starts
    return AUTO_STARTS if isinstance(given, str) else given or 0


def square_roots(rhos: np.ndarray) -> np.ndarray:
    """R with ρ = R R†, without columns that are rounding alone."""
    weights, vectors = np.linalg.eigh(rhos)
    weights[weights < 4e-16 * weights[:, -1:]] = 0
    return (vectors * np.sqrt(weights)[:, None])[..., weights.any(axis=0)]


def _starts(planes: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """B² is flat where it is zero, so most starts have a good plane as their first two columns.

    Start 0 is the identity, and every third one after it is a Haar unitary.
    """
    points, d, _ = planes.shape
    matrices = gaussian(rng, (points, count, d, d))
    on_plane = np.arange(count) % 3 != 0
    matrices[:, on_plane, :, :2] = planes[:, None] @ matrices[:, on_plane, :2, :2]
    matrices[:, 0] = np.eye(d)
    return np.linalg.qr(matrices)[0]


def _bounds_in(roots: np.ndarray, bases: list[np.ndarray], threads: int) -> np.ndarray:
    """B in one pair of local bases for each state."""
    return climb_bounds(roots, [side[:, None] for side in bases], EVALUATE, threads)[0][:, 0]


def raise_bounds(problem: Problem, records: np.ndarray, target: Target, rng: np.random.Generator) -> None:
    """Climb from the records' one-copy planes, among other starts, and keep any better bound."""
    bounds = blank(records.dtype, len(records))
    verdicts = records["n1"]["verdict"]
    for name in (column.field for column in BOUND.columns if column.field):
        bounds[name][verdicts >= Verdict.PPT] = 0.0  # no block of a PPT state is entangled
    points = np.flatnonzero((verdicts > Verdict.PPT) & np.isfinite(records["n1"]["factors"][:, 0, 0]))
    if len(points):
        n_copy = records["n1"][points]
        roots = square_roots(problem.rhos[points])
        da = problem.dims[0]
        planes, _ = schmidt_forms(n_copy["factors"], da)
        bases = [
            _starts(side, max(starts_for_bound(target), 2), rng) for side in (planes[:, :da], planes[:, da:].conj())
        ]
        plain = _bounds_in(roots, [side[:, 0] for side in bases], problem.threads)
        values, ends = climb_bounds(roots, bases, CLIMB, problem.threads)
        winners = np.arange(len(points)), np.nan_to_num(values).argmax(axis=1)
        lam_a, lam_b = (unitaries_angles(side[winners]) * (1 - np.eye(side.shape[-1])) for side in ends)
        optimal = _bounds_in(roots, [unitaries(lam_a), unitaries(lam_b)], problem.threads)
        optimal = np.max([optimal, plain, n_copy["margin"]], axis=0)  # they differ by rounding at most
        # A positive bound claims entanglement, so without a witness it must be clear of all uncertainty.
        uncertainty = problem.order * np.sqrt(problem.deltas[points])
        entangled = (n_copy["verdict"] == Verdict.DISTILLABLE) | (optimal > uncertainty)
        bounds["b_plain"][points] = plain * entangled
        bounds["b_opt"][points] = optimal * entangled
        bounds["bound_a"][points] = lam_a
        bounds["bound_b"][points] = lam_b
    BOUND.merge(records, bounds)
