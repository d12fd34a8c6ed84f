"""Results as tidy CSV or as a MATLAB file."""

import csv
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError, one_of
from ..model.records import VERDICT_WORDS, possible_verdicts
from ..model.scan import Scan
from ..states.state import notify
from ..store.results import ResultFile, open_file
from ..store.safety.atomic import publishing
from .text import region_parameters
from .tidy import column_names, stretches


class Table(Protocol):
    names: list[str]

    def stretches(self) -> Iterator[list[np.ndarray]]:
        """The columns, for some rows at a time. Verdicts are words."""

    def arrays(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The findings, with verdicts as codes, and the coordinates."""


class PointTable:
    def __init__(self, results: ResultFile) -> None:
        self._results = results
        self.names = column_names(results)

    def stretches(self) -> Iterator[list[np.ndarray]]:
        return stretches(self._results)

    def arrays(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        results = self._results
        return {name: results[name] for name in [*results.variables(), "copies"]}, results.scan.grid.axes


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name[0] in "=+-@" else name


def _cells(column: np.ndarray) -> list:
    if column.dtype.kind == "f":
        return np.ma.masked_invalid(column).tolist()
    return column.tolist()


def _write_csv(table: Table, path: Path) -> None:
    """A missing number is an empty cell."""
    with open(path, "x", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_as_text, table.names))
        for columns in table.stretches():
            writer.writerows(zip(*map(_cells, columns), strict=True))


def _write_mat(table: Table, scan: Scan, path: Path) -> None:
    from scipy.io import savemat

    content, axes = table.arrays()
    content["verdict_names"] = VERDICT_WORDS[possible_verdicts(scan.search.proof_copies > 0)].astype(object)
    content["axis_names"] = np.array(list(axes), object)
    content["cut"] = np.array([target.cut.label for target in scan.targets], object)
    for place, (name, values) in enumerate(axes.items(), start=1):
        usable = re.fullmatch(r"(?!axis\d)[A-Za-z][A-Za-z0-9_]{0,62}", name) and name not in content
        content[name if usable else f"axis{place}"] = values
    with open(path, "xb") as stream:
        savemat(stream, content, do_compression=True, oned_as="column")


def _table(results: ResultFile, grid: int | Mapping[str, int] | None, at: Mapping[str, Any]) -> Table:
    if not region_parameters(results.scan):
        if grid is not None or at:
            raise InputError("grid and at are for a file of regions; this one has only the points of its scan")
        return PointTable(results)
    from .region_tables import GridTable, OutlineTable, Selection  # only these need shapely

    selection = Selection(results, at)
    if grid is not None:
        return GridTable(selection, grid)
    notify("the outlines are rounded; for a point near an edge ask `verdicts`, or export with --grid")
    return OutlineTable(selection)


def export(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    grid: int | Mapping[str, int] | None = None,
    at: Mapping[str, Any] | None = None,
) -> Path:
    """Write a result file's numbers as a CSV table or as a MATLAB file.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    output : str or Path, optional
        Ending in .csv or .mat. By default a CSV file beside the results.
    grid : int or dict, optional
        For regions: write the verdicts at so many values of each parameter, such as 200 or {"b": 400, "c": 300}.
        Otherwise their outlines are written. Those are rounded, so for a point near an edge only its verdict counts.
    at : dict, optional
        For regions: holds parameters or axes at given values, such as {"c": 0.01}.

    Returns
    -------
    Path
        The file that was written. A CSV file has a row for each point, cut and copy number, or for each vertex.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> ds.export("werner.h5").read_text().splitlines()[0].split(",")[:4]
    ['alpha', 'copies', 'verdict', 'x']
    """
    target = Path(path).with_suffix(".csv") if output is None else Path(output)
    suffix = one_of("export format", target.suffix.lower(), (".csv", ".mat"))
    with open_file(path) as results:
        table = _table(results, grid, at or {})
        target.parent.mkdir(parents=True, exist_ok=True)
        with publishing(target) as draft:
            if suffix == ".csv":
                _write_csv(table, draft)
            else:
                _write_mat(table, results.scan, draft)
    return target
