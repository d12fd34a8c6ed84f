"""Reading results, from a finished file or from the parts of an unfinished scan."""

import json
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn, Self

import h5py
import numpy as np

from ..caching import cached_property
from ..errors import InputError, ScanError, unknown
from ..model.questions.question import Column
from ..model.records import Verdict, blank, by_copies, copies_field
from ..states.sources.lines import StateLine, StoredLine
from ..states.sources.source import from_pairs
from . import hdf5
from .attachments import StoredAttachments
from .checkpoints import result_so_far, units_underway
from .checksums import CHECKSUMS, FIRST_FORMAT
from .conformity import departures
from .contents import Contents, Dataset
from .definition import read_scan, require_same_definition
from .manifest import Manifest
from .merging import empty_tables, fold
from .parts import FinishedUnits
from .safety.guarded import is_vacant
from .writer import WITNESS_DESCRIPTIONS, Provenance, write_results


def read_rows(dataset: Dataset, shape: tuple[int, ...], rows: np.ndarray) -> np.ndarray:
    """The values at consecutive rows of a grid of this shape, with the grid's axes flattened."""

    def span(prefix: tuple[int, ...], first: int, end: int) -> list[np.ndarray]:
        inner = int(np.prod(shape[len(prefix) + 1 :]))
        whole = range(-(-first // inner), end // inner)
        if whole.start > whole.stop:  # within one index of this axis
            return span((*prefix, whole.stop), first % inner, end % inner)
        pieces = []
        if first % inner:
            pieces += span((*prefix, first // inner), first % inner, inner)
        if whole:
            pieces.append(dataset[(*prefix, slice(whole.start, whole.stop))].reshape(len(whole) * inner, *rest))
        if end % inner:
            pieces += span((*prefix, whole.stop), 0, end % inner)
        return pieces

    rest = dataset.shape[len(shape) :]
    if not dataset.size:
        return np.empty((len(rows), *rest))
    if not shape:
        return dataset[()][None]
    return np.concatenate(span((), int(rows[0]), int(rows[-1]) + 1))


def _blank_values(column: Column, shape: tuple[int, ...]) -> np.ndarray:
    if column.dtype == "f8":
        return np.full(shape, np.nan)
    return np.zeros(shape, bool if column.is_flag else column.dtype)


class Closing(ABC):
    """Closes at the end of a `with` block."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...


class ResultFile(Closing):
    """An open result file, with the scan that made it. If `checked`, damage to what is read is a ScanError."""

    def __init__(self, file: h5py.File, path: Path, checked: bool = True) -> None:
        self._file = file
        self.path = path
        try:
            self._contents = Contents(file, path, checked)
            self.scan = read_scan(self._contents)
            with hdf5.reading(path):
                self._require_basics()
                if checked and not self._contents.has_checksums:
                    self._require_earlier_format()
        except (InputError, ScanError):
            file.close()
            raise

    def _require_basics(self) -> None:
        """What every reader relies on."""
        complete = hdf5.attribute(self._file, self.path, "complete", int)
        if complete not in (0, 1):
            raise hdf5.impossible(self.path, "complete", complete)
        scan = self.scan
        cuts = (len(scan.targets),) if scan.has_cut_axis else ()
        shape = (*scan.grid.shape, *cuts, scan.search.copies)
        if getattr(self._file.get("verdict"), "shape", None) != shape:
            raise ScanError(f"{self.path} is damaged: its scan calls for a dataset verdict of shape {shape}")

    def _require_earlier_format(self) -> None:
        if self._file.attrs["format_version"] >= FIRST_FORMAT:
            raise hdf5.damaged(self.path, f"the attribute {CHECKSUMS} is missing")
        require_same_definition(self._contents, self.scan)

    def departures(self) -> Iterator[str]:
        """A sentence for each way in which the file is not laid out as its scan calls for."""
        return departures(self._file, self.scan)

    def close(self) -> None:
        self._file.close()

    def __reduce__(self) -> NoReturn:
        # Opening it again by name could give another file: a snapshot has none, and a result can be replaced.
        raise TypeError(
            f"the opened file {self.path} cannot be sent to another process or pickled; "
            "send its path, and call open_results there"
        )

    @property
    def is_open(self) -> bool:
        return bool(self._file)

    def __contains__(self, name: str) -> bool:
        return name in self._contents

    def dataset(self, name: str) -> Dataset:
        if name not in self:
            with hdf5.reading(self.path):
                raise unknown("dataset", name, [key for key in self._file if key in self])
        return self._contents[name]

    def __getitem__(self, name: str) -> np.ndarray:
        self._contents.require_open()
        if name in self._later_columns:
            cuts = (len(self.scan.targets),) if self.scan.has_cut_axis else ()
            return _blank_values(self._later_columns[name], (*self.scan.grid.shape, *cuts))
        dataset = self.dataset(name)
        with hdf5.reading(self.path):
            values = np.asarray(dataset[()])
            if values.dtype.kind == "O":  # text, which is read again to decode it
                return np.asarray(self._file[name].asstr()[()])
            is_flag = any(column.is_flag and column.dataset == name for column in self.scan.search.columns)
            return values != 0 if is_flag else values

    @cached_property
    def _later_columns(self) -> dict[str, Column]:
        """Those that this file's format did not have yet."""
        version = self._file.attrs["format_version"]
        later = [column for column in self.scan.search.columns if column.since > version]
        return {column.dataset: column for column in later if column.dataset not in self}

    def variables(self) -> dict[str, list[str]]:
        """The datasets that hold findings, each with the names of its axes."""
        variables = {}
        for column in sorted(self.scan.search.columns, key=lambda column: bool(column.norm_of)):
            axes = list(self.scan.grid.axes)
            if self.scan.has_cut_axis and not column.norm_of:
                axes.append("cut")
            if column.per_copy:
                axes.append("copies")
            if column.is_variable and column.dataset not in self._later_columns:
                variables[column.dataset] = axes
        return variables

    @cached_property
    def attachments(self) -> StoredAttachments:
        with hdf5.reading(self.path):
            return StoredAttachments(self._contents.group("certificate/data"))

    @property
    def attrs(self) -> dict[str, Any]:
        self._contents.require_open()
        with hdf5.reading(self.path):
            return dict(self._file.attrs)

    @property
    def budgets(self) -> list[list[int]]:
        """The starts that were spent, for each cut and copy number."""
        with hdf5.reading(self.path):
            return json.loads(self._file.attrs["budgets"])

    @property
    def complete(self) -> bool:
        return bool(self._file.attrs["complete"])

    def rows(self, name: str, cut_index: int, rows: np.ndarray) -> np.ndarray:
        if name in self._later_columns:
            return _blank_values(self._later_columns[name], rows.shape)
        values = read_rows(self._contents[name], self.scan.grid.shape, rows)
        return values[:, cut_index] if self.scan.has_cut_axis else values

    def witness(self, cut_index: int, rows: np.ndarray, copies: int) -> list[np.ndarray]:
        """As in WITNESS_DESCRIPTIONS, without the padding for other cuts; empty if none were kept."""
        if self.scan.keep == "none":
            return []
        stored = [self.rows(f"witness/{copies_field(copies)}/{name}", cut_index, rows) for name in WITNESS_DESCRIPTIONS]
        a, b = (d**copies for d in self.scan.targets[cut_index].dims)
        angles_a, angles_b, factor_a, factor_b = stored
        return [angles_a[..., : a - 2], angles_b[..., : b - 2], factor_a[:, :a], factor_b[:, :b]]

    def line(self, row: int, states_key: int) -> StateLine:
        """In a threshold scan: the states along a line, without calling any function of the user's."""
        if not self.scan.calls_function:
            return self.scan.line(row)
        kept = self.attachments[states_key]
        order = self.scan.source.order
        return StoredLine(kept["values"], from_pairs(kept["matrices"]).reshape(-1, order, order), kept["precisions"])

    def records(self, cut_index: int, rows: np.ndarray) -> np.ndarray:
        """Consecutive rows as the records that they were written from."""
        records = blank(self.scan.targets[cut_index].dtype, len(rows))
        for column in self.scan.search.columns:
            if column.field and column.per_copy:
                for n_copy, values in zip(
                    by_copies(records), self.rows(column.dataset, cut_index, rows).T, strict=True
                ):
                    n_copy[column.field] = values
            elif column.field:
                without_padding = tuple(map(slice, records[column.field].shape))
                records[column.field] = self.rows(column.dataset, cut_index, rows)[without_padding]
            elif column.restore:
                column.restore(records, self.rows(column.dataset, cut_index, rows))
        for n, n_copy in enumerate(by_copies(records), start=1):
            n_copy["verdict"][n_copy["verdict"] == Verdict.UNDISTILLABLE] = Verdict.UNDECIDED
            witness = self.witness(cut_index, rows, n)
            if witness:
                n_copy["angles_a"], n_copy["angles_b"] = witness[:2]
                n_copy["factors"] = from_pairs(np.concatenate(witness[2:], axis=1))
        return records


def write_snapshot(saved: FinishedUnits, path: Path) -> None:
    """What is done so far, as a result file in which the rest is pending."""
    scan = saved.manifest.scan
    with empty_tables(saved.manifest) as tables:
        for key in saved.done():
            fold(scan, tables, key, saved.result(key))
        seconds = saved.saved_seconds
        for unit in units_underway(saved):
            seconds += unit.seconds
            result = result_so_far(saved.manifest, unit.key)
            if result:
                fold(scan, tables, unit.key, result)
        provenance = Provenance(complete=False, created=saved.manifest.created, core_seconds=seconds, budgets=[])
        write_results(path, scan, tables, provenance, saved.attachment)


def open_finished(path: Path, checked: bool = True) -> ResultFile | None:
    """The file at `path` if there is one and it is complete. A file that is not ours is an error."""
    if is_vacant(path):
        return None
    results = ResultFile(hdf5.open_ours(path), path, checked)
    if results.complete:
        return results
    results.close()
    return None


def open_file(path: str | os.PathLike[str], checked: bool = True) -> ResultFile:
    """Open a result file. A running or stopped scan opens too, with its missing points pending.

    Unless `checked`, what is read is not compared with its checksum, so that `verify` can list every change.
    """
    path = Path(path)
    finished = open_finished(path, checked)
    if finished:
        return finished
    try:
        manifest = Manifest.find(path)
        if manifest:
            saved = FinishedUnits(manifest)
            list(saved.load())
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # the open file outlives its name
                write_snapshot(saved, Path(folder, "snapshot.h5"))
                return ResultFile(hdf5.open_ours(Path(folder, "snapshot.h5")), path, checked)
    except FileNotFoundError:  # the scan finished meanwhile, and removed its parts
        pass
    return ResultFile(hdf5.open_ours(path), path, checked)
