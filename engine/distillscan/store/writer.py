"""Writing a result file from tables, a slab of the grid at a time. docs/results.md gives the layout."""

import functools
import json
import platform
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np

from ..model.attachments import NO_KEY, Attachment, links_of
from ..model.questions.proofs import PROOFS
from ..model.questions.question import Column
from ..model.records import Verdict, by_copies, copies_field, possible_verdicts
from ..model.scan import Scan
from ..states.sources.source import to_pairs
from ..version import VERSION
from . import hdf5
from .attachments import name_attachment_axes, write_attachments
from .checksums import write_checksums
from .definition import write_scan
from .seal import seal_column, seals

_NO_ATTACHMENTS: dict[int, Attachment] = {}
BLOCK_BYTES = 2**23  # of records handled at a time
CHUNK_BYTES = 2**19
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}

WITNESS_DESCRIPTIONS = {
    "angles_a": "U_CS angles of A's plane",
    "angles_b": "U_CS angles of B's plane",
    "factor_a": "A of the witness psi = A B^T",
    "factor_b": "B of the witness psi = A B^T",
}


class Records(Protocol):
    def read(self, rows: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Provenance:
    complete: bool
    created: float
    core_seconds: float
    budgets: list[list[int]]  # starts for each cut and copy number


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())


@functools.cache
def _versions() -> str:
    versions = {"distillscan": VERSION, "python": platform.python_version()}
    return json.dumps(versions | {name: metadata.version(name) for name in ("numba", "numpy", "h5py")})


def _stamp(file: h5py.File, provenance: Provenance) -> None:
    for name, moment in [("started", provenance.created), ("finished", time.time())]:
        file.attrs[name] = datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds")
    file.attrs.update(versions=_versions(), cpu=_processor(), core_seconds=provenance.core_seconds)
    file.attrs.update(complete=int(provenance.complete), budgets=json.dumps(provenance.budgets))


def _packing(count: int) -> dict[str, Any]:
    """For a scale that counts levels: in long chunks it shrinks to almost nothing."""
    if count <= 1000:
        return {}
    return PACKED | {"compression_opts": 4, "chunks": (min(count, CHUNK_BYTES // 8),)}


def _scale(group: h5py.Group, name: str, values: Any, description: str) -> h5py.Dataset:
    scale = group.create_dataset(name, data=values, **_packing(len(values)))
    scale.make_scale(name)
    scale.attrs["long_name"] = description
    return scale


def _add_variable(scan: Scan, file: h5py.File, column: Column, trailing: list[h5py.Dataset]) -> None:
    group_name, _, name = column.dataset.rpartition("/")
    group = file.require_group(group_name or "/")
    scales = [group.file[axis] for axis in scan.grid.axes] + trailing
    shape = tuple(len(scale) for scale in scales)
    rest = tuple(len(scale) for scale in trailing)
    options: dict[str, Any] = {}
    if all(shape) and (scan.grid.axes or np.prod(shape) > 1000):
        box = scan.grid.slab_shape(max(1, CHUNK_BYTES // (8 * int(np.prod(rest)))))
        options = {"chunks": box + rest, "fletcher32": True}
        if group.name == "/" or scan.keep != "all":  # angles do not compress, but gaps between them do
            options |= PACKED
        if name in WITNESS_DESCRIPTIONS:
            options["fillvalue"] = np.nan
    dataset = group.create_dataset(name, shape, column.dtype, **options)
    dataset.attrs["long_name"] = column.description
    for axis, scale in enumerate(scales):
        dataset.dims[axis].attach_scale(scale)


def _declare_witnesses(file: h5py.File, scan: Scan, cuts: list[h5py.Dataset], copies: int) -> None:
    group = file.create_group(f"witness/{copies_field(copies)}")
    kind = _scale(group, "angle_kind", [0, 1], "0: rotation, 1: phase")
    vector = _scale(group, "plane_column", [0, 1], "basis vector of the plane")
    part = _scale(group, "complex_part", [0, 1], "0: real, 1: imaginary")
    for side, d in zip("ab", _widest(scan), strict=True):
        levels = _scale(group, f"level_{side}", np.arange(d**copies), "basis state, first copy most significant")
        targets = _scale(group, f"target_{side}", np.arange(2, d**copies), "basis state rotated towards")
        arrays = {f"angles_{side}": [kind, vector, targets], f"factor_{side}": [levels, vector, part]}
        for name, axes in arrays.items():
            _add_variable(scan, file, Column("", f"{group.name}/{name}", WITNESS_DESCRIPTIONS[name]), cuts + axes)


def _widest(scan: Scan) -> list[int]:
    return [max(target.dims[side] for target in scan.targets) for side in range(2)]


def _matrix_axes(file: h5py.File, scan: Scan, dataset: str, side: int) -> list[h5py.Dataset]:
    group_name, _, name = dataset.rpartition("/")
    matrix, _, letter = name.rpartition("_")
    levels = np.arange(_widest(scan)[side])
    group = file.require_group(group_name)
    return [_scale(group, f"{way}_{letter}", levels, f"{way} of {matrix}") for way in ("row", "column")]


def declare(file: h5py.File, scan: Scan, version: int = hdf5.FORMAT_VERSION) -> None:
    """Create every dataset that the scan's questions call for, in this format."""
    cuts = []
    if scan.has_cut_axis:
        labels = np.array([target.cut.label for target in scan.targets], h5py.string_dtype())
        cuts.append(_scale(file, "cut", labels, "parties on either side"))
    copies = _scale(file, "copies", np.arange(1, scan.search.copies + 1), "copies of the state")
    for column in [*scan.search.columns, seal_column(scan)]:
        if column.since > version:
            continue
        axes = [] if column.norm_of else list(cuts)
        if column.per_copy:
            axes.append(copies)
        if column.side is not None:
            axes += _matrix_axes(file, scan, column.dataset, column.side)
        _add_variable(scan, file, column, axes)
    verdicts = possible_verdicts(PROOFS in scan.search.questions)
    file["verdict"].attrs["flag_values"] = np.array(verdicts, "i1")
    file["verdict"].attrs["flag_meanings"] = " ".join(verdict.word for verdict in verdicts)
    if scan.keep != "none":
        for n in range(1, scan.search.copies + 1):
            _declare_witnesses(file, scan, cuts, n)


def _witness_arrays(n_copy: np.ndarray, only_distillable: bool) -> list[np.ndarray]:
    split = n_copy["angles_a"].shape[-1] + 2
    factors = to_pairs(n_copy["factors"])
    arrays = [n_copy["angles_a"].copy(), n_copy["angles_b"].copy(), factors[:, :split], factors[:, split:]]
    if only_distillable:
        for array in arrays:
            array[n_copy["verdict"] != Verdict.DISTILLABLE] = np.nan
    return arrays


def _column_values(column: Column, records: np.ndarray) -> np.ndarray:
    if not column.per_copy:
        return column.stored(records, 0) if column.stored else records[column.field]
    if column.stored:
        return np.stack([column.stored(records, n + 1) for n in range(len(by_copies(records)))], axis=-1)
    return np.stack([n_copy[column.field] for n_copy in by_copies(records)], axis=-1)


def _values(scan: Scan, rows: np.ndarray, records: np.ndarray) -> dict[str, np.ndarray]:
    """Each dataset's, for these rows of one cut."""
    values = {column.dataset: _column_values(column, records) for column in scan.search.columns if not column.norm_of}
    witnesses: list[list[np.ndarray]] = [[] for _ in by_copies(records)]
    if scan.keep != "none":
        witnesses = [_witness_arrays(n_copy, scan.keep == "distillable") for n_copy in by_copies(records)]
    values["seal"] = seals(scan, rows, values.__getitem__, witnesses)
    for n, arrays in enumerate(witnesses, start=1):
        for name, array in zip(WITNESS_DESCRIPTIONS, arrays, strict=False):
            values[f"witness/{copies_field(n)}/{name}"] = array
    return values


def _side_by_side(arrays: list[np.ndarray]) -> np.ndarray:
    """Stacked on an axis of cuts, with NaN filling out those of smaller dims."""
    shape = np.max([array.shape for array in arrays], axis=0)
    whole = arrays[0].dtype.kind in "iu"  # a key does not fit into a double
    stacked = np.full((shape[0], len(arrays), *shape[1:]), 0 if whole else np.nan)
    for cut, array in enumerate(arrays):
        stacked[:, cut][tuple(map(slice, array.shape))] = array
    return stacked


def write_results(
    path: Path,
    scan: Scan,
    tables: Sequence[Records],
    provenance: Provenance,
    attachment: Callable[[int], Attachment] = _NO_ATTACHMENTS.__getitem__,
    checkpoint: Callable[[], None] = lambda: None,
) -> None:
    """Create `path`. `checkpoint` is called between slabs, and may raise to stop."""
    with hdf5.create(path, finish=lambda written: write_checksums(written, checkpoint)) as file:
        write_scan(file, scan, checkpoint)
        _stamp(file, provenance)
        declare(file, scan)
        keys: dict[int, None] = {}  # in the order of their first use
        point_bytes = sum(target.dtype.itemsize for target in scan.targets)
        for index, rows in scan.grid.slabs(max(1, BLOCK_BYTES // point_bytes)):
            checkpoint()
            cuts = [_values(scan, rows.ravel(), table.read(rows.ravel())) for table in tables]
            columns = {name: _side_by_side([cut[name] for cut in cuts]) for name in cuts[0]}
            for column in scan.search.columns:
                if column.norm_of:
                    columns[column.dataset] = np.linalg.norm(columns[column.norm_of], axis=1)
                if column.is_key:
                    keys |= dict.fromkeys(columns[column.dataset][columns[column.dataset] != NO_KEY].tolist())
            for name, values in columns.items():
                dataset = file[name]
                if values.size and not (np.isnan(dataset.fillvalue) and np.isnan(values).all()):  # gaps take no room
                    dataset[index] = values.reshape(rows.shape + dataset.shape[rows.ndim :]).astype(dataset.dtype)

        def kept() -> Iterator[tuple[int, Attachment]]:
            waiting = deque(keys)
            while waiting:
                checkpoint()
                key = waiting.popleft()
                arrays = attachment(key)
                yield key, arrays
                new_links = [link for link in links_of(arrays) if link not in keys]
                keys.update(dict.fromkeys(new_links))
                waiting += new_links

        if keys and scan.keep != "none":
            write_attachments(file.create_group("certificate/data"), kept())
            name_attachment_axes(file["certificate/data"])
