"""The immutable parts that hold an unfinished scan's finished work units.

A part is written once, under a name that ends in its checksum. Work units are deterministic, so two
processes that both save one do no harm, and nothing here needs a lock.
"""

import hashlib
import io
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import h5py
import numpy as np

from ..errors import ScanError
from ..model.attachments import Attachment
from . import format1, hdf5
from .attachments import StoredAttachments, write_attachments
from .fields import from_tables, to_tables
from .manifest import Manifest
from .safety.atomic import publishing

Key = tuple[int, int]  # the round, counted from a Stage, and the work unit
WHOLE = "all"  # the tag of parts that no shard wrote

_UNITS = np.dtype([("stage", "<i8"), ("unit", "<i8"), ("cut", "<i8"), ("seconds", "<f8")])
_SPANS = np.dtype([("owner", "<i8"), ("table", "S24"), ("first", "<i8"), ("count", "<i8"), ("crc", "<i8")])


class UnitResult(NamedTuple):
    cut_index: int
    rows: np.ndarray
    records: np.ndarray
    seconds: float  # of one worker
    attachments: Mapping[int, Attachment] = MappingProxyType({})  # that its records refer to, if they are new


class Part(NamedTuple):
    path: Path
    tag: str
    began: float
    ended: float
    keys: list[Key]
    seconds: float


class _Span(NamedTuple):
    """Some bytes of a part. Units are read in any order, which is far quicker without HDF5's library."""

    offset: int
    size: int
    crc: int
    table: str = ""
    dtype: np.dtype | None = None  # None in format 1


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _write_units(file: h5py.File, results: Mapping[Key, UnitResult]) -> None:
    spans = []
    pieces = defaultdict(list)
    lengths: dict[str, int] = defaultdict(int)
    for owner, result in enumerate(results.values()):
        for table, piece in to_tables(result.rows, result.records).items():
            name = f"cut{result.cut_index}/{table}"
            spans.append((owner, name, lengths[name], len(piece), zlib.crc32(piece.view(np.uint8).data)))
            pieces[name].append(piece)
            lengths[name] += len(piece)
    file["units"] = np.array([(*key, result.cut_index, result.seconds) for key, result in results.items()], _UNITS)
    file["spans"] = np.array(spans, _SPANS)
    for name, arrays in pieces.items():
        file[name] = np.concatenate(arrays)
    attachments: dict[int, Attachment] = {}
    for result in results.values():
        attachments.update(result.attachments)
    if attachments:
        write_attachments(file.create_group("attachments"), attachments.items())


def _units_in(file: h5py.File) -> list[tuple]:
    """Each unit's stage, number, cut, seconds and spans."""
    if "payload" in file:
        return [(*unit, [_Span(*span)]) for *unit, span in format1.units_in(file)]
    units: list[tuple] = [(*unit, []) for unit in file["units"][()].tolist()]
    entries = file["spans"][()].tolist()
    tables = {name: (file[name].id.get_offset(), file[name].dtype) for name in {entry[1] for entry in entries}}
    for owner, name, first, count, crc in entries:
        origin, dtype = tables[name]
        size = dtype.itemsize
        table = name.decode().split("/")[1]
        *_, spans = units[owner]
        spans.append(_Span(origin + first * size, count * size, crc, table, dtype))
    return units


class FinishedUnits:
    """The work units that are done, whether saved in a part or still waiting to be."""

    def __init__(self, manifest: Manifest, tag: str = WHOLE) -> None:
        self.manifest = manifest
        self.tag = tag
        self.parts: list[Part] = []
        self.damaged: list[Path] = []
        self.unsaved_bytes = 0
        self.last_saved = time.time()
        self._saved: dict[Key, tuple[Path, int, float, list[_Span]]] = {}
        self._unsaved: dict[Key, UnitResult] = {}
        self._attached: dict[int, Path | Attachment] = {}
        self._opened: dict[Path, StoredAttachments] = {}  # the last few that were read

    def __contains__(self, key: object) -> bool:
        return key in self._saved or key in self._unsaved

    @property
    def saved_seconds(self) -> float:
        """The core time of the units in parts."""
        return sum(part.seconds for part in self.parts)

    def done(self) -> list[Key]:
        return sorted(self._saved.keys() | self._unsaved.keys())

    def load(self, wanted: Callable[[str], bool] = lambda tag: True) -> Iterator[Path]:
        """Take in the parts with wanted tags. Yields after each, so that the caller can stop."""
        known = {part.path for part in self.parts}
        for path in sorted(self.manifest.folder.glob(f"{self.manifest.stamp}*.*.*.part.h5")):
            _, tag, digest, *_ = path.name.split(".")
            if path not in known and wanted(tag):
                content = path.read_bytes()
                if digest == _digest(content):
                    self._take_in(path, content)
                else:
                    self.damaged.append(path)
                yield path

    def _take_in(self, path: Path, content: bytes) -> None:
        with h5py.File(io.BytesIO(content), "r") as file:
            hdf5.require_known_version(file, path)
            units = _units_in(file)
            began = float(file.attrs["began"])
            ended = float(file.attrs["ended"])
            if "attachments" in file:
                self._attached |= dict.fromkeys(file["attachments/key"][()].tolist(), path)
        self._saved |= {(stage, unit): (path, *rest) for stage, unit, *rest in units}
        keys = [(stage, unit) for stage, unit, *_ in units]
        total_seconds = sum(seconds for _stage, _unit, _cut, seconds, _spans in units)
        tag = path.name.split(".")[1]
        self.parts.append(Part(path, tag, began, ended, keys, total_seconds))

    def add(self, key: Key, result: UnitResult) -> None:
        self._unsaved[key] = result
        self._attached |= result.attachments
        attached = sum(array.nbytes for attachment in result.attachments.values() for array in attachment.values())
        self.unsaved_bytes += result.records.nbytes + attached

    def save(self) -> None:
        """Write all unsaved units as one part."""
        if not self._unsaved:
            return
        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as file:
            _write_units(file, self._unsaved)
            file.attrs.update(format_version=hdf5.FORMAT_VERSION, began=self.last_saved, ended=time.time())
        content = buffer.getvalue()
        # With the version in its name, an older release passes over it.
        name = f"{self.manifest.stamp}v{hdf5.FORMAT_VERSION}.{self.tag}.{_digest(content)}.part.h5"
        path = self.manifest.folder / name
        with publishing(path) as draft, open(draft, "xb") as stream:
            stream.write(content)
        self._take_in(path, content)
        self._unsaved = {}
        self.unsaved_bytes = 0
        self.last_saved = time.time()

    def result(self, key: Key) -> UnitResult:
        if key in self._unsaved:
            return self._unsaved[key]
        path, cut_index, seconds, spans = self._saved[key]
        target = self.manifest.scan.targets[cut_index]
        tables = {}
        with open(path, "rb") as stream:
            for span in spans:
                stream.seek(span.offset)
                raw = stream.read(span.size)
                if zlib.crc32(raw) != span.crc:
                    raise ScanError(f"{path} was damaged while in use; run the same command again to recompute it")
                if span.dtype is None:
                    return UnitResult(cut_index, *format1.unit_from(target, raw), seconds)
                tables[span.table] = np.frombuffer(raw, span.dtype)
        return UnitResult(cut_index, *from_tables(target.dtype, tables), seconds)

    def attachment(self, key: int) -> Attachment:
        place = self._attached[key]
        if not isinstance(place, Path):
            return place
        if place not in self._opened:
            self._opened = dict(list(self._opened.items())[-15:])
            self._opened[place] = StoredAttachments(h5py.File(io.BytesIO(place.read_bytes()), "r")["attachments"])
        return self._opened[place][key]
