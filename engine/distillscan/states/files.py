"""Reading states from files: which array is meant, and where its imaginary part is."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..machine import require_memory
from .admission import make_state
from .readers.formats import arrays_in, blaming
from .readers.found import Found, Numbers
from .readers.shapes import SMALLEST, as_complex, could_be_state, require_size
from .state import State, notify

PathLike = str | os.PathLike[str]

_PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i")]
_NOT_STATES = ("dims", "dim", "shape", "size")


def _twins(name: str) -> list[tuple[str, str]]:
    """The pairs of names, real and imaginary, of which this could be one: rho_re and rho_im, ReRho and ImRho."""
    twins = []
    for pair in [tuple(map(case, pair)) for pair in _PARTS for case in (str.lower, str.title, str.upper)]:
        for word in pair:
            boundary = "(?<![A-Z])" if word[0].isupper() else "(?<![A-Za-z])"
            for match in re.finditer(rf"{boundary}{word}(?![a-z])", name):
                real, imaginary = (name[: match.start()] + part + name[match.end() :] for part in pair)
                twins.append((real, imaginary))
    return twins


def _combined(real: Numbers, imaginary: Numbers) -> Numbers:
    if real.values.shape != imaginary.values.shape or np.iscomplexobj(real.values) or np.iscomplexobj(imaginary.values):
        raise InputError("the real and imaginary parts must be real arrays of the same shape")
    short = all(part.short or not part.error for part in (real, imaginary))
    return Numbers(real.values + 1j * imaginary.values, math.hypot(real.error, imaginary.error), short)


def _with_parts_joined(arrays: list[Found]) -> list[Found]:
    by_name = {array.name: array for array in arrays}
    for name in list(by_name):
        for names in _twins(name):
            if all(part in by_name for part in names) and by_name[names[0]].shape == by_name[names[1]].shape:
                real, imaginary = by_name[names[0]], by_name.pop(names[1])
                by_name[real.name] = real._replace(load=lambda r=real, i=imaginary: _combined(r.load(), i.load()))  # type: ignore[misc]
    return list(by_name.values())


def split_name(given: PathLike) -> tuple[Path, str | None]:
    """FILE:NAME as its two parts. A file that exists is never split."""
    file, colon, name = os.fspath(given).rpartition(":")
    if colon and not os.path.exists(given) and os.path.exists(os.path.expanduser(file)):
        return Path(os.path.expanduser(file)), name
    return Path(os.path.expanduser(given)), None


def _choose(path: Path, name: str | None, fits: Callable[[tuple[int, ...]], bool]) -> Found:
    listed = arrays_in(path)
    if len({array.name for array in listed}) < len(listed):  # assigned twice in one text file
        listed = [array._replace(name=str(number)) for number, array in enumerate(listed, start=1)]
    arrays = _with_parts_joined(listed)
    if name is not None:
        if not (named := [array for array in arrays if array.name == name.lstrip("/")]):
            raise unknown("array", name, [array.name for array in arrays if array.name])
        return named[0]
    candidates = [one for one in arrays if fits(one.shape) and one.name.rpartition("/")[2] not in _NOT_STATES]
    if len(candidates or arrays) == 1:
        return (candidates or arrays)[0]
    listing = ", ".join(f"{one.name} ({'×'.join(map(str, one.shape))})" for one in (candidates or arrays)[:20])
    if candidates:
        raise InputError(f"it holds several candidates: {listing}; pick one, as in {path.name}:{candidates[0].name}")
    raise InputError(f"it holds no array that could be a state{': only ' if arrays else ''}{listing}")


def _numbers(given: PathLike) -> Numbers:
    path, name = split_name(given)
    with blaming(path):
        found = _choose(path, name, could_be_state)
        require_size(found.shape)
        return as_complex(found.load())


def _both_parts(given: PathLike, imag: PathLike | None) -> Numbers:
    """The real part of a state is a state too, so reading it alone would give a wrong answer unnoticed."""
    path, name = split_name(given)
    if imag is None and name is None and path.exists():
        for twins in _twins(path.name):
            if all(path.with_name(part).is_file() for part in twins):
                notify(f"reading {twins[0]} and {twins[1]} as real and imaginary parts")
                given, imag = (path.with_name(part) for part in twins)
                break
    if imag is None or imag == "none":
        return _numbers(given)
    real, imaginary = _numbers(given), _numbers(imag)
    with blaming(path):
        return _combined(real, imaginary)


def read_state(
    path: PathLike,
    dims: Any = None,
    *,
    imag: PathLike | None = None,
    precision: float | None = None,
    nearest: bool = False,
) -> State:
    """The density matrix or state vector in a file of any known format; `FILE:NAME` picks one of several.

    `imag` names a file of imaginary parts. `precision` replaces the uncertainty that the digits or the dtype
    imply. `nearest` turns a matrix that is no state into the nearest one.
    """
    return make_state(_both_parts(path, imag), dims, Path(path).name, precision, nearest)


def read_stack(given: PathLike, dims: Any, precision: float | None, nearest: bool) -> list[State]:
    """The states in an array of shape (count, rows, rows)."""
    path, name = split_name(given)
    with blaming(path):
        found = _choose(path, name, lambda shape: len(shape) == 3 and shape[1] >= SMALLEST and shape[1] in shape[::2])
        if len(found.shape) != 3 or not found.shape[0]:
            raise InputError(f"a stack needs three axes and at least one matrix, but its shape is {found.shape}")
        require_memory(64.0 * math.prod(found.shape), "this stack", "split it")
        numbers = found.load()
    matrices = (
        numbers.values if numbers.values.shape[1] == numbers.values.shape[2] else np.moveaxis(numbers.values, 2, 0)
    )
    states = []
    for index, matrix in enumerate(matrices):
        states.append(make_state(numbers._replace(values=matrix), dims, f"{path.name}[{index}]", precision, nearest))
        dims = states[0].dims
    return states
