"""States with varied parameters, from all that `threshold` and `regions` take."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..names import choice, respelt, respelt_keys
from ..states.admission import as_state, checked_nearest, checked_precision
from ..states.affine import Ranges
from ..states.families.catalogue import FAMILIES
from ..states.families.members import family, parameter_names, plain_parameters
from ..states.foreign.libraries import is_callable_operator
from ..states.foreign.symbolic import as_function, symbol_names
from ..states.grid import Grid
from ..states.kinds import checked_kind
from ..states.numbers import exact_number
from ..states.readers.files import Address, PathLike
from ..states.sources.custom import mixture_source
from ..states.sources.functions import UserFunction, callable_source, takes
from ..states.sources.lines import NOISE
from ..states.sources.source import Source, family_source
from ..states.state import Dims, State, notify, white_noise
from .reading import read_state

FIRST_LOOK = 9  # values of each parameter, among which a function must give a state


def _respelt(ranges: Ranges, ours: list[str]) -> Ranges:
    ends = respelt_keys({name: (low, high) for name, low, high in ranges}, ours)
    return tuple((name, low, high) for name, (low, high) in ends.items())


def _names(ranges: Ranges) -> tuple[str, ...]:
    return tuple(name for name, _, _ in ranges)


def _without_varied(fixed: Mapping[str, Any], ranges: Ranges) -> dict[str, Any]:
    for name in _names(ranges):
        if name in fixed:
            notify(f"the fixed value of {name} has no effect, because it is varied")
    return {name: value for name, value in fixed.items() if name not in _names(ranges)}


def _mixed_with_noise(source: Source) -> Source:
    return replace(source, description=source.description | {"white_noise": True})


def _of_state(state: State, ranges: Ranges, fixed: Mapping[str, Any]) -> tuple[Source, Ranges]:
    ranges = _respelt(ranges, [NOISE])
    for name in [*fixed, *(name for name in _names(ranges) if name != NOISE)]:
        raise InputError(f"this state has no parameter {name!r}; only {NOISE} can be varied")
    return mixture_source({NOISE: white_noise(state.dims)}, state, {}, Grid({NOISE: np.zeros(1)})), ranges


def _of_family(typed: str, ranges: Ranges, fixed: Mapping[str, Any], precision: float | None) -> tuple[Source, Ranges]:
    name = choice("family", typed, FAMILIES)
    parameters, precision = plain_parameters(name, fixed, precision, _names(ranges))
    ranges = _respelt(ranges, [*parameter_names(name, parameters), NOISE])
    own = tuple(varied for varied in _names(ranges) if varied != NOISE)
    if not own:
        return _of_state(as_state(family(name, **parameters), precision=precision), ranges, {})
    source = family_source(name, _without_varied(parameters, ranges), own, precision)
    return _mixed_with_noise(source) if NOISE in _names(ranges) else source, ranges


def _of_function(
    function: UserFunction, ranges: Ranges, fixed: Mapping[str, Any], reading: dict[str, Any], has_own_noise: bool
) -> tuple[Source, Ranges]:
    fixed = _without_varied(fixed, ranges)
    if not has_own_noise:
        ranges = tuple(
            (name if takes(function.call, name) else respelt(name, [NOISE]), low, high) for name, low, high in ranges
        )
    is_mixed = NOISE in _names(ranges) and not has_own_noise
    axes = {name: np.linspace(low, high, FIRST_LOOK) for name, low, high in ranges if name != NOISE or not is_mixed}
    source, first = callable_source(function, fixed, reading, Grid(axes))
    if not axes:
        return _of_state(first, ranges, {})
    return _mixed_with_noise(source) if is_mixed else source, ranges


def _of_symbols(
    matrix: Any, ranges: Ranges, fixed: Mapping[str, Any], reading: dict[str, Any]
) -> tuple[Source, Ranges]:
    symbols = symbol_names(matrix)
    ranges = _respelt(ranges, symbols if NOISE in symbols else [*symbols, NOISE])
    fixed = respelt_keys(fixed, symbols)
    for name in [*fixed, *(name for name in _names(ranges) if name != NOISE)]:
        if name not in symbols:
            raise unknown("symbol of the matrix", name, symbols)
    missing = [name for name in symbols if name not in fixed and name not in _names(ranges)]
    if missing:
        raise InputError(f"the matrix needs a value for {' and '.join(missing)}: vary it, or give it by keyword")
    values = {name: float(exact_number(name, value)) for name, value in fixed.items()}
    return _of_function(UserFunction.of(as_function(matrix)), ranges, values, reading, NOISE in symbols)


def _means_family(name: str) -> bool:
    """A file wins over every spelling of a family but our own; a folder does not."""
    path = Address.of(name).path
    if name in FAMILIES or not path.exists():
        return True
    return path.is_dir() and respelt(name, FAMILIES) in FAMILIES


def _function_in(state: Any) -> UserFunction | None:
    """From a Python function, or from "FILE.py:NAME"."""
    if callable(state) and not is_callable_operator(state):
        return UserFunction.of(state)
    if not isinstance(state, str | os.PathLike):
        return None
    text = os.path.expanduser(state)
    if text.endswith(".py"):
        raise InputError(f"say which function of {text} gives the states, as in {text}:NAME")
    file, _, name = text.rpartition(":")
    return UserFunction.in_file(Path(file), name) if file.endswith(".py") else None


def source_of(
    state: Any,
    ranges: Ranges,
    fixed: Mapping[str, Any],
    *,
    dims: Dims | None = None,
    precision: float | None = None,
    nearest: bool = False,
    imag: PathLike | None = None,
    is_path: bool = False,
    kind: Any = None,
) -> tuple[Source, Ranges]:
    """From a family's name, a function, "FILE.py:NAME" or a SymPy matrix; or a file or a state, to be mixed with noise.

    The varied names come back in our spelling. With `is_path`, text is never taken for a family's name.
    """
    precision = checked_precision(precision)
    reading: dict[str, Any] = {"dims": dims, "precision": precision, "nearest": checked_nearest(nearest)}
    symbols = symbol_names(state)
    function = None if symbols else _function_in(state)
    if kind is not None and ("kind" in symbols or (function and takes(function.call, "kind"))):
        notify("kind is passed on as a parameter of that name, and does not affect how the states are read")
        fixed = {**fixed, "kind": kind}
        kind = None
    reading["kind"] = checked_kind(kind)
    if symbols:
        return _of_symbols(state, ranges, fixed, reading)
    if function:
        if imag:
            notify("imag has no effect on a function")
        return _of_function(function, ranges, fixed, reading, takes(function.call, NOISE))
    if isinstance(state, str) and not is_path and _means_family(state):
        if dims is not None or nearest:
            notify("dims and nearest have no effect on a family")
        if kind:
            notify("kind has no effect on a family")
        return _of_family(state, ranges, fixed, precision)
    if isinstance(state, str | os.PathLike):
        return _of_state(read_state(state, imag=imag, **reading), ranges, fixed)
    return _of_state(as_state(state, **reading), ranges, fixed)
