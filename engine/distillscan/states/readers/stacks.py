"""Arrays in files that hold many states. Beyond what Python's arrays allow, their parts may lie side by side."""

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..arrays import Numbers
from ..folding import ROUNDED, folded, is_unit
from ..kind_layouts import OWN_LAYOUTS, channel_layout, kets_in_rows
from ..layouts import Layout, find_layout
from ..state import dagger
from .digits import entry_errors
from .other_candidates import look_like_states, values_could_hold_states
from .shapes import SMALLEST, as_complex, could_be_state, is_tensor, is_vector

MOST_SAMPLED = 256  # matrices that are looked at to tell one reading from another
KET_ROUNDING = 1e-3  # what a binary file's kets may have lost to rounding


def could_be_stack(shape: tuple[int, ...]) -> bool:
    """Of matrices along one axis. The shape alone says so; for grids and kets it takes the numbers."""
    if len(shape) == 4 and shape[3] == 2:  # real and imaginary parts
        return shape[1] == shape[2] >= SMALLEST and shape[0] > 0
    return len(shape) == 3 and shape[1] >= SMALLEST and shape[1] in shape[::2] and all(shape)


def could_be_imaginary_part(values: np.ndarray) -> bool:
    """Of a matrix or a stack: real, and nearer to antisymmetric than to symmetric."""
    values = np.squeeze(values)
    turned = [values.swapaxes(i, i + 1) for i in range(values.ndim - 1) if values.shape[i] == values.shape[i + 1]]
    skew = (np.linalg.norm(values + other) <= 0.5 * np.linalg.norm(values - other) for other in turned)
    return not np.iscomplexobj(values) and any(skew)


class Stack(NamedTuple):
    numbers: Numbers  # with the states along the first axis
    errors: np.ndarray  # each state's own
    layout: Layout

    def state(self, index: int) -> Numbers:
        return self.numbers._replace(values=self.numbers.values[index], error=float(self.errors[index]))

    @property
    def has_binary_matrices(self) -> bool:
        return not (self.layout.has_kets or self.numbers.error or self.numbers.short or self.numbers.single)


class _View(NamedTuple):
    """An array as it is, or with its last axis taken for real and imaginary parts."""

    numbers: Numbers
    is_paired: bool

    @property
    def values(self) -> np.ndarray:
        values = self.numbers.values
        return values[..., 0] + 1j * values[..., 1] if self.is_paired else values

    def stack(self, layout: Layout) -> Stack:
        if self.numbers.digits is None:
            errors = np.full(layout.count, self.numbers.error)
        else:
            entries = entry_errors(self.numbers.digits)
            if self.is_paired:
                entries = entries.sum(axis=-1)
            errors = np.linalg.norm(layout.stacked(entries).reshape(layout.count, -1), axis=1)
        return Stack(self.numbers._replace(values=layout.stacked(self.values), digits=None), errors, layout)


def _views(numbers: Numbers) -> list[_View]:
    views = [_View(numbers, False)]
    if numbers.values.ndim > 2 and numbers.values.shape[-1] == 2 and not np.iscomplexobj(numbers.values):
        views.append(_View(numbers, True))
    return views


def _gives_states(stack: Stack) -> bool:
    """Any table could be cut into vectors, so every ket must have length 1."""
    values = stack.numbers.values
    if values.shape[1] < SMALLEST:
        return False
    if not stack.layout.has_kets:
        return look_like_states(values[:: 1 + len(values) // MOST_SAMPLED])
    return all(
        is_unit(vector, max(error, KET_ROUNDING)) or folded(vector) is not None
        for vector, error in zip(values, stack.errors, strict=True)
    )


def _is_one_state(numbers: Numbers) -> bool:
    """As real and imaginary parts, as listed entries, or without its axes of length 1."""
    try:
        values = as_complex(numbers).values
    except InputError:
        return False
    return values.ndim == 1 or (values.ndim == 2 and look_like_states(values[None]))


def _are_operators(values: np.ndarray) -> bool:
    """Whether the array consists of unitary or Hermitian matrices, whose rows nobody means as kets."""
    for turned in (values, values.T):
        if turned.shape[-1] == turned.shape[-2]:
            is_hermitian = np.allclose(turned, dagger(turned), atol=ROUNDED)
            if is_hermitian or np.allclose(turned @ dagger(turned), np.eye(turned.shape[-1]), atol=ROUNDED):
                return True
    return False


def along_one_axis(shape: tuple[int, ...]) -> Layout:
    first, middle, last = shape
    count = first if middle == last else last
    return Layout((count,), (middle, middle), middle != last)


def _layout_of(values: np.ndarray, dims: Any) -> Layout | None:
    """A stack of density matrices is that, even if its columns have length 1, as those of an identity do."""
    if values.ndim == 3 and could_be_stack(values.shape) and len(set(values.shape)) > 1:
        layout = along_one_axis(values.shape)
        if look_like_states(layout.stacked(values)[:MOST_SAMPLED]):
            return layout
    return find_layout(values, dims, "its array")


def _faulty_matrices(views: list[_View], layouts: dict[bool, Layout | None]) -> Stack | None:
    """No reading gives states. Matrices still go on, to be moved to the nearest state or refused by their place."""
    shape = views[0].numbers.values.shape
    if could_be_state(shape) and not could_be_stack(shape) and not is_tensor(shape):
        return None
    for view in reversed(views):
        layout = layouts.get(view.is_paired)
        if could_be_stack(shape) and view.values.ndim == 3 and (layout is None or layout.has_kets):
            layout = along_one_axis(view.values.shape)
        if layout is None or layout.has_kets or layout.state_shape[0] < SMALLEST:
            continue
        stack = view.stack(layout)
        if layout.grid == (2,) and could_be_imaginary_part(stack.numbers.values[1]):
            return None
        return stack
    return None


def unstack(numbers: Numbers, dims: Any = None) -> Stack | None:
    """None if the array is to be read as one state. Of two readings, the one that gives states wins."""
    shape = numbers.values.shape
    squeezed = np.squeeze(numbers.values)
    if squeezed.ndim < 2 or not squeezed.size:
        return None
    if 1 in shape and is_tensor(squeezed.shape) and find_layout(squeezed, dims, "its array") is None:
        return None
    views = _views(numbers)
    layouts: dict[bool, Layout | None] = {}
    readings: dict[str, Stack] = {}
    doubt = None
    for view in views:
        try:
            layout = _layout_of(view.values, dims)
        except InputError as error:
            if values_could_hold_states(view.values) and not (squeezed.ndim == 2 and _are_operators(squeezed)):
                doubt = error
            continue
        layouts[view.is_paired] = layout
        if layout is None or (layout.has_kets and _are_operators(view.values)):
            continue
        stack = view.stack(layout)
        if _gives_states(stack):
            parts = ", with real and imaginary parts last" if view.is_paired else ""
            readings[layout.describe() + parts] = stack
    if not readings and not doubt:
        return _faulty_matrices(views, layouts)
    stacks = list(readings.values())
    described = list(readings)
    if _is_one_state(numbers):
        if all(stack.layout.count == 1 for stack in stacks):
            return stacks[0] if stacks and could_be_stack(shape) else None
        described.append("one state, as real and imaginary parts or as a list of entries")
    if len(described) > 1:
        remedy = "save it with complex entries, as (states, levels, levels)"
        raise InputError(f"its array has shape {shape}, and could hold {', or '.join(described)}; {remedy}")
    if doubt and not stacks:
        raise doubt
    return stacks[0]


def unstack_as(kind: str | None, numbers: Numbers, dims: Any) -> Stack | None:
    """Like `unstack`, for an array whose kind may be known."""
    whole = _View(numbers, False)
    if kind in OWN_LAYOUTS:
        layout = channel_layout(numbers.values, kind)
        return whole.stack(layout) if layout else None
    stack = unstack(numbers, dims)
    if kind == "ket" and not (stack.layout.has_kets if stack else is_vector(numbers.values.shape)):
        return whole.stack(kets_in_rows(numbers.values))
    return stack
