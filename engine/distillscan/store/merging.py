"""Folding work units into tables, always in the order of their keys, so that timing never matters."""

import contextlib
from collections.abc import Iterator

from ..model.records import combine
from .manifest import Manifest
from .parts import Key, UnitResult
from .record_table import RecordTable


@contextlib.contextmanager
def empty_tables(manifest: Manifest) -> Iterator[list[RecordTable]]:
    with contextlib.ExitStack() as stack:
        scan = manifest.scan
        tables = (RecordTable(target.dtype, scan.grid.size, manifest.folder) for target in scan.targets)
        yield [stack.enter_context(contextlib.closing(table)) for table in tables]


def fold(tables: list[RecordTable], key: Key, result: UnitResult) -> None:
    cut_index, rows, records, *_ = result
    if key[0] == 0 and "ppt_at" not in (records.dtype.names or ()):  # a slice of the starts; all else is whole
        combined = tables[cut_index].read(rows)
        combine(combined, records)
        records = combined
    tables[cut_index].write(rows, records)
