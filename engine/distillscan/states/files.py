"""Reading states from files, named as FILE, FILE:NAME, FILE[3] or FILE:NAME[3]."""

import math
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..names import word_or_path
from .admission import make_state
from .aliases import Dims
from .batches import StateBatch, admit_stack
from .readers.arrays import Numbers
from .readers.contents import Contents
from .readers.formats import blaming
from .readers.shapes import as_complex
from .readers.stacks import could_be_stack, unstack
from .readers.twins import find_twins, joined, similar_names
from .state import State, notify, once_each

PathLike = str | os.PathLike[str]


class Address(NamedTuple):
    path: Path
    name: str | None = None
    position: int | None = None  # in a stack

    @classmethod
    def of(cls, given: PathLike) -> "Address":
        """A file that exists is never split."""
        text, position = os.path.expanduser(given), None
        if not os.path.exists(text) and (picked := re.fullmatch(r"(.+)\[(-?[0-9]{1,12})\]", text, re.DOTALL)):
            text, position = picked[1], int(picked[2])
        file, colon, name = text.rpartition(":")
        if colon and not os.path.exists(text) and os.path.exists(file):
            return cls(Path(file), name, position)
        return cls(Path(text), None, position)


class _Reader:
    """Keeps what it has to say, because a file may be read only to see whether it is a twin."""

    def __init__(self, stacks_only: bool, needs_dims: bool) -> None:
        self._stacks_only, self._needs_dims = stacks_only, needs_dims
        self.said: dict[Path, str] = {}

    def one_file(self, address: Address, join: bool = True) -> Numbers:
        with blaming(address.path):
            contents = Contents(address.path)
            name = contents.choose(address.name, self._stacks_only)
            words, numbers = contents.load_joined(name) if join else (name, contents.load(name))
            if words.strip("1"):  # a lone matrix in brackets has a number for its name
                self.said[address.path] = f"reading {words} from {address.path.name}"
            shape = np.squeeze(numbers.values).shape or (1,)
            orders = {sorted(shape)[1]} if len(shape) == 3 else {max(shape), min(shape), math.isqrt(max(shape))}
            orders = orders if len(shape) != 2 or shape[0] != shape[1] else {shape[0]}
            return numbers._replace(dims=contents.dims_of(name, orders, self._needs_dims))

    def _twin_files(self, address: Address) -> tuple[Path, Path] | None:
        """Beside the file, or under its name in a folder beside its own."""
        path = address.path.absolute()
        beside = {other.stem: other for other in _listing(path.parent) if other.suffix == path.suffix}
        above = {other.name: other / path.name for other in _listing(path.parent.parent)}
        return self._twins_among(address, path.stem, beside) or self._twins_among(address, path.parent.name, above)

    def _twins_among(self, address: Address, name: str, paths: dict[str, Path]) -> tuple[Path, Path] | None:
        def load(key: str) -> Numbers:
            return self.one_file(address._replace(path=paths[key]))

        others = [key for key in similar_names(name, paths) if os.path.isfile(paths[key])]
        twins = find_twins(name, others, load)
        return twins and (paths[twins[0]], paths[twins[1]])

    def both_parts(self, address: Address, imag: PathLike | None) -> Numbers:
        numbers = self.one_file(address, join=imag is None or (imag == "none" and address.name is None))
        paths, addresses = [address.path], []
        if imag is None and not np.iscomplexobj(numbers.values) and (twins := self._twin_files(address)):
            names = [
                path.name if twins[0].parent == twins[1].parent else f"{path.parent.name}/{path.name}" for path in twins
            ]
            notify(f"reading {names[0]} and {names[1]} as real and imaginary parts")
            addresses = [address._replace(path=path) for path in twins]
        elif imag not in (None, "none"):
            addresses = [address, Address.of(imag)]
        if addresses:
            parts, paths = [self.one_file(one, join=False) for one in addresses], [one.path for one in addresses]
            with blaming(address.path):
                numbers = joined(*parts)
        for path in filter(self.said.__contains__, dict.fromkeys(paths)):
            notify(self.said[path], path.name)
        return numbers


def _listing(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


class FileStates(NamedTuple):
    states: StateBatch
    is_stack: bool

    @classmethod
    def single(cls, state: State) -> "FileStates":
        return cls(StateBatch.of([state]), False)

    def only(self, path: PathLike) -> State:
        if self.is_stack:
            raise InputError(f"{path} is a stack of {len(self.states):,} states; pick one, as in {Path(path).name}[0]")
        return self.states[0]


def read_states(
    given: PathLike,
    dims: Any = None,
    *,
    imag: PathLike | None = None,
    precision: float | None = None,
    nearest: bool = False,
    stacks_only: bool = False,
    like: State | None = None,
) -> FileStates:
    """One state, or all those of a stack."""
    address = Address.of(given)
    imag = word_or_path(imag, "none")
    numbers = _Reader(stacks_only or address.position is not None, dims is None).both_parts(address, imag)
    label = address.path.name + f":{address.name}" * bool(address.name)
    with blaming(address.path):
        stack = unstack(numbers) if could_be_stack(numbers.values.shape) else None
        if stack is None and (stacks_only or address.position is not None):
            raise InputError(
                f"a stack needs three axes and a state in each layer, but its shape is {numbers.values.shape}"
            )
        if stack is None:
            numbers = as_complex(numbers)
        elif address.position is not None and not -(count := len(stack.errors)) <= address.position < count:
            raise InputError(f"its states are numbered from 0 to {count - 1}, so there is no [{address.position}]")
    if stack is None:
        return FileStates.single(make_state(numbers, dims, label, precision, nearest, like))

    def alone(index: int) -> State:
        return make_state(stack.state(index), dims, f"{label}[{index}]", precision, nearest, like)

    if address.position is not None:
        return FileStates.single(alone(address.position))
    with once_each():
        return FileStates(admit_stack(stack.numbers.values, alone, precision, stack.is_binary), len(stack.errors) > 1)


def read_state(
    path: PathLike,
    dims: Dims | None = None,
    *,
    imag: PathLike | None = None,
    precision: float | None = None,
    nearest: bool = False,
) -> State:
    """Read a density matrix or a state vector from a NumPy, MATLAB, HDF5, JSON or text file.

    Parameters
    ----------
    path : str or Path
        The file. "FILE:NAME" picks one of several arrays, and "FILE[3]" one state of a stack.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    imag : str or Path, optional
        A second file with the imaginary parts, or "none" to ignore one that lies beside the first.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.

    Returns
    -------
    State
        With `matrix`, `dims` and `precision`.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> np.savetxt("rho.csv", np.eye(6) / 6, delimiter=",")
    >>> ds.read_state("rho.csv", dims=(2, 3), precision=0.01)
    State(dims=(2, 3), precision=0.01)
    """
    return read_states(path, dims, imag=imag, precision=precision, nearest=nearest).only(path)
