"""Finding the affine family behind any states with parameters, from their matrices alone."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..affine import AffineFamily, Ranges
from ..grid import Grid
from ..precision import TOLERATED_DEFECT
from ..state import all_exceed, dagger, frobenius_norms
from .functions import FunctionLine, caller_of
from .lines import NOISE, StateLine, StoredLine, with_noise
from .source import Source

SEED = 0
FITTED = 12  # points for each matrix of the family
MOST_DRAWS = 64  # of that many, where a function gives no matrix in most of the box
COMPARED = 512  # further points for each parameter
FEWEST_COMPARED = 32  # for a formula of large matrices; unlike a function, it has no local surprises
FORMULA_ENTRIES = 2**22  # in all of its matrices that are compared
PIECE_ENTRIES = 2**17  # in the matrices that are compared at a time
MISFIT_SAFETY = 4  # the largest misfit in the box may exceed the largest that was seen
INSIDE = np.pi * 1e-10  # a step from a corner, after which no value is a short decimal
PRECISION_SAFETY = 1 + 1e-6  # covers that step

# From an array of values for each parameter: the matrices, NaN where there is none, and the δ of each.
StatesAt = Callable[[dict[str, np.ndarray]], tuple[np.ndarray, np.ndarray]]


class NotAffine(InputError):
    """The states are no affine family on these ranges."""


class _Sample(NamedTuple):
    points: np.ndarray
    matrices: np.ndarray
    deltas: np.ndarray

    @property
    def is_given(self) -> np.ndarray:
        return np.isfinite(self.matrices).all(axis=(1, 2))

    def select(self, rows: np.ndarray) -> "_Sample":
        return _Sample(*(array[rows] for array in self))

    def misfits(self, family: AffineFamily) -> np.ndarray:
        return frobenius_norms(family.at(self.points)[0] - self.matrices)


def _sampled(states_at: StatesAt, box: AffineFamily, points: np.ndarray) -> _Sample:
    coordinates = dict(zip(box.names, box.values_at(points).T, strict=True))
    return _Sample(box.points_of(coordinates), *states_at(coordinates))  # the points of the rounded values


def _in_pieces(states_at: StatesAt, family: AffineFamily, points: np.ndarray) -> Iterator[_Sample]:
    step = max(1, PIECE_ENTRIES // family.matrices[0].size)
    for first in range(0, len(points), step):
        yield _sampled(states_at, family, points[first : first + step])


def _corners(parameters: int) -> np.ndarray:
    return np.array(list(itertools.product((0.0, 1.0), repeat=parameters)))


def _scattered(parameters: int, count: int) -> np.ndarray:
    """Most cover each range evenly. The others crowd towards the faces, edges and corners, which those would miss."""
    random = np.random.default_rng([SEED, 1])
    crowded = count // 4
    even = count - crowded
    strata = np.stack([random.permutation(even) for _ in range(parameters)], axis=1)
    spread = (strata + random.random(strata.shape)) / even
    depths = 10 ** random.uniform(-4, 0, (crowded, parameters))
    near_faces = abs(random.integers(2, size=depths.shape) - depths)
    return np.concatenate([abs(_corners(parameters) - INSIDE), spread, near_faces])


def _place(family: AffineFamily, point: np.ndarray) -> str:
    values = family.values_at(point)
    return ", ".join(f"{name} = {value:.10g}" for name, value in zip(family.names, values, strict=True))


def _refusal(family: AffineFamily, point: np.ndarray, evidence: str) -> NotAffine:
    names = " and ".join(family.names)
    reason = ""
    if NOISE in family.names and len(family.names) > 1:
        reason = f" Mixing with {NOISE} multiplies the other parameters by 1 − {NOISE}, and a product is not affine."
    return NotAffine(
        f"the states are not affine in {names}, even up to a positive factor: at {_place(family, point)} {evidence}."
        f"{reason} Scan a grid of values instead"
    )


def _sample_to_fit(states_at: StatesAt, box: AffineFamily) -> _Sample:
    random = np.random.default_rng([SEED, 0])
    parameters = len(box.ranges)
    count = FITTED * (parameters + 1)
    samples = []
    for _ in range(MOST_DRAWS):
        drawn = _sampled(states_at, box, random.random((count, parameters)))
        samples.append(drawn.select(drawn.is_given))
        if sum(len(sample.points) for sample in samples) >= count:
            return _Sample(*map(np.concatenate, zip(*samples, strict=True)))
    raise _refusal(box, drawn.points[drawn.is_given.argmin()], "there is no matrix, nor in most of the ranges")


def _least_squares(box: AffineFamily, sample: _Sample) -> AffineFamily:
    """Solves ρ(t)(1 + g·t) = M₀ + Σ t_i M_i. The factor stays 1 unless another fits clearly better."""
    points = sample.points
    design = np.column_stack([np.ones(len(points)), points])
    solver = np.linalg.pinv(design)
    entries = np.ascontiguousarray(sample.matrices, complex).reshape(len(points), -1).view(float)
    mean = entries.mean(axis=0)
    varying = entries - mean  # so that rounding is relative to what varies; the mean times the factor is affine

    def beyond_affine(columns: np.ndarray) -> np.ndarray:
        return (columns - design @ (solver @ columns)).ravel()

    def family_with(slopes: np.ndarray) -> AffineFamily:
        factor = np.append(1.0, slopes)
        fitted = solver @ ((design @ factor)[:, None] * varying) + factor[:, None] * mean
        matrices = fitted.view(complex).reshape(-1, *sample.matrices.shape[1:])
        return replace(box, matrices=(matrices + dagger(matrices)) / 2)

    products = np.stack([beyond_affine(coordinate[:, None] * varying) for coordinate in points.T], axis=1)
    plain = family_with(np.zeros(points.shape[1]))
    scaled = family_with(np.linalg.lstsq(products, -beyond_affine(varying))[0])
    if scaled.least_trace > 0 and 2 * sample.misfits(scaled).max() < sample.misfits(plain).max():
        return scaled
    return plain


def _checked_misfit(family: AffineFamily, sample: _Sample, precision: float) -> float:
    """The largest. Where no matrix is given, the family must have no state either."""
    for point in sample.points[~sample.is_given]:
        if all_exceed(family.at(point[None])[0], precision + TOLERATED_DEFECT):
            raise _refusal(family, point, "there is no matrix, though the others lead to a state there")
    given = sample.select(sample.is_given)
    misfits = given.misfits(family)
    misfit = float(misfits.max(initial=0.0))
    if not misfit <= precision + TOLERATED_DEFECT:
        evidence = f"the matrix is {misfit:.2g} away from the best affine fit, which its precision does not explain"
        raise _refusal(family, given.points[misfits.argmax()], evidence)
    return misfit


def _coarsest(sample: _Sample) -> float:
    return float(sample.deltas[sample.is_given].max(initial=0.0))


def fit_affine(
    states_at: StatesAt, ranges: Ranges, compared: int = COMPARED, also_at: Mapping[str, np.ndarray] | None = None
) -> AffineFamily:
    """Raises NotAffine unless the fit holds at the corners, at `also_at`, and at `compared` points for each parameter.

    The inputs' δ is read at random points alone: at round values, exact numbers can look as if they were rounded.
    """
    box = AffineFamily(ranges, np.empty(0), 0.0)
    fitted = _sample_to_fit(states_at, box)
    family = _least_squares(box, fitted)
    precision = _coarsest(fitted)
    misfit = _checked_misfit(family, fitted, precision)
    for sample in _in_pieces(states_at, family, _scattered(len(ranges), compared * len(ranges))):
        precision = max(precision, _coarsest(sample))
        misfit = max(misfit, _checked_misfit(family, sample, precision))
    round_points = _corners(len(ranges))
    if also_at:
        round_points = np.concatenate([round_points, family.points_of(also_at)])
    for sample in _in_pieces(states_at, family, round_points):
        misfit = max(misfit, _checked_misfit(family, sample, precision))
    return replace(family, delta=PRECISION_SAFETY * precision + MISFIT_SAFETY * misfit)


def _compared_for_formula(order: int) -> int:
    """How many points for each parameter are enough where no user's function is called."""
    return max(FEWEST_COMPARED, min(COMPARED, FORMULA_ENTRIES // order**2))


def states_of(source: Source, fixed: Mapping[str, float]) -> StatesAt:
    """For a formula, a function that can be called, or one matrix; each perhaps mixed with white noise."""
    is_mixed = "white_noise" in source.description

    def unmixed(coordinates: dict[str, np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
        if source.has_formula:
            return source.by_formula({**fixed, **coordinates}, count)
        if "matrix" in source.arrays:
            return source.states(Grid({}), np.zeros(count, int))
        caller = replace(caller_of(source), mixed=is_mixed, needs_positive=False)
        rows = [{name: float(values[row]) for name, values in coordinates.items()} for row in range(count)]
        return caller.quietly_at([{**fixed, **row} for row in rows])

    def states_at(coordinates: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        count = len(next(iter(coordinates.values())))
        if not is_mixed:
            return unmixed(coordinates, count)
        others = {name: values for name, values in coordinates.items() if name != NOISE}
        return with_noise(*unmixed(others, count if others else 1), coordinates[NOISE])

    return states_at


def affine_family(source: Source, fixed: Mapping[str, float], ranges: Ranges) -> AffineFamily:
    """`fixed` has a grid point's coordinates."""
    compared = COMPARED if "function" in source.description else _compared_for_formula(source.order)
    return fit_affine(states_of(source, fixed), ranges, compared)


def _states_along(line: StateLine, name: str) -> StatesAt:
    return lambda coordinates: line.at(coordinates[name])


def line_family(line: StateLine, span: tuple[str, float, float], order: int, also_at: np.ndarray) -> AffineFamily:
    """`also_at` are the values of which something is claimed already."""
    name = span[0]
    if isinstance(line, FunctionLine):
        return fit_affine(states_of(line.source, line.fixed), (span,), COMPARED, {name: also_at})
    return fit_affine(_states_along(line, name), (span,), _compared_for_formula(order), {name: also_at})


def _faults(states_at: StatesAt, family: AffineFamily) -> list[str]:
    """Whether the family's uncertainty covers the states, with their own."""
    if not (np.isfinite(family.matrices).all() and family.least_trace > 0):
        return ["its affine family has no positive trace"]
    parameters = len(family.ranges)
    for sample in _in_pieces(states_at, family, _scattered(parameters, FEWEST_COMPARED * parameters)):
        if sample.matrices.shape[1:] != family.matrices.shape[1:]:
            return ["its affine family has matrices of another size than its states"]
        is_covered = sample.misfits(family) + sample.deltas <= family.reach
        if not is_covered.all():
            place = _place(family, sample.points[is_covered.argmin()])
            return [f"at {place} its affine family is not the stated one, to within its precision"]
    return []


def family_faults(source: Source, fixed: Mapping[str, float], family: AffineFamily) -> list[str]:
    """Why a stored family is not that of a named family, a mixture or one matrix. A function is never called."""
    if not source.has_formula and "matrix" not in source.arrays:
        return []
    return _faults(states_of(source, fixed), family)


def line_faults(line: StateLine, family: AffineFamily) -> list[str]:
    """Likewise for a line. Of a function's states only a few are stored, each with a δ that was read from it alone."""
    if not isinstance(line, StoredLine):
        return _faults(_states_along(line, family.names[0]), family)
    stored = _Sample(family.points_of({family.names[0]: line.values}), line.matrices, line.deltas)
    if (stored.misfits(family) <= family.reach + stored.deltas).all():
        return []
    return ["its affine family does not pass through its stored states"]
