"""The states and families of a result file, in exact fractions. Distances are Frobenius norms."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..states.affine import AffineFamily
from ..states.families.catalogue import FAMILIES
from ..states.families.members import family_matrices
from ..states.sources.source import Source
from ..states.state import EPSILON, rounding
from .exact_matrix import ExactFamily, ExactMatrix

SLACK = Fraction(1, 10**15)  # how far an exact matrix's ball may reach beyond the stored one
TYPED_DIGITS = 12  # a double with no more is the decimal that somebody typed
LARGEST_DENOMINATOR = 10**5  # an irrational double lies within rounding of such a fraction about once in 10⁵ times
COMPARED = 8  # random points, at which a recovered family must agree with its builder


def simplest(value: float) -> Fraction:
    """The decimal or fraction that a parameter stands for, though a few roundings may have moved it."""
    value = float(value)
    typed = Fraction(f"{value:.{TYPED_DIGITS}g}")
    if float(typed) == value:
        return typed
    tolerance = max(4 * math.ulp(value), EPSILON / 2)  # a grid that passes 0 is rounded there as at its ends
    candidates = [Fraction(value).limit_denominator(LARGEST_DENOMINATOR), typed]
    near = [candidate for candidate in candidates if abs(candidate - Fraction(value)) <= tolerance]
    return min(near, key=lambda candidate: candidate.denominator, default=Fraction(repr(value)))


def _short_decimal(least: Fraction, most: Fraction) -> Fraction:
    """The one with the fewest digits from `least` to `most`, and at most twice `least`."""
    if not 0 < least < most:
        return least
    decimals = (Fraction(math.ceil(least * 10**places), 10**places) for places in itertools.count())
    return next(decimal for decimal in decimals if decimal <= min(most, 2 * least))


def _covering(delta: float, moved: Fraction = Fraction(0)) -> Fraction:
    """A δ for a matrix that is so far from the stored one. It covers that one's ball."""
    stored = Fraction(repr(float(delta)))
    return _short_decimal(stored + moved, stored + SLACK - moved)


def _distance(exact: ExactMatrix, matrix: np.ndarray) -> Fraction:
    """Rounded up."""
    stored = ExactMatrix.of(matrix)
    differences = ExactMatrix(exact.re - stored.re, exact.im - stored.im).rounded()
    return Fraction(float(np.linalg.norm(differences)) * (1 + 1e-9))


def _hermitian(matrix: np.ndarray) -> ExactMatrix:
    re, im = ExactMatrix.of(matrix)
    return ExactMatrix((re + re.T) / 2, (im - im.T) / 2)


def _combined(weights: Sequence[Fraction], matrices: Sequence[ExactMatrix]) -> ExactMatrix:
    terms = list(zip(weights, matrices, strict=True))
    re = np.sum([matrix.re * weight for weight, matrix in terms], axis=0)
    im = np.sum([matrix.im * weight for weight, matrix in terms], axis=0)
    return ExactMatrix(re, im)


def _with_small_denominator(matrix: np.ndarray, tolerance: float) -> ExactMatrix | None:
    """The Hermitian part, if its numbers are within the tolerance of fractions with a small common denominator."""
    matrix = (matrix + matrix.conj().T) / 2
    parts = np.array([matrix.real, matrix.imag])
    values, places = np.unique(parts, return_inverse=True)
    fractions = []
    denominator = 1
    for value in values:
        fractions.append(Fraction(value).limit_denominator(LARGEST_DENOMINATOR))
        denominator = math.lcm(denominator, fractions[-1].denominator)
        if denominator > LARGEST_DENOMINATOR or abs(fractions[-1] - value) > tolerance:
            return None
    return ExactMatrix(*np.array(fractions, object)[places.reshape(parts.shape)])


def _is_named(source: Source) -> bool:
    return "family" in source.description and "white_noise" not in source.description


def _stated_precision(source: Source) -> Fraction:
    return Fraction(repr(float(source.description.get("precision", 0.0))))


def exact_parameters(source: Source, coordinates: Mapping[str, float]) -> dict[str, Fraction]:
    """A named family's real parameters that have a value, in its own order. Other sources have none."""
    if not _is_named(source):
        return {}
    values = source.description["parameters"] | dict(coordinates)
    family = FAMILIES[source.description["family"]].written_in(values)
    names = [*family.parameters, *family.optional(**{size: values[size] for size in family.sizes})]
    return {name: simplest(values[name]) for name in names if name in values}


def _built(source: Source, zeros: Sequence[str], names: Sequence[str], point: np.ndarray) -> np.ndarray:
    values = source.description["parameters"] | dict.fromkeys(zeros, 0.0) | dict(zip(names, point, strict=True))
    return family_matrices(source.description["family"], values, 1)[0]


def _direction(origin: np.ndarray, half: np.ndarray, whole: np.ndarray) -> ExactMatrix | None:
    """M₁ in (1 + gθ) ρ(θ) = ρ(0) + θ M₁, from ρ at 0, 1/2 and 1."""
    if not np.isfinite([half, whole]).all():
        return None
    step = half - whole
    bend = origin - 2 * half + whole  # it is g times the step
    slope = np.vdot(step, bend).real / np.vdot(step, step).real if step.any() else 0.0
    factor = float(1 + Fraction(slope).limit_denominator(LARGEST_DENOMINATOR))
    return _with_small_denominator(factor * whole - origin, 8 * EPSILON * abs(np.array([origin, whole])).max())


def _recovered(source: Source, names: Sequence[str], zeros: Sequence[str] = ()) -> ExactFamily | None:
    """A named family in these parameters, with the others at 0. None unless it is affine with rational matrices."""
    origin = _built(source, zeros, names, np.zeros(len(names)))
    if not np.isfinite(origin).all():
        return None
    constant = _with_small_denominator(origin, 8 * EPSILON * abs(origin).max())
    if constant is None:
        return None
    matrices = [constant]
    for axis in np.eye(len(names)):
        direction = _direction(origin, _built(source, zeros, names, axis / 2), _built(source, zeros, names, axis))
        if direction is None:
            return None
        matrices.append(direction)
    rounded = np.array([matrix.rounded() for matrix in matrices])
    for point in np.random.default_rng(0).random((COMPARED, len(names))) / max(1, len(names)):
        built = _built(source, zeros, names, point)
        affine = np.tensordot([1, *point], rounded, 1)
        if not np.linalg.norm(affine / affine.trace() - built) <= rounding(built):
            return None
    return ExactFamily(tuple(names), tuple(matrices), _stated_precision(source))


def _restricted(source: Source, coordinates: Mapping[str, float], varied: Sequence[str]) -> ExactFamily | None:
    """A named family in the varied parameters alone. One that stays 0 does no harm if its matrix is irrational."""
    if not _is_named(source):
        return None
    values = {name: value for name, value in exact_parameters(source, coordinates).items() if name not in varied}
    fixed = {name: value for name, value in values.items() if value}
    family = _recovered(source, [*fixed, *varied], [name for name in values if name not in fixed])
    if family is None:
        return None
    constant = _combined([Fraction(1), *fixed.values()], family.matrices[: 1 + len(fixed)])
    return family._replace(names=tuple(varied), matrices=(constant, *family.matrices[1 + len(fixed) :]))


def _member_near(
    family: ExactFamily, point: Sequence[Fraction], matrix: np.ndarray, delta: float
) -> ExactMatrix | None:
    """The family's state at this point, if its ball lies within that of radius δ around the matrix."""
    member = _combined([Fraction(1), *point], family.matrices)
    trace = member.re.trace()
    if trace <= 0:
        return None
    state = ExactMatrix(member.re / trace, member.im / trace)
    return state if _distance(state, matrix) + family.delta <= Fraction(delta) + SLACK else None


def family_through(source: Source, coordinates: Mapping[str, float]) -> ExactFamily | None:
    """A named family in all the real parameters that have a value, if it is affine with rational matrices."""
    names = list(exact_parameters(source, coordinates))
    return _recovered(source, names) if names else None


def exact_state(
    source: Source, coordinates: Mapping[str, float], matrix: np.ndarray, delta: float
) -> tuple[ExactMatrix, Fraction]:
    """The state that a stored matrix with its δ stands for, and the δ of that."""
    family = _restricted(source, coordinates, ())
    if family and (member := _member_near(family, (), matrix, delta)):
        return member, family.delta
    simple = _with_small_denominator(matrix, 4 * EPSILON * abs(matrix).max())
    if simple and 2 * (moved := _distance(simple, matrix)) <= SLACK:
        return simple, _covering(delta, moved)
    return _hermitian(matrix), _covering(delta)


def _agrees_at_corners(exact: ExactFamily, family: AffineFamily) -> bool:
    corners = np.array(list(itertools.product((0, 1), repeat=len(family.ranges))))
    stored, _ = family.at(corners.astype(float))
    pairs = zip(itertools.product(*exact.ranges), stored, strict=True)
    return all(_member_near(exact, corner, matrix, family.delta) for corner, matrix in pairs)


def exact_family(source: Source, coordinates: Mapping[str, float], family: AffineFamily) -> ExactFamily:
    """The family that a stored one stands for. `coordinates` are those of the box's grid point."""
    ranges = tuple((simplest(low), simplest(high)) for _, low, high in family.ranges)
    if any(low == high for low, high in ranges):  # the box is only a few roundings wide
        ranges = tuple((Fraction(low), Fraction(high)) for _, low, high in family.ranges)
    named = _restricted(source, coordinates, family.names)
    if named and _agrees_at_corners(named._replace(ranges=ranges), family):
        return named._replace(ranges=ranges)
    corner, *edges = map(_hermitian, family.matrices)
    slopes = [_combined([1 / (high - low)], [edge]) for (low, high), edge in zip(ranges, edges, strict=True)]
    constant = _combined([Fraction(1), *(-low for low, _ in ranges)], [corner, *slopes])
    return ExactFamily(family.names, (constant, *slopes), _covering(family.delta), ranges)
