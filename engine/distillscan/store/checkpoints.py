"""The latest state of each long work unit. Unlike a part it is replaced, and losing it costs only time."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..model.journal import STEPS, Journal
from ..version import VERSION
from . import format1
from .fields import from_tables, to_tables
from .manifest import CHECKPOINT_SUFFIX, Manifest
from .parts import FinishedUnits, Key, UnitResult
from .safety.atomic import publishing

_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


class Underway(NamedTuple):
    """A unit that has saved some of its work."""

    key: Key
    note: str
    seconds: float  # of core time
    saved: float  # when


def checkpoint_path(manifest: Manifest, key: Key) -> Path:
    return manifest.folder / f"{manifest.stamp}.{key[0]}-{key[1]}{CHECKPOINT_SUFFIX}"


def save_checkpoint(manifest: Manifest, key: Key, cut_index: int, rows: np.ndarray, journal: Journal) -> None:
    arrays = journal.to_arrays() | {"steps": STEPS, "version": VERSION, "note": journal.note, "cut": cut_index}
    if journal.findings is not None:
        arrays |= {f"table.{name}": table for name, table in to_tables(rows, journal.findings).items()}
    with publishing(checkpoint_path(manifest, key)) as draft, open(draft, "xb") as stream:
        np.savez(stream, **arrays)  # type: ignore[arg-type]


@contextlib.contextmanager
def _opened(manifest: Manifest, key: Key) -> Iterator[np.lib.npyio.NpzFile]:
    with (
        open(checkpoint_path(manifest, key), "rb") as stream,
        np.lib.npyio.NpzFile(stream, allow_pickle=False) as arrays,
    ):
        if arrays.get("steps", 1) != STEPS:
            raise ValueError("another search's steps are in it")
        yield arrays


def load_checkpoint(manifest: Manifest, key: Key) -> Journal:
    """An empty journal if there is none that can be used."""
    with contextlib.suppress(*_UNREADABLE), _opened(manifest, key) as arrays:
        return Journal.from_arrays(arrays)
    return Journal()


def units_underway(saved: FinishedUnits) -> list[Underway]:
    manifest = saved.manifest
    units = []
    for path in manifest.folder.glob(f"{manifest.stamp}.*{CHECKPOINT_SUFFIX}"):
        numbers = re.fullmatch(r"([0-9]+)-([0-9]+)", path.name.split(".")[1])
        if not numbers:
            continue
        key = (int(numbers[1]), int(numbers[2]))
        if key not in saved:
            with contextlib.suppress(*_UNREADABLE), _opened(manifest, key) as arrays:
                note = str(arrays.get("note", "started"))
                units.append(Underway(key, note, float(arrays["seconds"]), path.stat().st_mtime))
    return sorted(units)


def result_so_far(manifest: Manifest, key: Key) -> UnitResult | None:
    """The copy numbers that a unit has finished, with the rest pending."""
    with contextlib.suppress(*_UNREADABLE), _opened(manifest, key) as arrays:
        cut_index = int(arrays["cut" if "steps" in arrays else "sheet"])
        target = manifest.scan.targets[cut_index]
        if "steps" in arrays:
            tables = {name.removeprefix("table."): arrays[name] for name in arrays if name.startswith("table.")}
            rows, records = from_tables(target.dtype, tables)
        else:
            rows = arrays["rows"]
            records = format1.records_from(target, arrays["findings"].tobytes())
        return UnitResult(cut_index, rows, records, float(arrays["seconds"]))
    return None
