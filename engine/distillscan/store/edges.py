"""The datasets of a threshold scan. docs/results.md gives the layout."""

import h5py
import numpy as np

from ..model.records import by_copies, copies_field
from ..model.scan import Scan
from .seal import seal
from .writer import Layout, add_variable, declare_axes, declare_witnesses, name_verdicts, witness_columns

# Each dataset's type, and the field that it holds.
PER_COPY = {
    "threshold": ("f8", "threshold"),
    "undistillable_at": ("f8", "undistillable_at"),
    "side": ("i1", "side"),
    "crossings": ("i8", "crossings"),
    "verdict": ("i1", "verdict"),
    "margin": ("f8", "margin"),
    "certificate/best": ("i8", "certificate"),
}
PER_LINE = {"ppt_at": ("f8", "ppt_at"), "ppt_side": ("i1", "ppt_side"), "certificate/states": ("i8", "states")}


def _declare(file: h5py.File, scan: Scan) -> None:
    cuts, copies = declare_axes(file, scan)
    for path, (dtype, _) in (PER_COPY | PER_LINE | {"seal": ("u4", "")}).items():
        group, _, name = path.rpartition("/")
        trailing = [*cuts, copies] if path in PER_COPY else cuts
        add_variable(scan, file.require_group(group or "/"), name, dtype, trailing)
    name_verdicts(file["verdict"], prove=False)
    file["verdict"].attrs["long_name"] = "the strongest verdict of the search anywhere on the line"
    for n in range(1, scan.search.copies + 1):
        declare_witnesses(file, scan, cuts, n)


def edge_columns(scan: Scan, rows: np.ndarray, records: np.ndarray) -> dict[str, np.ndarray]:
    n_copies = by_copies(records)
    columns = {name: records[field] for name, (_, field) in PER_LINE.items()}
    columns |= {name: np.stack([n_copy[field] for n_copy in n_copies], -1) for name, (_, field) in PER_COPY.items()}
    for n, n_copy in enumerate(n_copies, start=1):
        for name, values in witness_columns(n_copy, "all").items():
            columns[f"witness/{copies_field(n)}/{name}"] = values
    return columns | {"seal": seal(len(rows), [*scan.grid.coordinates(rows).values(), *columns.values()])}


EDGES = Layout(_declare, edge_columns, ("certificate/best", "certificate/states"))
