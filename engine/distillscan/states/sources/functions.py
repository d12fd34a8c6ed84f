"""States from a Python function of the user's own."""

import functools
import hashlib
import inspect
import itertools
import runpy
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, brief, unknown
from ..admission import as_state, checked_nearest, checked_precision
from ..faults import Fault, NotAState
from ..grid import Grid
from ..numbers import exact_number
from ..state import Notice, State, for_mixing, notify, once_each, precision_is_assumed
from .custom import stored_arrays
from .source import UNKNOWN_ERRORS, Source, assumption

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
    return name in parameters or any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values())


def _argument(name: str, value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} must be a number, text, true or false, not {brief(value)}")
    if isinstance(value, int):
        return value
    try:
        return float(exact_number(name, value))
    except InputError:
        return str(value)


def _blank_notes(count: int) -> dict[str, np.ndarray]:
    """What is kept of each point beside its matrix. A fault is its code and its size."""
    return {"precisions": np.full(count, np.nan), "faults": np.zeros((count, 2)), UNKNOWN_ERRORS: np.zeros(count)}


@dataclass(frozen=True, eq=False)
class Caller:
    function: Callable[..., Any]
    name: str
    fixed: dict[str, Any]
    reading: dict[str, Any]  # dims, precision and nearest
    integers: frozenset[str]
    first: State | None = None  # whose dims all must share
    notified: set[str] = field(default_factory=set)  # see `once_each`
    mixed: bool = False  # whether its states are to be mixed with noise

    def state_at(self, point: Mapping[str, float]) -> State | NotAState:
        arguments = self.fixed | {key: int(value) if key in self.integers else value for key, value in point.items()}
        listing = ", ".join(f"{key}={value!r}" for key, value in arguments.items())
        call = f"{self.name}({listing})"
        try:
            result = self.function(**arguments)
        except Exception as error:
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from error
        if result is None:
            return NotAState(f"{call} returned None", Fault.NOT_RETURNED)
        with once_each(self.notified):
            try:
                state = as_state(result, name=call, like=self.first, **self.reading)
            except NotAState as error:
                return error
        return for_mixing(state) if self.mixed else state

    def states_at(self, points: list[dict[str, float]], order: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The matrices, NaN where there is no state, and the notes on them."""
        notes = _blank_notes(len(points))
        matrices = np.full((len(points), order, order), np.nan, complex)
        for row, outcome in enumerate(map(self.state_at, points)):
            if isinstance(outcome, State):
                matrices[row] = outcome.matrix
                notes["precisions"][row] = outcome.precision
                notes[UNKNOWN_ERRORS][row] = outcome.error_is_unknown
            else:
                notes["precisions"][row] = 0.0
                notes["faults"][row] = outcome.fault, outcome.size
        return matrices, notes


def _first_state(caller: Caller, grid: Grid) -> State:
    outcomes = (caller.state_at(grid.point(row)) for row in range(grid.size))
    opening = next(outcomes)
    for outcome in itertools.chain([opening], outcomes):
        if isinstance(outcome, State):
            return outcome
    raise InputError(f"{caller.name} gives no valid state anywhere on the grid: {opening}")


def _described(path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid) -> tuple[Caller, State, dict]:
    """The caller, the first state on the grid, and the source's description."""
    code = _code_of(path)
    function = load_function(path, name)
    fixed = dict(fixed)
    reading = {}
    for key, checked in READING.items():
        if key in fixed and takes(function, key):
            notify(f"{key} is passed to {name}, which takes it, and does not affect how its states are read")
        elif key in fixed:
            reading[key] = checked(fixed.pop(key))
    values = {key: _argument(key, value) for key, value in fixed.items()}
    for key in values:
        if key in grid.axes:
            raise InputError(f"{key} is both fixed and varied; keep one of the two")
    caller = Caller(function, name, values, reading | {"dims": dims}, grid.integers)
    first = _first_state(caller, grid)
    description = {"function": name, "code": code, "parameters": values, "dims": list(first.dims)}
    options = {key: value for key, value in reading.items() if value is not False}
    return replace(caller, first=first), first, description | options


def function_source(
    path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid, mixed: bool = False
) -> Source:
    """The function gets the fixed values and a point's coordinates by name. What is no state is unphysical."""
    caller, first, description = _described(path, name, fixed, dims, grid)
    caller = replace(caller, mixed=mixed)
    order = len(first.matrix)
    noted = _blank_notes(grid.size)

    def call_each(rows: range) -> np.ndarray:
        matrices, notes = caller.states_at([grid.point(row) for row in rows], order)
        for key, values in notes.items():
            noted[key][rows.start : rows.stop] = values
        return matrices

    arrays = stored_arrays(call_each, grid, order, noted)
    return Source(description, arrays | assumption(precision_is_assumed(first)))


def live_function_source(path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid) -> Source:
    """For a threshold scan, whose values are not known beforehand. `grid` includes a few of them."""
    _, first, description = _described(path, name, fixed, dims, grid)
    description |= {"integers": sorted(grid.integers), "dims_given": dims is not None}
    marks = assumption(precision_is_assumed(first))
    if first.error_is_unknown:
        marks[UNKNOWN_ERRORS] = np.ones(1)
    return Source(description, marks, str(path.absolute()))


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
        description = self.source.description
        reading = {key: description[key] for key in READING if key in description}
        reading["dims"] = self.source.dims if description["dims_given"] else None
        with warnings.catch_warnings(action="ignore", category=Notice):  # they were given when the scan began
            caller = Caller(
                function=function_of(self.source),
                name=description["function"],
                fixed=description["parameters"],
                reading=reading,
                integers=frozenset(description["integers"]),
                first=State(np.empty(0), self.source.dims),  # only its dims are read
            )
            points = [self.fixed | {self.name: value} for value in values.tolist()]
            matrices, notes = caller.states_at(points, self.source.order)
        return matrices, notes["precisions"]
