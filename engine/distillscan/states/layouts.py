"""How one array holds many states: as matrices or kets, on a grid along its leading axes or its trailing ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .dims import MAX_ORDER, parse_dims
from .folding import ROUNDED, axis_orders, folded
from .state import dagger

SAMPLED_STATES = 64  # so many tell one reading from another; admission examines them all later
SAMPLED_ENTRIES = 2**14
ABOUT_NORMALISED = 0.1  # how far from 1 a trace may be, where that decides between two readings
CLEARLY_WORSE = 1000  # the ratio of two readings' misfits at which the better one wins


@dataclass(frozen=True)
class Layout:
    """One way to read an array's axes."""

    grid: tuple[int, ...]
    state_shape: tuple[int, ...]  # (m, m) or (m,)
    is_trailing: bool  # whether the grid's axes come after the state's, as in MATLAB

    @property
    def count(self) -> int:
        return math.prod(self.grid)

    @property
    def has_kets(self) -> bool:
        return len(self.state_shape) == 1

    def on_grid(self, array: np.ndarray) -> np.ndarray:
        """A view of shape (*grid, *state_shape), of the values or of any array of their shape."""
        if not self.is_trailing:
            return array.reshape(self.grid + self.state_shape)
        axes = range(len(self.state_shape))
        return np.moveaxis(array.reshape(self.state_shape + self.grid), axes, [axis - len(axes) for axis in axes])

    def stacked(self, array: np.ndarray) -> np.ndarray:
        """With shape (count, *state_shape), the grid's last index running fastest. A view where strides allow one."""
        return self.on_grid(array).reshape(self.count, *self.state_shape)

    def describe(self) -> str:
        kind = "kets" if self.has_kets else "matrices"
        end = "last" if self.is_trailing else "first"
        axes = "axis" if len(self.grid) == 1 else "axes"
        return f"{format_grid(self.grid)} {kind} of {self.state_shape[0]} levels, along the {end} {axes}"


def format_grid(grid: Sequence[int]) -> str:
    return " × ".join(f"{size:,}" for size in grid)


def format_place(index: int, grid: Sequence[int]) -> str:
    """Where a state of the stack lies: "7" on one axis, "[1, 2]" on more."""
    if len(grid) == 1:
        return str(index)
    return str([int(place) for place in np.unravel_index(index, grid)])


class _Fit(NamedTuple):
    """How well a reading gives density matrices."""

    layout: Layout | None  # None for the whole array as one state
    misfits: np.ndarray  # of some of its matrices, from 0 for a multiple of a state to 1
    is_normalised: bool

    @classmethod
    def of(cls, layout: Layout | None, matrices: np.ndarray) -> "_Fit":
        matrices = matrices.astype(complex)
        with np.errstate(all="ignore"):
            traces = np.trace(matrices, axis1=1, axis2=2).real
            matrices /= np.linalg.norm(matrices, axis=(1, 2), keepdims=True)
        usable = np.isfinite(matrices).all(axis=(1, 2)) & (traces > 0)
        matrices[~usable] = 0
        hermitian = (matrices + dagger(matrices)) / 2
        skew = np.linalg.norm(matrices - hermitian, axis=(1, 2))
        negative = np.linalg.norm(np.linalg.eigvalsh(hermitian).clip(max=0), axis=1)
        misfits = np.where(usable, np.hypot(skew, negative), 1.0)
        return cls(layout, misfits, bool((abs(traces - 1) <= ABOUT_NORMALISED).all()))

    @property
    def misfit(self) -> float:
        return float(self.misfits.mean())

    @property
    def is_mostly_states(self) -> bool:
        return bool(np.mean(self.misfits <= ROUNDED) >= 0.5)


def _sample(values: np.ndarray, layout: Layout) -> np.ndarray:
    affordable = max(1, SAMPLED_ENTRIES // math.prod(layout.state_shape))
    indices = np.linspace(0, layout.count - 1, min(layout.count, SAMPLED_STATES, affordable)).astype(int)
    return layout.on_grid(values)[np.unravel_index(indices, layout.grid)]


def _can_have(order: int, levels: int | None) -> bool:
    """Whether a state can have this many levels, given those that the dims ask for."""
    if levels is not None:
        return order == levels
    return order <= MAX_ORDER and any(order % factor == 0 for factor in range(2, order))


def _matrix_layouts(shape: tuple[int, ...]) -> list[Layout]:
    layouts = []
    if len(shape) > 2 and shape[-2] == shape[-1] > 1:
        layouts.append(Layout(shape[:-2], shape[-2:], False))
    if len(shape) > 2 and shape[0] == shape[1] > 1:
        layouts.append(Layout(shape[2:], shape[:2], True))
    return layouts


def _ket_layouts(shape: tuple[int, ...]) -> list[Layout]:
    if len(shape) > 2 and shape[-1] == 1:  # each ket is a column
        return [Layout(shape[:-2], shape[-2:-1], False)]
    after_column = 2 if len(shape) > 2 and shape[1] == 1 else 1
    return [Layout(shape[:-1], shape[-1:], False), Layout(shape[after_column:], shape[:1], True)]


def _whole_matrices(values: np.ndarray) -> list[np.ndarray]:
    """Each matrix that all of the array could be."""
    if values.ndim % 2 or values.size > MAX_ORDER**2 or 1 in values.shape:
        return []
    return [order.matrix for order in axis_orders(values)]


def _matrix_fits(values: np.ndarray, levels: int | None) -> list[_Fit]:
    """Of each reading as matrices that the shape and the dims allow."""
    layouts = [layout for layout in _matrix_layouts(values.shape) if _can_have(layout.state_shape[0], levels)]
    fits = [_Fit.of(layout, _sample(values, layout)) for layout in layouts]
    return fits + [_Fit.of(None, whole[None]) for whole in _whole_matrices(values) if _can_have(len(whole), levels)]


def _holds_unit_vectors(values: np.ndarray, layout: Layout, levels: int | None) -> bool:
    """Whether most are kets of about unit length, or flattened density matrices, as one vector may be too."""
    (length,) = layout.state_shape
    root = math.isqrt(length)
    are_kets = _can_have(length, levels)
    are_flattened = root**2 == length and _can_have(root, levels)
    if not (are_kets or are_flattened):
        return False
    vectors = _sample(values, layout).astype(complex)
    with np.errstate(all="ignore"):
        good = are_kets & (abs(np.linalg.norm(vectors, axis=1) - 1) <= ROUNDED)
    if are_flattened:
        good |= [folded(vector) is not None for vector in vectors]
    return bool(good.mean() > 0.5)


def _only(layouts: Sequence[Layout | None], shape: tuple[int, ...], name: str, remedy: str) -> Layout | None:
    """Several readings are an error, never a guess."""
    if len(layouts) == 1:
        return layouts[0]
    readings = ["one state with two axes for each party" if layout is None else layout.describe() for layout in layouts]
    raise InputError(f"{name} has shape {shape}, and could hold {', or '.join(readings)}; {remedy}")


def _best_matrices(values: np.ndarray, fits: list[_Fit], name: str) -> Layout | None:
    fitting = [fit for fit in fits if fit.misfit <= ROUNDED]
    if not fitting:  # admission will say what is wrong with them
        return min(fits, key=lambda fit: fit.misfit).layout
    fitting = [fit for fit in fitting if fit.is_normalised] or fitting
    bound = CLEARLY_WORSE * min(fit.misfit for fit in fitting) + 1e-9
    layouts = list(dict.fromkeys(fit.layout for fit in fitting if fit.misfit <= bound))
    stacks = [layout.on_grid(values) for layout in layouts if layout is not None]
    if len(layouts) == len(stacks) == 2 and np.array_equal(stacks[0], stacks[1]):
        return layouts[0]
    remedy = "give the dims, or reshape it to (states, levels, levels) with more or fewer states than levels"
    return _only(layouts, values.shape, name, remedy)


def _by_shape_alone(values: np.ndarray, levels: int | None, name: str) -> Layout | None:
    """Matrices of the wrong size must be refused as such, not be cut into kets."""
    shape = values.shape
    if _matrix_layouts(shape):
        return _matrix_layouts(shape)[0]
    if _whole_matrices(values) or shape == (len(values), len(values)):
        return None
    kets = [layout for layout in _ket_layouts(shape) if _can_have(layout.state_shape[0], levels)]
    if not kets:
        wanted = "two or more parties" if levels is None else f"{levels} levels, as the dims ask"
        raise InputError(f"{name} has shape {shape}, which holds neither matrices nor kets of {wanted}")
    return _only(kets, shape, name, "normalise the kets, or give their dims")


def find_layout(values: np.ndarray, dims: Any = None, name: str = "the array") -> Layout | None:
    """How the array holds many states, or None if it is one: a vector, a matrix, or two axes for each party.

    Of the readings that the shape and the dims allow, the first of these wins: density matrices, unit vectors, other
    matrices, and what the shape alone suggests. Only a few states are looked at, so admission may still refuse some.
    """
    if values.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold numbers, not {values.dtype.name} values")
    if not values.size:
        raise InputError(f"{name} has shape {values.shape}, and holds no states")
    if values.ndim < 2 or (values.ndim == 2 and 1 in values.shape):
        return None
    levels = None if dims is None else math.prod(parse_dims(dims))
    fits = _matrix_fits(values, levels)
    kets = [layout for layout in _ket_layouts(values.shape) if _holds_unit_vectors(values, layout, levels)]

    if any(fit.is_mostly_states for fit in fits):
        best = _best_matrices(values, fits, name)
        # On a square grid of kets, the amplitudes can happen to form positive matrices, of any trace.
        if best and best.is_trailing and not any(fit.is_normalised for fit in fits):
            return _only([best, *kets], values.shape, name, "give the dims, or reshape it to one axis of states")
        return best
    if kets:
        return _only(kets, values.shape, name, "give the kets one by one, or as columns of shape (kets, levels, 1)")
    if fits:
        return _best_matrices(values, fits, name)
    return _by_shape_alone(values, levels, name)
