"""Reading states from files, named as FILE, FILE:NAME, FILE[3], FILE[2, 3] or FILE:NAME[2, 3]."""

import math
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...names import word_or_path
from ..admission import checked_nearest, checked_precision, make_state
from ..arrays import Numbers
from ..batches import StateBatch, admit_stack
from ..given import Given
from ..kind_layouts import OWN_LAYOUTS
from ..kinds import checked_kind
from ..layouts import format_grid
from ..readings import kind_of, marks_of
from ..state import State, notify, once_each
from .contents import Contents, MemoryCheck
from .formats import blaming
from .headings import for_given_dims
from .imaginary_parts import find_parts, joined, similar_names
from .shapes import as_complex
from .stacks import Stack, unstack_as

PathLike = str | os.PathLike[str]

_INDEX = r"\s*-?[0-9]{1,12}\s*"
_PICKED = re.compile(rf"(.+)\[({_INDEX}(?:,{_INDEX})*)\]", re.DOTALL)


class Address(NamedTuple):
    path: Path
    name: str | None = None
    position: tuple[int, ...] = ()  # in a stack or a grid

    @classmethod
    def of(cls, given: PathLike) -> "Address":
        """A file that exists is never split."""
        text = os.path.expanduser(given)
        position: tuple[int, ...] = ()
        while not os.path.exists(text) and (picked := _PICKED.fullmatch(text)):  # [2][3] is [2, 3]
            text = picked[1]
            position = (*map(int, picked[2].split(",")), *position)
        file, colon, name = text.rpartition(":")
        if colon and not os.path.exists(text) and os.path.exists(file):
            return cls(Path(file), name, position)
        return cls(Path(text), None, position)


class _Reader:
    """Keeps what it has to say, because a file may be read only to see whether it is the other part."""

    def __init__(self, stacks_only: bool, dims: Any, require_memory: MemoryCheck) -> None:
        self._stacks_only = stacks_only
        self._dims = dims
        self._require_memory = require_memory
        self._notices: dict[Path, str] = {}
        self._chosen: dict[Address, tuple[Contents, str]] = {}

    def one_file(self, address: Address, join: bool = True) -> Numbers:
        with blaming(address.path):
            contents = Contents(address.path, self._require_memory)
            name = contents.choose(address.name, self._stacks_only)
            if join:
                words, numbers = contents.load_joined(name)
            else:
                words = name
                numbers = contents.load(name)
            others = contents.passed_over(name) if address.name is None else ""
            if words.strip("1") or others:  # a lone matrix in brackets has a number for its name
                self._notices[address.path] = f"reading {words} from {address.path.name}"
            if others:
                self._notices[address.path] += f", and passing over {others}"
            self._chosen[address] = contents, name
        return for_given_dims(numbers, self._dims)

    def _part_files(self, address: Address) -> tuple[Path, Path] | None:
        """Beside the file, or under its name in a folder beside its own."""
        path = address.path.absolute()
        beside = {other.stem: other for other in _listing(path.parent) if other.suffix == path.suffix}
        above = {other.name: other / path.name for other in _listing(path.parent.parent)}
        return self._parts_among(address, path.stem, beside) or self._parts_among(address, path.parent.name, above)

    def _parts_among(self, address: Address, name: str, paths: dict[str, Path]) -> tuple[Path, Path] | None:
        def load(key: str) -> Numbers:
            return self.one_file(address._replace(path=paths[key]))

        others = [key for key in similar_names(name, paths) if os.path.isfile(paths[key])]
        names = find_parts(name, others, load)
        if names is None:
            return None
        real, imaginary = names
        return paths[real], paths[imaginary]

    def both_parts(self, address: Address, imag: PathLike | None) -> tuple[Numbers, Address]:
        """And where the real part lies."""
        join = imag is None or (imag == "none" and address.name is None)
        numbers = self.one_file(address, join)
        paths = None
        if imag is None and not np.iscomplexobj(numbers.values):
            paths = self._part_files(address)
        addresses = [address]
        if paths:
            if paths[0].parent == paths[1].parent:
                names = [path.name for path in paths]
            else:
                names = [f"{path.parent.name}/{path.name}" for path in paths]
            notify(f"reading {names[0]} and {names[1]} as real and imaginary parts")
            addresses = [address._replace(path=path) for path in paths]
        elif imag not in (None, "none"):
            addresses = [address, Address.of(imag)]
        if len(addresses) > 1:
            parts = [self.one_file(part, join=False) for part in addresses]
            with blaming(address.path):
                numbers = joined(*parts)
        for path in dict.fromkeys(part.path for part in addresses):
            if path in self._notices:
                notify(self._notices[path], path.name)
        return numbers, addresses[0]

    def own_dims(self, address: Address, orders: set[int]) -> tuple[int, ...]:
        """What a file that was read says about a state with one of these numbers of levels."""
        contents, name = self._chosen[address]
        with blaming(address.path):
            return contents.dims_of(name, orders, self._dims is None)


def _listing(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


class FileStates(NamedTuple):
    states: StateBatch
    shape: tuple[int, ...]  # of the stack or the grid that they fill in C order; empty for a single state
    given: Given

    @classmethod
    def single(cls, state: State, given: Given) -> "FileStates":
        return cls(StateBatch.of([state]), (), given)

    @property
    def is_stack(self) -> bool:
        return bool(self.shape)

    def only(self, path: PathLike) -> State:
        if self.is_stack:
            kind = "stack" if len(self.shape) == 1 else "grid"
            first = ",".join("0" for _ in self.shape)
            raise InputError(
                f"{path} is a {kind} of {format_grid(self.shape)} states; pick one, as in {Path(path).name}[{first}]"
            )
        return self.states[0]


def _orders(values: np.ndarray, stack: Stack | None) -> set[int]:
    """The numbers of levels that a state in this array may have."""
    shape = stack.layout.state_shape if stack else np.squeeze(values).shape
    if not shape:
        return {1}
    if len(shape) == 3:
        return {sorted(shape)[1]}
    if len(shape) == 2 and shape[0] == shape[1]:
        return {shape[0]}
    return {max(shape), min(shape), math.isqrt(max(shape))}


def _row_of(position: tuple[int, ...], grid: tuple[int, ...]) -> int:
    """A negative index counts from the end."""
    if len(position) != len(grid) or not all(-size <= index < size for index, size in zip(position, grid, strict=True)):
        last = [size - 1 for size in grid]
        span = f"0 to {last[0]}" if len(grid) == 1 else f"{len(grid) * [0]} to {last}"
        raise InputError(f"its states are numbered from {span}, so there is no {list(position)}")
    return int(np.ravel_multi_index(position, grid, mode="wrap"))


def states_in_file(
    given: PathLike,
    dims: Any = None,
    *,
    require_memory: MemoryCheck,
    imag: PathLike | None = None,
    precision: float | None = None,
    nearest: bool = False,
    stacks_only: bool = False,
    like: State | None = None,
    kind: str | None = None,
) -> FileStates:
    """One state, or all those of a stack or a grid."""
    kind = checked_kind(kind)
    address = Address.of(given)
    imag = word_or_path(imag, "none")
    wants_stack = stacks_only or bool(address.position)
    reader = _Reader(wants_stack, dims, require_memory)
    numbers, origin = reader.both_parts(address, imag)
    label = f"{address.path.name}:{address.name}" if address.name else address.path.name
    taken_for = kind_of(numbers, kind)
    with blaming(address.path):
        stack = unstack_as(taken_for, numbers, dims)
        if stack is None and wants_stack:
            raise InputError(
                "a stack needs three axes or more with a matrix in each layer, or kets of length 1, "
                f"but its shape is {numbers.values.shape}"
            )
    own_dims = reader.own_dims(origin, _orders(numbers.values, stack))
    precision = checked_precision(precision)
    nearest = checked_nearest(nearest)
    if stack is None:
        numbers = numbers._replace(dims=own_dims)
        if taken_for not in OWN_LAYOUTS:
            with blaming(address.path):
                numbers = as_complex(numbers)
        state = make_state(numbers, dims, label, precision, nearest, like, kind=kind)
        return FileStates.single(state, Given.single(numbers, precision, nearest, kind))
    grid = stack.layout.grid
    if stack.layout.has_kets:
        notify(f"{label} is read as {stack.layout.describe()}", label)

    def alone(row: int) -> State:
        place = [int(index) for index in np.unravel_index(row, grid)]
        return make_state(
            stack.state(row)._replace(dims=own_dims), dims, f"{label}{place}", precision, nearest, like, kind=kind
        )

    if address.position:
        with blaming(address.path):
            row = _row_of(address.position, grid)
        return FileStates.single(alone(row), Given.single(stack.state(row), precision, nearest, kind))
    is_plain = stack.has_binary_matrices and not marks_of(numbers, kind)
    with once_each():
        states = admit_stack(stack.numbers.values, alone, precision, is_plain)
    shape = grid if len(states) > 1 else ()
    return FileStates(states, shape, Given.stack(stack.numbers, stack.errors, precision, nearest, kind))
