"""A result file as one table, with a row for each point, cut and copy number; and as labelled arrays."""

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.records import VERDICT_WORDS
from ..store.results import ResultFile, read_rows

ROWS_AT_A_TIME = 2**14


def _inner_axes(results: ResultFile) -> list[str]:
    """Those that follow the grid's own."""
    return ["cut", "copies"] if results.scan.has_cut_axis else ["copies"]


def column_names(results: ResultFile) -> list[str]:
    return [*results.scan.grid.axes, *_inner_axes(results), *results.variables()]


def stretches(results: ResultFile) -> Iterator[list[np.ndarray]]:
    """The table's columns, for some points at a time."""
    scan = results.scan
    cuts = len(scan.targets)
    copies = scan.search.copies
    for _, slab in scan.grid.slabs(ROWS_AT_A_TIME):
        rows = slab.ravel()
        columns = [values[:, None, None] for values in scan.grid.coordinates(rows).values()]
        if scan.has_cut_axis:
            columns.append(np.array([[target.cut.label] for target in scan.targets]))
        columns.append(np.arange(1, copies + 1))
        for name, axes in results.variables().items():
            values = read_rows(results.dataset(name), scan.grid.shape, rows)
            values = values.reshape(len(rows), cuts if "cut" in axes else 1, -1)
            columns.append(VERDICT_WORDS[values] if name == "verdict" else values)
        yield [np.broadcast_to(column, (len(rows), cuts, copies)).ravel() for column in columns]


def _optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"to_{package} needs {package}, which `pip install {package}` installs") from error


def as_frame(results: ResultFile) -> Any:
    pandas = _optional("pandas")
    columns = map(np.concatenate, zip(*stretches(results), strict=True))
    return pandas.DataFrame(dict(zip(column_names(results), columns, strict=True)))


def as_dataset(results: ResultFile) -> Any:
    xarray = _optional("xarray")
    coordinates = results.scan.grid.axes | {name: results[name] for name in _inner_axes(results)}
    variables = {
        name: (axes, VERDICT_WORDS[results[name]] if name == "verdict" else results[name])
        for name, axes in results.variables().items()
    }
    return xarray.Dataset(variables, coordinates, results.attrs)
