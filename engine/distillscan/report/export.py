"""Results as tidy CSV or as a MATLAB file."""

import csv
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import one_of
from ..model.records import VERDICT_WORDS, possible_verdicts
from ..store.results import ResultFile, open_file
from ..store.safety.atomic import publishing
from .tidy import column_names, stretches


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name[0] in "=+-@" else name


def _cells(column: np.ndarray) -> list:
    if column.dtype.kind == "f":
        return np.ma.masked_invalid(column).tolist()
    return column.tolist()


def _write_csv(results: ResultFile, path: Path) -> None:
    """A missing number is an empty cell."""
    with open(path, "x", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_as_text, column_names(results)))
        for columns in stretches(results):
            writer.writerows(zip(*map(_cells, columns), strict=True))


def _write_mat(results: ResultFile, path: Path) -> None:
    from scipy.io import savemat

    scan = results.scan
    content: dict[str, Any] = {name: results[name] for name in [*results.variables(), "copies"]}
    content["verdict_names"] = VERDICT_WORDS[possible_verdicts(scan.search.proof_copies > 0)].astype(object)
    content["axis_names"] = np.array(list(scan.grid.axes), object)
    content["cut"] = np.array([target.cut.label for target in scan.targets], object)
    for place, (name, values) in enumerate(scan.grid.axes.items(), start=1):
        usable = re.fullmatch(r"(?!axis\d)[A-Za-z][A-Za-z0-9_]{0,62}", name) and name not in content
        content[name if usable else f"axis{place}"] = values
    with open(path, "xb") as stream:
        savemat(stream, content, do_compression=True, oned_as="column")


def export(path: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Write a result file's numbers as a CSV table or as a MATLAB file.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    output : str or Path, optional
        Ending in .csv or .mat. By default a CSV file beside the results.

    Returns
    -------
    Path
        The file that was written. A CSV file has a row for each point, cut and copy number.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> ds.export("werner.h5").read_text().splitlines()[0].split(",")[:4]
    ['alpha', 'copies', 'verdict', 'x']
    """
    target = Path(path).with_suffix(".csv") if output is None else Path(output)
    writers = {".csv": _write_csv, ".mat": _write_mat}
    write = writers[one_of("export format", target.suffix.lower(), tuple(writers))]
    with open_file(path) as results:
        target.parent.mkdir(parents=True, exist_ok=True)
        with publishing(target) as draft:
            write(results, draft)
    return target
