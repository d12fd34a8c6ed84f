"""Folding work units into tables, always in the order of their keys, so that timing never matters."""

import contextlib
from collections.abc import Iterator

from ..model.questions import combine
from ..model.scan import Scan
from ..model.slicing import Stage
from .manifest import Manifest
from .parts import Key, UnitResult
from .record_table import RecordTable


@contextlib.contextmanager
def empty_tables(manifest: Manifest) -> Iterator[list[RecordTable]]:
    with contextlib.ExitStack() as stack:
        scan = manifest.scan
        tables = (RecordTable(target.dtype, scan.grid.size, manifest.folder) for target in scan.targets)
        yield [stack.enter_context(contextlib.closing(table)) for table in tables]


def fold(scan: Scan, tables: list[RecordTable], key: Key, result: UnitResult) -> None:
    cut_index, rows, records, *_ = result
    if key[0] == Stage.UNITS:  # a unit may hold one slice of the starts; a later round's records are whole
        combined = tables[cut_index].read(rows)
        combine(combined, records, scan.search.questions)
        records = combined
    tables[cut_index].write(rows, records)
