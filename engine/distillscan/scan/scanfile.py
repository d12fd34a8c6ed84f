"""Reading a scan file, with a plain message for each way in which it can be wrong."""

import json
import numbers
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, brief, one_of, require_keys, whole_number
from ..model.questions import QUESTIONS, record_type
from ..model.questions.regions import split_tolerance
from ..model.scan import KEEP, Scan, reserved_names
from ..model.settings import Settings
from ..names import respelt_keys
from ..states.grid import Grid
from ..states.numbers import exact_number
from ..states.readers.decoding import MAX_TEXT_BYTES, decode
from .spelling import as_toml, plain_states, plain_table
from .statetable import read_states_of

MAX_POINTS = 10**8
MAX_AXIS = 10**7
MAX_AXES = 16
MAX_NESTING = 32
TOO_DEEP = f"its brackets or tables are nested too deeply; the limit is {MAX_NESTING} levels"

ScanLike = str | os.PathLike[str] | Mapping[str, Any]


def _table(document: Mapping[str, Any], name: str) -> dict[str, Any]:
    table = document.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must be a table, written [{name}], not {brief(table)}")
    return dict(table)


def _range(name: str, ends: Mapping[str, Any]) -> np.ndarray:
    require_keys(ends, name, ("start", "stop", "num"))
    missing = [key for key in ("start", "stop", "num") if key not in ends]
    if missing:
        raise InputError(f"{name} needs start, stop and num; {' and '.join(missing)} missing")
    start = exact_number(f"{name}.start", ends["start"])
    stop = exact_number(f"{name}.stop", ends["stop"])
    num = whole_number(f"{name}.num", ends["num"], 1, MAX_AXIS)
    if (start == stop) != (num == 1):
        problem = "is empty: start equals stop" if num > 1 else "has two ends, so num must be at least 2"
        raise InputError(f"the range {name} {problem}; for one value write [{float(start)}]")
    # Whole numbers round once, so a value such as 0.18 is the double that a user would type.
    steps = max(1, num - 1)
    unit = start.denominator * stop.denominator
    low = int(start * unit)
    high = int(stop * unit)
    return np.fromiter(((low * (steps - i) + high * i) / (unit * steps) for i in range(num)), float, num)


def _axis(name: str, given: Any) -> np.ndarray:
    if isinstance(given, Mapping):
        values = _range(name, given)
    elif isinstance(given, list | tuple | range | np.ndarray):
        values = np.array([float(exact_number(f"each value of {name}", value)) for value in given])
    else:
        raise InputError(
            f"{name} must be a list or {{ start = …, stop = …, num = … }}, not {brief(given)}; "
            "a fixed value goes in [state]"
        )
    if not len(values):
        raise InputError(f"{name} is empty; give it at least one value")
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < len(values):
        raise InputError(f"{name} holds {distinct[counts.argmax()]:.17g} more than once")
    return values


def _is_whole(given: Any, values: np.ndarray) -> bool:
    written = given.values() if isinstance(given, Mapping) else given
    return all(isinstance(number, numbers.Integral) for number in written) and not (values % 1).any()


def _grid(table: Mapping[str, Any], reserved: set[str]) -> Grid:
    if len(table) > MAX_AXES:
        raise InputError(f"the grid has {len(table)} axes; the limit is {MAX_AXES}")
    for name in table:
        if name in reserved:
            raise InputError(f"the axis name {name!r} clashes with a dataset of the result file; rename it")
        if not isinstance(name, str) or not name.isprintable() or "/" in name or name.strip(". ") != name or not name:
            raise InputError(f"{brief(name)} cannot name an axis: no slashes, and no dots or spaces at its ends")
    table = dict(table)
    for name, given in table.items():
        if isinstance(given, Mapping):
            table[name] = plain_table(given, ("start", "stop", "num"))
    axes = {name: _axis(f"grid.{name}", given) for name, given in table.items()}
    grid = Grid(axes, frozenset(name for name in axes if _is_whole(table[name], axes[name])))
    if grid.size > MAX_POINTS:
        raise InputError(f"the grid has {grid.size:,} points; the limit is {MAX_POINTS:,}")
    return grid


def _settings(document: Mapping[str, Any]) -> tuple[Settings, str]:
    asked = [question for question in QUESTIONS if question.table in document]
    if not asked:
        raise InputError("a scan needs a [search] table, or else [threshold], [rate] or [bound], or [regions]")
    values: dict[str, Any] = {}
    for question in asked:
        table = _table(document, question.table)
        if question.keys is not None:
            table = plain_table(table, question.keys)
            require_keys(table, f"[{question.table}]", question.keys)
        for key, value in question.parse(table, is_alone=len(asked) == 1).items():
            if values.setdefault(key, value) is not value and values[key] != value:
                raise InputError(f"{key} differs between [{question.table}] and the other tables; give it once")
    keep = one_of("value of keep", values.pop("keep", "all"), KEEP)
    for question in asked:
        if question.why_proofs_stay and keep == "none":
            raise InputError(f'{question.why_proofs_stay}, so keep cannot be "none"')
    return Settings.of(values), keep


def _plain(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """With the tables' names, and the names of parameters within them, in our spelling."""
    names = ("state", "grid", *(question.table for question in QUESTIONS if question.table))
    tables = respelt_keys(document, names)
    require_keys(tables, "the scan file", names)
    state, grid, threshold, regions = (_table(tables, name) for name in ("state", "grid", "threshold", "regions"))
    ranges, tolerance = split_tolerance(regions)
    tables["state"], tables["grid"], varied = plain_states(state, grid, ranges or threshold, folder)
    if ranges:
        tables["regions"] = varied | tolerance
    elif threshold:
        tables["threshold"] = varied
    return tables


def _scan(document: Mapping[str, Any], text: str, folder: Path) -> Scan:
    document = _plain(document, folder)
    settings, keep = _settings(document)
    grid = _grid(_table(document, "grid"), reserved_names(settings))
    source, grid = read_states_of(settings, _table(document, "state"), grid, folder)
    for target in settings.targets(source.dims):  # checks the cuts
        record_type(target.dims, target.for_rates.settings.copies)  # refuses too many copies
    settings.warn_if_idle(source.dims)
    return Scan(text, source, grid, settings, keep)


def _require_shallow(document: Mapping[str, Any]) -> None:
    """Checking, quoting and storing a value all recurse into it."""
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        inner = {}  # by identity, because a Python list may hold itself many times
        for container in level:
            values = container.values() if isinstance(container, Mapping) else container
            inner.update({id(value): value for value in values if isinstance(value, Mapping | list | tuple)})
        level = list(inner.values())
    if level:
        raise InputError(TOO_DEEP)


def _read_toml(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    _require_shallow(document)
    return document


def _parse(text: str) -> dict[str, Any]:
    try:
        return _read_toml(text)
    except tomllib.TOMLDecodeError:
        mended = as_toml(text)
    try:
        return _read_toml(mended)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}") from None


def load_scan(scan: ScanLike) -> Scan:
    """From a TOML file, or from the same tables as dictionaries."""
    if isinstance(scan, Mapping):
        _require_shallow(scan)
        return _scan(scan, json.dumps(scan, default=str, indent=1, skipkeys=True), Path())
    try:
        with open(scan, "rb") as stream:
            text = decode(stream.read(MAX_TEXT_BYTES + 1))
        return _scan(_parse(text.replace("\xa0", " ")), text, Path(scan).parent)
    except OSError as error:
        raise InputError(f"cannot read {scan}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{scan}: {error}") from None
