"""Among a file's arrays: which one is the state, and what the others say about its dims."""

import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...errors import InputError, unknown
from ..arrays import Numbers, StoredArray
from ..dims import MAX_ORDER, format_dims
from ..folding import folded, is_unit
from ..state import notify
from .formats import arrays_in
from .imaginary_parts import find_parts, joined
from .other_candidates import shape_could_hold_matrices, values_could_hold_states
from .shapes import SMALLEST, could_be_state, is_vector, long_axes, require_size
from .stacks import along_one_axis, could_be_imaginary_part, could_be_stack, unstack

# The caller's memory limit. Given the bytes needed, what needs them and a remedy, it refuses what would not fit.
MemoryCheck = Callable[[float, str, str], None]

MOST_NAMES = 200  # among more arrays, real and imaginary parts are paired for a picked one only
MOST_EXAMINED = 2**23  # entries of an array that is loaded only to see whether it holds states
MOST_LISTED = 20
_DIMS = re.compile(r"(?:(.+?)_?)?(?:dims?|dimensions?)", re.IGNORECASE)
_PARTY = re.compile(r"(?:d|dims?)_?([a-h1-8])", re.IGNORECASE)


def _split(name: str) -> tuple[str, str]:
    """The group or struct, and the name within it."""
    group, leaf = re.fullmatch(r"(?:(.*)[/.])?(.*)", name, re.DOTALL).groups("")  # type: ignore[union-attr]
    return group, leaf


def _describes(array: StoredArray) -> bool:
    _, leaf = _split(array.name)
    if array.is_attribute or leaf in ("shape", "size"):
        return True
    return bool(_DIMS.fullmatch(leaf)) and math.prod(array.shape) < 21


def _whole_numbers(array: StoredArray) -> tuple[int, ...]:
    """Empty unless they could be dims. QuTiP gives them twice, for the rows and for the columns."""
    if not 0 < math.prod(array.shape) < 41:
        return ()
    try:
        values = np.atleast_1d(np.squeeze(array.load().values))
    except InputError:
        return ()
    values = values[0] if values.ndim == 2 else values.ravel()
    whole = not np.iscomplexobj(values) and ((values >= 1) & (values <= MAX_ORDER)).all() and not (values % 1).any()
    return tuple(map(int, values)) if whole else ()


def _could_be_many(shape: tuple[int, ...]) -> bool:
    """Whether an array of any size could be a stack or a grid of states that are small enough."""
    sizes = long_axes(shape)
    return could_be_stack(shape) or (len(sizes) > 1 and any(SMALLEST <= size <= MAX_ORDER for size in sizes))


def _listing(arrays: list[StoredArray]) -> str:
    words = [f"{array.name} ({array.unread or '×'.join(map(str, array.shape))})" for array in arrays[:MOST_LISTED]]
    if len(arrays) > MOST_LISTED:
        words.append(f"and {len(arrays) - MOST_LISTED:,} more")
    return ", ".join(words)


def _unsettled(statement: str) -> InputError:
    return InputError(f"it gives {statement}, which does not settle the dims; give them (--dims)")


class Contents:
    def __init__(self, path: Path, require_memory: MemoryCheck) -> None:
        self._require_memory = require_memory
        listed = arrays_in(path)
        self._path = path
        self._descriptions = [array for array in listed if _describes(array) or math.prod(array.shape) == 1]
        arrays = [array for array in listed if not array.is_attribute]
        if len({array.name for array in arrays}) < len(arrays):  # assigned twice in one text file
            arrays = [array._replace(name=str(number)) for number, array in enumerate(arrays, start=1)]
        self._arrays = {array.name: array for array in arrays}

    def load(self, name: str) -> Numbers:
        if not _could_be_many(self._arrays[name].shape):
            require_size(self._arrays[name].shape)
        self._require_memory(64.0 * math.prod(self._arrays[name].shape), "this array", "split it")
        return self._arrays[name].load()

    def _peers(self, name: str) -> list[str]:
        shape = self._arrays[name].shape
        return [other for other, array in self._arrays.items() if array.shape == shape and not array.unread]

    def _parts_of(self, name: str) -> tuple[str, str] | None:
        return find_parts(name, self._peers(name), self.load)

    def _load_whole(self, name: str) -> Numbers:
        parts = self._parts_of(name)
        return joined(*map(self.load, parts)) if parts else self.load(name)

    def load_joined(self, name: str) -> tuple[str, Numbers]:
        """With its other part, if that was saved apart; and the words for what was read."""
        parts = self._parts_of(name)
        if parts:
            return f"{parts[0]} and {parts[1]} as real and imaginary parts", joined(*map(self.load, parts))
        numbers = self.load(name)
        if np.squeeze(numbers.values).ndim == 2 and not np.iscomplexobj(numbers.values):
            for other in self._peers(name)[:MOST_NAMES]:
                values = self._arrays[other].load().values
                if other != name and not is_vector(values.shape) and values.any() and could_be_imaginary_part(values):
                    notify(f"{other} looks like an imaginary part; if it is, give --imag {self._path.name}:{other}")
        return name, numbers

    def _is_label(self, name: str, count: int | None) -> bool:
        """Whether a vector beside a matrix or a stack is no ket."""
        shape = self._arrays[name].shape
        if not is_vector(shape):
            return False
        if count in shape or math.prod(shape) > MAX_ORDER**2:
            return True
        numbers = self.load(name)
        return not is_unit(numbers.values, numbers.error) and folded(numbers.values.ravel()) is None

    def _could_hold_states(self, name: str) -> bool:
        """By its numbers, in any layout, whether or not that layout can be read."""
        shape = self._arrays[name].shape
        if len(long_axes(shape)) < 2 or math.prod(shape) < SMALLEST:
            return False
        if math.prod(shape) > MOST_EXAMINED:
            return _could_be_many(shape) or shape_could_hold_matrices(shape)
        try:
            numbers = self._load_whole(name) if len(self._arrays) <= MOST_NAMES else self.load(name)
        except InputError:
            return shape_could_hold_matrices(shape)
        return values_could_hold_states(numbers.values)

    def _grid_of(self, name: str) -> tuple[int, ...]:
        """Empty unless it can be read as many states."""
        shape = self._arrays[name].shape
        if len(long_axes(shape)) < 2 or math.prod(shape) > MOST_EXAMINED:
            return ()
        try:
            stack = unstack(self._load_whole(name))
        except InputError:
            return ()
        return stack.layout.grid if stack else ()

    def _labels_grid(self, name: str, grid: tuple[int, ...]) -> bool:
        """Whether it has a number for each point of the grid, or of one axis, and is no state itself."""
        sizes = long_axes(self._arrays[name].shape)
        if sorted(sizes) == sorted(long_axes(grid)) and len(sizes) > 1:
            return not self._could_hold_states(name)
        return max(sizes) in grid and self._is_label(name, None)

    def _could_be_meant(self, shapes: dict[str, tuple[int, ...]], stacks_only: bool) -> set[str]:
        """Of several readable arrays: all that could hold many states, and each single state that labels none."""
        stacks = [name for name in shapes if could_be_stack(shapes[name])]
        singles = [name for name in shapes if could_be_state(shapes[name]) and name not in stacks]
        others = list(filter(self._could_hold_states, sorted(shapes.keys() - {*stacks, *singles})))
        examined = others + singles if len(others + singles) <= MOST_NAMES else []
        grids = {name: grid for name in examined if (grid := self._grid_of(name))}
        many = {*stacks, *others, *grids}
        if stacks_only and (stacks or grids):
            return many
        singles = [name for name in singles if name not in grids]
        if stacks:
            count = along_one_axis(shapes[stacks[0]][:3]).count
            singles = [name for name in singles if not self._is_label(name, count)]
        for grid in grids.values():
            singles = [name for name in singles if not self._labels_grid(name, grid)]
        return many.union(singles)

    def _candidates(self, stacks_only: bool) -> list[str]:
        """The arrays that the user may mean, readable or not. An imaginary part goes with its real part."""
        arrays = [array for array in self._arrays.values() if not _describes(array)]
        shapes = {array.name: array.shape for array in arrays if not array.unread}
        if len(arrays) == 1:  # nothing competes with it, so it is not loaded
            return [name for name, shape in shapes.items() if could_be_state(shape) or could_be_stack(shape)]
        meant = self._could_be_meant(shapes, stacks_only)
        names = [array.name for array in arrays if array.name in meant or array.is_candidate]
        if len(names) > MOST_NAMES:
            return names
        imaginary = {parts[1] for parts in map(self._parts_of, meant) if parts}
        return [name for name in names if name not in imaginary]

    def _named(self, typed: str) -> str:
        """A struct's field may follow a dot, as in MATLAB, even where the file has a slash."""
        name = typed.lstrip("/")
        if name in self._arrays:
            return name
        for array in self._arrays.values():
            if array.place and name in (array.place, array.name.replace("/", ".")):
                return array.name
        raise unknown("array", typed, filter(None, self._arrays))

    def _refuse_unnamed_parts(self, names: list[str]) -> None:
        """To pick one of these would be to judge a real part alone."""
        for real, imaginary in itertools.pairwise(names[:MOST_NAMES]):
            shape = self._arrays[real].shape
            if self._arrays[real].unread or imaginary not in self._peers(real) or len(shape) != 2 or is_vector(shape):
                continue
            if math.prod(shape) > MOST_EXAMINED:
                continue
            values = self.load(imaginary).values
            if values.any() and could_be_imaginary_part(values):
                file = self._path.name
                raise InputError(
                    f"it holds several candidates: {_listing([self._arrays[name] for name in names])}; "
                    f"{imaginary} looks like the imaginary part of {real}; "
                    f"if it is, give {file}:{real} --imag {file}:{imaginary}"
                )

    def choose(self, name: str | None, stacks_only: bool = False) -> str:
        if name is not None:
            return self._named(name)
        candidates = self._candidates(stacks_only)
        readable = [array for array in self._arrays.values() if not array.unread]
        tables = [array.name for array in readable if math.prod(array.shape) > 1 and not _describes(array)]
        names = candidates or tables or list(self._arrays)
        if len(names) == 1:
            return names[0]
        listing = _listing([self._arrays[name] for name in names])
        if candidates:
            self._refuse_unnamed_parts(names)
            example = next((name for name in names if not self._arrays[name].unread), names[0])
            raise InputError(f"it holds several candidates: {listing}; pick one, as in {self._path.name}:{example}")
        if names:
            raise InputError(f"it holds no array that could be a state: only {listing}")
        raise InputError("it holds no array that could be a state")

    def passed_over(self, name: str) -> str:
        """The other variables that are unreadable, or large enough for a state."""
        taken = self._parts_of(name) or (name,)
        others = [array for array in self._arrays.values() if array.name not in taken and not _describes(array)]
        return _listing([array for array in others if array.unread or math.prod(array.shape) >= SMALLEST])

    def dims_of(self, name: str, orders: set[int], required: bool) -> tuple[int, ...]:
        """What the file says about a state with one of these numbers of levels. The nearest statement wins.

        If it is `required`, an unclear statement is an error.
        """
        group, leaf = _split(name)
        stated = []  # pairs of nearness and dims. Nearness is whether it names the state, then whether it is beside it.
        parties = {}
        for array in self._descriptions:
            place, label = _split(array.name)
            if place and not f"{name}/".startswith((f"{place}/", f"{place}.")):
                continue
            numbers = _whole_numbers(array)
            if not numbers:
                continue
            party = _PARTY.fullmatch(label)
            match = _DIMS.fullmatch(label)
            if party and len(numbers) == 1:
                parties[party[1].lower()] = numbers[0]
            elif match and match[1] in (None, leaf, "sub", "local", "subsystem", "sys"):
                nearness = (match[1] == leaf, place == group)
                stated.append((nearness, numbers))
        stated.append(((False, False), tuple(parties[key] for key in sorted(parties))))
        fitting = [(nearness, dims) for nearness, dims in stated if len(dims) > 1 and math.prod(dims) in orders]
        nearest = sorted({dims for nearness, dims in fitting if nearness == max(fitting)[0]})
        if len(nearest) == 1:
            return nearest[0]
        if not required:
            return ()
        if nearest:
            raise _unsettled(" or ".join(map(format_dims, nearest)))
        for d in [dims[0] for _, dims in stated if len(dims) == 1]:
            if d > 1 and not {d, d**2} & orders and max(orders) % d == 0:
                raise _unsettled(f"{d} levels for a party")
        return ()
