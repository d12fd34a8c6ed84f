"""The [state] table of a scan file."""

import difflib
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, brief, require_keys
from ..states import custom
from ..states.files import read_stack, read_state
from ..states.grid import Grid
from ..states.sources import Source, family_source, single_source
from ..states.state import State

KINDS = ("family", "file", "mixture", "stack", "function")
READING = ("dims", "precision", "nearest")
NOISE = "noise"


def _path(key: str, value: Any, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"state.{key} must be a path in quotes, not {brief(value)}")
    return folder / os.path.expanduser(value)


def _reading(table: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(table.get("nearest", False), bool):
        raise InputError(f"state.nearest must be true or false, not {brief(table['nearest'])}")
    return {"dims": None, "precision": None, "nearest": False} | {
        key: table.pop(key) for key in READING if key in table
    }


def _read_all(paths: list[Path], reading: dict[str, Any]) -> list[State]:
    first = read_state(paths[0], **reading)
    reading["dims"] = first.dims
    return [first, *(read_state(path, **reading) for path in paths[1:])]


def _file(table: dict[str, Any], grid: Grid, folder: Path) -> Source:
    require_keys(table, "[state]", ("file", "imag", *READING))
    if grid.axes:
        raise InputError(
            f"a state from a file has no parameter {next(iter(grid.axes))!r}; remove [grid], or use a mixture"
        )
    imag = table.get("imag")
    imag = imag if imag in (None, "none") else _path("imag", imag, folder)
    return single_source(read_state(_path("file", table["file"], folder), imag=imag, **_reading(table)))


def _mixture(table: dict[str, Any], grid: Grid, folder: Path) -> Source:
    parts, rest, reading = table.pop("mixture"), table.pop("rest", NOISE), _reading(table)
    if not isinstance(parts, Mapping) or not parts or all(part == NOISE for part in [*parts.values(), rest]):
        raise InputError('state.mixture must name each weight and its file, as in mixture = { p = "rho.npy" }')
    paths = [_path("mixture", part, folder) for part in [*parts.values(), rest] if part != NOISE]
    read = _read_all(paths, reading)
    noise = State(np.eye(len(read[0].matrix), dtype=complex) / len(read[0].matrix), read[0].dims)
    *states, last = (noise if part == NOISE else read.pop(0) for part in [*parts.values(), rest])
    return custom.mixture_source(dict(zip(parts, states, strict=True)), last, table, grid)


def _stack(table: dict[str, Any], grid: Grid, folder: Path) -> tuple[Source, Grid]:
    require_keys(table, "[state]", ("stack", *READING))
    locate, given = functools.partial(_path, "stack", folder=folder), table["stack"]
    if isinstance(given, list) and given:
        states = _read_all(list(map(locate, given)), _reading(table))
    else:
        states = read_stack(locate(given), **_reading(table))
    grid = grid if grid.axes else Grid({"index": np.arange(len(states), dtype=float)})
    return custom.stack_source(states, grid), grid


def _function(table: dict[str, Any], grid: Grid, folder: Path) -> Source:
    file, _, name = str(given := table.pop("function")).rpartition(":")
    if not file or not name:
        raise InputError(f'state.function must look like "file.py:name", not {brief(given)}')
    dims = table.pop("dims", None)
    return custom.function_source(_path("function", file, folder), name, table, dims, grid)


def read_state_table(table: dict[str, Any], grid: Grid, folder: Path) -> tuple[Source, Grid]:
    """The source, and the grid, which a stack can supply itself. Paths are relative to `folder`."""
    kinds = [kind for kind in KINDS if kind in table]
    if not kinds:
        require_keys([key for key in table if difflib.get_close_matches(key, KINDS)], "[state]", KINDS)
    if len(kinds) != 1:
        raise InputError(f"[state] needs exactly one of {', '.join(KINDS)}")
    if kinds == ["stack"]:
        return _stack(table, grid, folder)
    if kinds != ["family"]:
        return {"file": _file, "mixture": _mixture, "function": _function}[kinds[0]](table, grid, folder), grid
    if (name := table.pop("family")) == "random":
        require_keys(table, "[state]", ("dims", "d", "rank", "seed"))
        return custom.random_source(table, grid), grid
    return family_source(name, table, tuple(grid.axes)), grid
