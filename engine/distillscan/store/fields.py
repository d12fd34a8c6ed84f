"""Records as flat tables of named, typed fields. A reader takes those it knows, so a new one needs no new format."""

import functools
from collections.abc import Mapping

import numpy as np

from ..model.records import blank

POINTS = "points"  # the table of every record's plain numbers
ARRAYS = "arrays"  # the table of the arrays that belong to no copy number


def _field(records: np.ndarray, name: str) -> np.ndarray:
    for step in name.split("."):
        records = records[step]
    return records


@functools.cache
def _layout(dtype: np.dtype) -> dict[str, np.dtype]:
    """Each table's type. Its first field is `row`, a grid point's number, or `record`, a line of POINTS."""
    tables: dict[str, list] = {POINTS: [("row", "<i8")]}
    for outer in dtype.names or ():
        inner_names = dtype[outer].names
        if inner_names:
            members = [(f"{outer}.{inner}", dtype[outer][inner]) for inner in inner_names]
            array_table = outer
        else:
            members = [(outer, dtype[outer])]
            array_table = ARRAYS
        for name, kind in members:
            if kind.itemsize:  # HDF5 has no empty arrays
                table = array_table if kind.shape else POINTS
                tables.setdefault(table, [("record", "<i8")]).append((name, kind))
    return {table: np.dtype(fields) for table, fields in tables.items()}


def to_tables(rows: np.ndarray, records: np.ndarray) -> dict[str, np.ndarray]:
    """Arrays that are blank take no room."""
    tables = {}
    for name, dtype in _layout(records.dtype).items():
        first, *fields = dtype.names or ()
        kept = np.arange(len(records))
        if name != POINTS:
            last = _field(records, fields[-1])
            kept = np.flatnonzero(~np.isnan(last).all(axis=tuple(range(1, last.ndim))))
        tables[name] = np.empty(len(kept), dtype)
        tables[name][first] = rows if name == POINTS else kept
        selection = kept if len(kept) < len(records) else slice(None)  # a slice makes no copy
        for field in fields:
            tables[name][field] = _field(records, field)[selection]
    return {name: table for name, table in tables.items() if len(table)}


def from_tables(dtype: np.dtype, tables: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The rows and their records."""
    rows = tables[POINTS]["row"].copy() if POINTS in tables else np.empty(0, int)
    records = blank(dtype, len(rows))
    for name, known in _layout(dtype).items():
        table = tables.get(name)
        if table is None:
            continue
        stored_fields = set(table.dtype.names or ()) - {"row", "record"}
        for field in set(known.names or ()) & stored_fields:
            selection = slice(None) if name == POINTS else table["record"]
            _field(records, field)[selection] = table[field]
    return rows, records
