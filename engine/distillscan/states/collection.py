"""Many states as Python holds them: an array in any layout, or lists, nested for a grid."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from .admission import as_state
from .batches import FloorTest, StateBatch, admit_stack
from .folding import folded
from .foreign.libraries import classes_from, is_qobj
from .foreign.objects import numbers_in
from .kind_layouts import OWN_LAYOUTS, channel_layout, kets_in_rows
from .kinds import checked_kind
from .layouts import Layout, find_layout, format_place
from .state import State, all_exceed, notify, once_each

ONE_STATE = "for one state, use check"


def _is_nest(item: Any) -> bool:
    if isinstance(item, np.ndarray):
        return item.dtype == object and item.ndim > 0
    return isinstance(item, list | tuple)


def _is_entry(item: Any) -> bool:
    """Whether it is meant as one number of a ket or a matrix."""
    is_symbolic = hasattr(item, "is_number") and not hasattr(item, "shape")
    return is_symbolic or item is None or isinstance(item, numbers.Number | np.generic | str | bytes)


def _innermost(item: Any) -> tuple[Any, tuple[int, ...]]:
    """The first thing that is no list, and the lengths of the lists around it."""
    lengths = []
    while _is_nest(item) and len(item):
        lengths.append(len(item))
        item = item[0]
    return item, tuple(lengths)


def _is_one_state(item: Any, dims: Any) -> bool:
    """By its shape; admission may still refuse it."""
    inner, lengths = _innermost(item)
    if not (_is_entry(inner) or isinstance(inner, np.ndarray)):
        return not lengths
    try:
        values = numbers_in(item, "the state").values
    except InputError:  # a faulty matrix, or states of several kinds
        return _is_entry(inner)
    try:
        return find_layout(values, dims) is None
    except InputError:
        return values.ndim < 2


def _is_one_matrix(items: list[Any]) -> bool:
    """Whether these are the rows of a density matrix, which must not pass for kets."""
    if not all(isinstance(item, list | tuple | np.ndarray) for item in items):
        return False
    try:
        if numbers_in(items[0], "the row").values.shape != (len(items),):
            return False
        values = numbers_in(items, "the matrix").values
    except InputError:
        return False
    return values.dtype.kind in "iufc" and folded(values.ravel()) is not None


def _flattened(nest: list[Any], grid: tuple[int, ...]) -> list[Any]:
    items = nest
    for axis, length in enumerate(grid[1:], start=1):
        for index, row in enumerate(items):
            if not _is_nest(row) or len(row) != length:
                place = format_place(index, grid[:axis])
                raise InputError(f"the states form no grid: row {place} is not a list of {length}, as the first row is")
        items = [item for row in items for item in row]
    return items


def _from_array(array: np.ndarray, dims: Any) -> tuple[np.ndarray, tuple[int, ...]]:
    layout = find_layout(numbers_in(array, "the array").values, dims)
    if layout is None and array.ndim == 2 and 1 in array.shape:
        layout = Layout((1,), (array.size,), False)
    if layout is None:
        raise InputError(f"the array has shape {array.shape}, that of a single state; {ONE_STATE}")
    if layout.has_kets and array.shape[-1] == array.shape[-2]:
        notify(f"the array does not hold density matrices: read as {layout.describe()}")
    return layout.on_grid(array), layout.grid


def _from_list(items: list[Any], dims: Any) -> tuple[np.ndarray | list[Any], tuple[int, ...]]:
    if not items:
        raise InputError("there are no states to check")
    if _is_entry(items[0]):
        raise InputError(f"check_many takes a sequence of states, not of single numbers or words; {ONE_STATE}")
    if _is_one_matrix(items):
        raise InputError(f"these {len(items)} vectors are the rows of a single density matrix; {ONE_STATE}")
    if _is_one_state(items[0], dims):
        return items, (len(items),)
    inner, grid = _innermost(items)
    if not _is_entry(inner) and _is_one_state(inner, dims):
        return _flattened(items, grid), grid
    try:  # the lists do not show where the grid ends and a state begins
        array = np.array(items)
    except (TypeError, ValueError):
        raise InputError("the states form no grid: their lists or arrays differ in length") from None
    return _from_array(array, dims)


def _of_kind(rhos: Any, dims: Any, kind: str) -> tuple[np.ndarray | list[Any], tuple[int, ...]]:
    """For kinds whose members need not look like states."""
    if not isinstance(rhos, np.ndarray) or _is_nest(rhos):
        items = list(rhos)
        inner, lengths = _innermost(items)
        own_axes = {"ket": 1, "kraus": 3}.get(kind, 2)
        if not _is_entry(inner):  # an array or an object holds the last axes
            own_axes = max(0, own_axes - len(getattr(inner, "shape", range(own_axes))))
        grid = lengths[: len(lengths) - own_axes]
        if len(lengths) <= own_axes or not items:
            raise InputError(f"check_many takes a sequence, each of whose members is of kind {kind!r}; {ONE_STATE}")
        return _flattened(items, grid), grid
    if kind == "ket":
        layout = find_layout(rhos, dims)
        if rhos.ndim > 1 and not (layout and layout.has_kets):
            layout = kets_in_rows(rhos)
    else:
        layout = channel_layout(rhos, kind)
    if layout is None:
        raise InputError(f"the array has shape {rhos.shape}, that of a single state; {ONE_STATE}")
    return layout.on_grid(rhos), layout.grid


class StateCollection:
    """A user's states on their grid. They are admitted a few at a time, so that they are never all copied."""

    def __init__(self, rhos: Any, dims: Any, precision: float | None, nearest: bool, kind: str | None = None) -> None:
        self._kind = checked_kind(kind)
        if classes_from("qiskit", rhos) or is_qobj(rhos):  # its rows must not pass for kets
            raise InputError(f"check_many takes a sequence of states, not one {type(rhos).__name__}; {ONE_STATE}")
        if not isinstance(rhos, Iterable) or isinstance(rhos, str) or hasattr(rhos, "toarray"):
            raise InputError(f"check_many takes an array or a sequence of states; {ONE_STATE}")
        if hasattr(rhos, "__array__"):
            rhos = np.asarray(rhos)
        self._given: np.ndarray | list[Any]  # an array that begins with the grid's axes, or a flat list
        if self._kind in (*OWN_LAYOUTS, "ket"):
            self._given, self.grid = _of_kind(rhos, dims, self._kind)
        elif isinstance(rhos, np.ndarray) and not _is_nest(rhos):
            self._given, self.grid = _from_array(rhos, dims)
        else:
            self._given, self.grid = _from_list(list(rhos), dims)
        self._dims = dims
        self._precision = precision
        self._nearest = nearest
        self._notified: set[str] = set()
        self._first: State | None = None

    def __len__(self) -> int:
        return math.prod(self.grid)

    def _between(self, begin: int, end: int) -> np.ndarray | list[Any]:
        if isinstance(self._given, np.ndarray) and len(self.grid) > 1:
            return self._given[np.unravel_index(np.arange(begin, end), self.grid)]
        return self._given[begin:end]

    def admit(self, begin: int, end: int, exceed: FloorTest = all_exceed) -> StateBatch:
        """The states from one index up to another, with the grid's last axis running fastest."""
        rhos = self._between(begin, end)

        def alone(offset: int) -> State:
            name = f"state {format_place(begin + offset, self.grid)}"
            with once_each(self._notified):
                state = as_state(
                    rhos[offset], self._dims, self._precision, self._nearest, name, self._first, kind=self._kind
                )
            if self._first is None:
                self._first = state
            return state

        are_arrays = isinstance(rhos, list) and all(type(rho) is np.ndarray for rho in rhos)
        if are_arrays and len({(rho.shape, rho.dtype) for rho in rhos}) == 1:
            rhos = np.array(rhos)
        if isinstance(rhos, np.ndarray) and rhos.ndim == 3 and rhos.shape[1] == rhos.shape[2] > 1:
            return admit_stack(rhos, alone, self._precision, self._kind in (None, "state"), exceed)
        return StateBatch.of([alone(offset) for offset in range(end - begin)])
