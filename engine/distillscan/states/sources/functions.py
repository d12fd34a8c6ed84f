"""States from a Python function of the user's own."""

import functools
import hashlib
import inspect
import itertools
import math
import runpy
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, brief, unknown
from ..admission import as_state, checked_nearest, checked_precision
from ..faults import Fault, NotAState
from ..grid import Grid
from ..kinds import checked_kind
from ..numbers import exact_number
from ..state import Notice, State, for_mixing, notify, once_each, precision_is_assumed
from .custom import stored_arrays
from .source import UNKNOWN_ERRORS, Source, assumption

READING = {"precision": checked_precision, "nearest": checked_nearest, "kind": checked_kind}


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


class UserFunction(NamedTuple):
    call: Callable[..., Any]
    name: str
    code: str = ""  # a hash of its file, if it was given as one
    file: str = ""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UserFunction":
        return cls(function, getattr(function, "__name__", type(function).__name__))

    @classmethod
    def in_file(cls, path: Path, name: str) -> "UserFunction":
        code = _code_of(path)
        return cls(load_function(path, name), name, code, str(path.absolute()))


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
    reading: dict[str, Any]  # dims, precision, nearest and kind
    integers: frozenset[str]
    first: State | None = None  # whose dims all must share
    notified: set[str] = field(default_factory=set)  # see `once_each`
    mixed: bool = False  # whether its states are to be mixed with noise
    needs_positive: bool = True  # or else a matrix with negative eigenvalues is kept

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
        needs_positive = self.needs_positive or self.reading.get("nearest", False)
        with once_each(self.notified):
            try:
                state = as_state(result, name=call, like=self.first, needs_positive=needs_positive, **self.reading)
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

    def quietly_at(self, points: list[dict[str, float]]) -> tuple[np.ndarray, np.ndarray]:
        """The matrices and their δ. The notices were given with the first state."""
        with warnings.catch_warnings(action="ignore", category=Notice):
            matrices, notes = self.states_at(points, math.prod(self.first.dims if self.first else ()))
        return matrices, notes["precisions"]


def _first_state(caller: Caller, grid: Grid) -> State:
    outcomes = (caller.state_at(grid.point(row)) for row in range(grid.size))
    opening = next(outcomes)
    for outcome in itertools.chain([opening], outcomes):
        if isinstance(outcome, State):
            return outcome
    raise InputError(f"{caller.name} gives no valid state anywhere on the grid: {opening}")


def _split(function: UserFunction, table: Mapping[str, Any], dims: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """A scan file's [state] table, as the function's arguments and how its states are read."""
    fixed = dict(table)
    reading = {"dims": dims}
    for key, checked in READING.items():
        if key in fixed and takes(function.call, key):
            notify(f"{key} is passed to {function.name}, which takes it, and does not affect how its states are read")
        elif key in fixed:
            reading[key] = checked(fixed.pop(key))
    return fixed, reading


def _described(
    function: UserFunction, fixed: Mapping[str, Any], reading: dict[str, Any], grid: Grid
) -> tuple[Caller, State, dict]:
    """The caller, the first state on the grid, and the source's description."""
    values = {key: _argument(key, value) for key, value in fixed.items()}
    for key in values:
        if key in grid.axes:
            raise InputError(f"{key} is both fixed and varied; keep one of the two")
    caller = Caller(function.call, function.name, values, reading, grid.integers)
    first = _first_state(caller, grid)
    description = {"function": function.name, "code": function.code, "parameters": values, "dims": list(first.dims)}
    options = {key: reading[key] for key in READING if reading.get(key, False) is not False}
    return replace(caller, first=first), first, description | options


def _stored_source(caller: Caller, description: dict[str, Any], grid: Grid, is_assumed: bool) -> Source:
    order = math.prod(description["dims"])
    noted = _blank_notes(grid.size)

    def call_each(rows: range) -> np.ndarray:
        matrices, notes = caller.states_at([grid.point(row) for row in rows], order)
        for key, values in notes.items():
            noted[key][rows.start : rows.stop] = values
        return matrices

    return Source(description, stored_arrays(call_each, grid, order, noted) | assumption(is_assumed))


def function_source(
    path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid, mixed: bool = False
) -> Source:
    """The function gets the fixed values and a point's coordinates by name. What is no state is unphysical."""
    function = UserFunction.in_file(path, name)
    caller, first, description = _described(function, *_split(function, fixed, dims), grid)
    return _stored_source(replace(caller, mixed=mixed), description, grid, precision_is_assumed(first))


def _live_source(
    function: UserFunction, fixed: Mapping[str, Any], reading: dict[str, Any], grid: Grid
) -> tuple[Source, State]:
    _, first, description = _described(function, fixed, reading, grid)
    description |= {"integers": sorted(grid.integers), "dims_given": reading["dims"] is not None}
    marks = assumption(precision_is_assumed(first))
    if first.error_is_unknown:
        marks[UNKNOWN_ERRORS] = np.ones(1)
    return Source(description, marks, function.file), first


def live_function_source(path: Path, name: str, fixed: Mapping[str, Any], dims: Any, grid: Grid) -> Source:
    """For a threshold scan, whose values are not known beforehand. `grid` includes a few of them."""
    function = UserFunction.in_file(path, name)
    source, _ = _live_source(function, *_split(function, fixed, dims), grid)
    return source


def callable_source(
    function: UserFunction, fixed: Mapping[str, Any], reading: Mapping[str, Any], grid: Grid
) -> tuple[Source, State]:
    """Likewise for a function that was given directly, with its first state on the grid.

    One that has no file serves this process alone, so its fixed arguments may be any objects.
    """
    given = {key: value for key, value in reading.items() if value is not None or key == "dims"}
    if function.file:
        return _live_source(function, fixed, given, grid)
    bound = function._replace(call=functools.partial(function.call, **fixed))
    source, first = _live_source(bound, {}, given, grid)
    return replace(source, function=bound.call), first


@functools.lru_cache(4)
def _unchanged_function(file: str, name: str, code: str) -> Callable[..., Any]:
    if _code_of(Path(file)) != code:
        raise InputError(f"{file} was changed after this scan began; restore it, or choose another output with -o")
    return load_function(Path(file), name)


def function_of(source: Source) -> Callable[..., Any]:
    if source.function is not None:
        return source.function
    return _unchanged_function(source.function_file, source.description["function"], source.description["code"])


def caller_of(source: Source) -> Caller:
    """Of a source whose function is called as the work goes on."""
    description = source.description
    reading = {key: description[key] for key in READING if key in description}
    reading["dims"] = source.dims if description["dims_given"] else None
    return Caller(
        function=function_of(source),
        name=description["function"],
        fixed=description["parameters"],
        reading=reading,
        integers=frozenset(description["integers"]),
        first=State(np.empty(0), source.dims),  # only its dims are read
    )


def source_on_grid(source: Source, grid: Grid) -> Source:
    """Such a source's states at some values, for a file that keeps them."""
    description = {key: value for key, value in source.description.items() if key not in ("integers", "dims_given")}
    return _stored_source(caller_of(source), description, grid, source.precision_assumed)


@dataclass(frozen=True, eq=False)
class FunctionLine:
    source: Source
    fixed: dict[str, float]
    name: str

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return caller_of(self.source).quietly_at([self.fixed | {self.name: value} for value in values.tolist()])
