"""The [state] table of a scan file."""

import difflib
import functools
import os
from collections.abc import Container, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..direct.reading import read_states
from ..errors import InputError, brief, require_keys
from ..model.settings import Settings
from ..states.admission import checked_nearest, checked_precision
from ..states.affine import Ranges
from ..states.batches import StateBatch
from ..states.given import Given
from ..states.grid import Grid
from ..states.kinds import checked_kind
from ..states.sources import custom, functions
from ..states.sources.ensembles import ENSEMBLES
from ..states.sources.lines import NOISE
from ..states.sources.source import Source, family_source, single_source
from ..states.state import State, notify, once_each, white_noise

KINDS = ("family", "file", "mixture", "stack", "function")
READING = ("dims", "precision", "nearest", "kind")


def _path(key: str, value: Any, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"state.{key} must be a path in quotes, not {brief(value)}")
    return folder / os.path.expanduser(value)


def _reading(table: dict[str, Any], weights: Container[str] = ()) -> dict[str, Any]:
    """A mixture's weight may be called kind."""
    return {"dims": None, "precision": None, "nearest": False} | {
        key: table.pop(key) for key in READING if key in table and not (key == "kind" and key in weights)
    }


def _read_all(paths: list[Path], reading: dict[str, Any]) -> tuple[list[State], list[Given]]:
    states: list[State] = []
    given = []
    with once_each():
        for path in paths:
            read = read_states(path, **reading, like=next(iter(states), None))
            states.append(read.only(path))
            given.append(read.given)
    return states, given


def _imag(table: dict[str, Any], folder: Path) -> Any:
    imag = table.get("imag")
    return imag if imag in (None, "none") else _path("imag", imag, folder)


def _file(table: dict[str, Any], grid: Grid, folder: Path, mixed: bool) -> tuple[Source, Grid]:
    require_keys(table, "[state]", ("file", "imag", *READING))
    read = read_states(_path("file", table["file"], folder), imag=_imag(table, folder), **_reading(table))
    states = read.states.for_mixing() if mixed else read.states
    if read.is_stack:
        return custom.stack_source(states, [read.given], read.shape, grid)
    if grid.axes:
        raise InputError(
            f"a state from a file has no parameter {next(iter(grid.axes))!r}; remove [grid], or use a mixture"
        )
    return single_source(states[0], read.given), grid


def _mixture(table: dict[str, Any], grid: Grid, folder: Path) -> Source:
    parts = table.pop("mixture")
    rest = table.pop("rest", NOISE)
    if not isinstance(parts, Mapping) or not parts or all(part == NOISE for part in [*parts.values(), rest]):
        raise InputError('state.mixture must name each weight and its file, as in mixture = { p = "rho.npy" }')
    reading = _reading(table, parts)
    paths = [_path("mixture", part, folder) for part in [*parts.values(), rest] if part != NOISE]
    read, numbers = _read_all(paths, reading)
    noise = white_noise(read[0].dims)
    *states, last = (noise if part == NOISE else read.pop(0) for part in [*parts.values(), rest])
    given = [Given.named(NOISE, {}) if part == NOISE else numbers.pop(0) for part in [*parts.values(), rest]]
    by_name = dict(zip(parts, given[:-1], strict=True))
    given[:-1] = [by_name[name] for name in sorted(parts)]
    return custom.mixture_source(dict(zip(parts, states, strict=True)), last, table, grid, given)


def _stack(table: dict[str, Any], grid: Grid, folder: Path, mixed: bool) -> tuple[Source, Grid]:
    locate = functools.partial(_path, "stack", folder=folder)
    given = table["stack"]
    if isinstance(given, list) and given:
        require_keys(table, "[state]", ("stack", *READING))
        listed, numbers = _read_all(list(map(locate, given)), _reading(table))
        states = StateBatch.of(listed)
        shape: tuple[int, ...] = ()
    else:
        require_keys(table, "[state]", ("stack", "imag", *READING))
        states, shape, whole = read_states(
            locate(given), imag=_imag(table, folder), stacks_only=True, **_reading(table)
        )
        numbers = [whole]
    if mixed:
        states = states.for_mixing()
    return custom.stack_source(states, numbers, shape or (len(states),), grid)


def _function_name(given: Any, folder: Path) -> tuple[Path, str]:
    file, _, name = str(given).rpartition(":")
    if not file or not name:
        raise InputError(f'state.function must look like "file.py:name", not {brief(given)}')
    return _path("function", file, folder), name


def _function(table: dict[str, Any], grid: Grid, folder: Path, live: bool = False, mixed: bool = False) -> Source:
    file, name = _function_name(table.pop("function"), folder)
    dims = table.pop("dims", None)
    if live:
        return functions.live_function_source(file, name, table, dims, grid)
    return functions.function_source(file, name, table, dims, grid, mixed)


def _is_random(name: Any) -> bool:
    return isinstance(name, str) and name in ENSEMBLES


def read_state_table(table: dict[str, Any], grid: Grid, folder: Path, mixed: bool = False) -> tuple[Source, Grid]:
    """The source, and the grid, which a stack can supply itself.

    Paths are relative to `folder`. `mixed` says that the states are to be mixed with noise, which can take a larger δ.
    """
    kinds = [kind for kind in KINDS if kind in table]
    if not kinds:
        require_keys([key for key in table if difflib.get_close_matches(key, KINDS)], "[state]", KINDS)
    if len(kinds) != 1:
        raise InputError(f"[state] needs exactly one of {', '.join(KINDS)}")
    if kinds == ["stack"]:
        return _stack(table, grid, folder, mixed)
    if kinds == ["file"]:
        return _file(table, grid, folder, mixed)
    if kinds == ["mixture"]:
        return _mixture(table, grid, folder), grid
    if kinds == ["function"]:
        return _function(table, grid, folder, mixed=mixed), grid
    if checked_nearest(table.pop("nearest", False)):
        notify("nearest has no effect on a family: a point that is no state is unphysical")
    if checked_kind(table.pop("kind", None)):
        notify("kind has no effect on a family")
    name = table.pop("family")
    if _is_random(name):
        return ENSEMBLES[name](table, grid), grid
    precision = checked_precision(table.pop("precision", None))
    return family_source(name, table, tuple(grid.axes), precision), grid


def _has_own_noise(table: dict[str, Any], folder: Path) -> bool:
    if "function" in table:
        return functions.takes(functions.load_function(*_function_name(table["function"], folder)), NOISE)
    return isinstance(table.get("mixture"), Mapping) and NOISE in table["mixture"]


def _read_varied(table: dict[str, Any], grid: Grid, folder: Path, ranges: Ranges) -> Source:
    """States that have these parameters, beside the grid's."""
    if {"file", "stack"} & set(table) or _is_random(table.get("family")):
        raise InputError(f"these states have no parameter {ranges[0][0]!r}; only {NOISE} can be varied")
    wider = Grid(grid.axes | {name: np.linspace(low, high, 9) for name, low, high in ranges}, grid.integers)
    if [kind for kind in KINDS if kind in table] == ["function"]:
        return _function(table, wider, folder, live=True)
    return read_state_table(table, wider, folder)[0]


def read_states_of(settings: Settings, table: dict[str, Any], grid: Grid, folder: Path) -> tuple[Source, Grid]:
    """For thresholds and regions, any state can be mixed with white noise, unless it has a parameter of that name."""
    names = [name for name, _, _ in settings.varied_ranges]
    for name in names:
        if name in grid.axes:
            raise InputError(f"{name} is in both [grid] and [{settings.questions[0].table}]; keep one of the two")
    adds_noise = NOISE in names and not _has_own_noise(table, folder)
    own_ranges = tuple(span for span in settings.varied_ranges if not (adds_noise and span[0] == NOISE))
    if own_ranges:
        source = _read_varied(table, grid, folder, own_ranges)
    else:
        source, grid = read_state_table(table, grid, folder, mixed=adds_noise)
    if adds_noise:
        source = replace(source, description=source.description | {"white_noise": True})
    return source, grid
