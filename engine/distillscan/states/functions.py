"""States from a Python function of the user's own."""

import functools
import hashlib
import inspect
import itertools
import runpy
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, brief, unknown
from .admission import as_state, checked_nearest, checked_precision
from .custom import stored_arrays
from .faults import Fault, NotAState
from .grid import Grid
from .numbers import exact_number
from .sources import Source, assumption
from .state import Notice, State, for_mixing, notify, once_each

READING = {"precision": checked_precision, "nearest": checked_nearest}


def _code_of(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:32]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def load_function(path: Path, name: str) -> Callable[..., Any]:
    sys.path.insert(0, str(path.parent))  # so that it can import its neighbours
    try:
        names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        raise InputError(f"running {path} failed: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
    if not callable(names.get(name)):
        raise unknown(f"function in {path}", name, [key for key, item in names.items() if callable(item)])
    return names[name]


def takes(function: Callable[..., Any], name: str) -> bool:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return True
    return name in parameters or any(one.kind == one.VAR_KEYWORD for one in parameters.values())


def _argument(name: str, value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} must be a number, text, true or false, not {brief(value)}")
    try:
        return value if isinstance(value, int) else float(exact_number(name, value))
    except InputError:
        return str(value)


@dataclass(frozen=True, eq=False)
class Caller:
    function: Callable[..., Any]
    name: str
    fixed: dict[str, Any]
    reading: dict[str, Any]  # dims, precision and nearest
    integers: frozenset[str]
    first: State | None = None  # whose dims all must share
    said: set[str] = field(default_factory=set)
    mixed: bool = False  # whether its states are to be mixed with noise

    def state_at(self, point: Mapping[str, float]) -> State | NotAState:
        arguments = self.fixed | {key: int(value) if key in self.integers else value for key, value in point.items()}
        call = f"{self.name}({', '.join(f'{key}={value!r}' for key, value in arguments.items())})"
        try:
            result = self.function(**arguments)
        except Exception as error:
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from error
        if result is None:
            return NotAState(f"{call} returned None", Fault.NOT_RETURNED)
        with once_each(self.said):
            try:
                state = as_state(result, name=call, like=self.first, **self.reading)
            except NotAState as error:
                return error
        return for_mixing(state) if self.mixed else state

    def states_at(self, points: Iterable[Mapping[str, float]], order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The matrices, NaN where there is no state; each δ; and each fault with its size."""
        states, nothing = list(map(self.state_at, points)), np.full((order, order), np.nan, complex)
        rows = [
            (one.matrix, one.precision, (0, 0)) if isinstance(one, State) else (nothing, 0.0, (one.fault, one.size))
            for one in states
        ]
        matrices, deltas, faults = map(np.array, zip(*rows, strict=True))
        return matrices, deltas, faults


def _described(path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid) -> tuple[Caller, State, dict]:
    """The caller, the first state on the grid, and the source's description."""
    code, function, fixed, reading = _code_of(path), load_function(path, name), dict(fixed), {}
    for key, checked in READING.items():
        if key in fixed and takes(function, key):
            notify(f"{key} is passed to {name}, which takes it, and does not affect how its states are read")
        elif key in fixed:
            reading[key] = checked(fixed.pop(key))
    values = {key: _argument(key, value) for key, value in fixed.items()}
    if both := [key for key in values if key in grid.axes]:
        raise InputError(f"{both[0]} is both fixed and varied; keep one of the two")
    caller = Caller(function, name, values, reading | {"dims": dims}, grid.integers)
    tried = (caller.state_at(grid.point(row)) for row in range(grid.size))
    opening = next(tried)
    if (first := next((one for one in itertools.chain([opening], tried) if isinstance(one, State)), None)) is None:
        raise InputError(f"{name} gives no valid state anywhere on the grid: {opening}")
    description = {"function": name, "code": code, "parameters": values, "dims": list(first.dims)}
    return (
        replace(caller, first=first),
        first,
        description | {key: one for key, one in reading.items() if one is not False},
    )


def function_source(
    path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid, mixed: bool = False
) -> Source:
    """The function gets the fixed values and a point's coordinates by name. What is no state is unphysical."""
    caller, first, description = _described(path, name, fixed, dims, grid)
    caller = replace(caller, mixed=mixed)
    noted = {"precisions": np.full(grid.size, np.nan), "faults": np.zeros((grid.size, 2))}

    def call_each(rows: range) -> np.ndarray:
        span = slice(rows.start, rows.stop)
        matrices, noted["precisions"][span], noted["faults"][span] = caller.states_at(
            map(grid.point, rows), len(first.matrix)
        )
        return matrices

    return Source(description, stored_arrays(call_each, grid, len(first.matrix), noted) | assumption(first._assumed))


def live_function_source(path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid) -> Source:
    """For a threshold scan, whose values are not known beforehand. `grid` includes a few of them."""
    _, first, description = _described(path, name, fixed, dims, grid)
    description |= {"integers": sorted(grid.integers), "dims_given": dims is not None}
    return Source(description, assumption(first._assumed), str(path.absolute()))


@functools.lru_cache(4)
def _unchanged_function(file: str, name: str, code: str) -> Callable[..., Any]:
    if _code_of(Path(file)) != code:
        raise InputError(f"{file} was changed after this scan began; restore it, or choose another output with -o")
    return load_function(Path(file), name)


def function_of(source: Source) -> Callable[..., Any]:
    return _unchanged_function(source.function_file, source.description["function"], source.description["code"])


@dataclass(frozen=True, eq=False)
class FunctionLine:
    source: Source
    fixed: dict[str, float]
    name: str

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        known, dims = self.source.description, self.source.dims
        reading = {key: known[key] for key in READING if key in known} | {"dims": dims if known["dims_given"] else None}
        basics = known["function"], known["parameters"], reading, frozenset(known["integers"]), State(np.empty(0), dims)
        with warnings.catch_warnings(action="ignore", category=Notice):  # they were given when the scan began
            points = (self.fixed | {self.name: value} for value in values.tolist())
            return Caller(function_of(self.source), *basics).states_at(points, self.source.order)[:2]
