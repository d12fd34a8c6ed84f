"""Checksums of all that a result file holds, so that `verify` notices a change to any of it.

They depend on types, shapes and values alone: not on how HDF5 packs them, nor on when and where the scan ran.
"""

import functools
import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import h5py
import numpy as np

from .hdf5 import READ_ERRORS

CHECKSUMS = "checksums"  # the root attribute that holds them, as JSON; `path@name` there stands for an attribute
FIRST_FORMAT = 3  # that has them
SLAB_NUMBERS = 2**19  # read at a time

_PROVENANCE = ("versions", "cpu", "started", "finished", "core_seconds")
_REFERENCE_LISTS = ("DIMENSION_LIST", "REFERENCE_LIST")  # HDF5's own, which hold addresses within the file
_MISSING = "is missing"
_OWN_ENTRY = f"@{CHECKSUMS}"  # the checksum of the other entries, so that none can be dropped


def _slabs(dataset: h5py.Dataset, prefix: tuple[int, ...] = ()) -> Iterator[np.ndarray]:
    """All its values, in C order."""
    if not dataset.shape:
        yield np.asarray(dataset[()])
        return
    length, *inner = dataset.shape[len(prefix) :]
    step = SLAB_NUMBERS // max(1, math.prod(inner))
    if step:
        for first in range(0, length, step):
            yield dataset[(*prefix, slice(first, first + step))]
    else:
        for index in range(length):
            yield from _slabs(dataset, (*prefix, index))


def _require_written(dataset: h5py.Dataset) -> None:
    """HDF5 believes any length of a dataset that can grow, and would supply zeros for days."""
    if None in (dataset.maxshape or ()) and dataset.size > dataset.id.get_num_chunks() * math.prod(dataset.chunks):
        raise ValueError("it is longer than what was written")


def _canonical(values: np.ndarray) -> np.ndarray | bytes:
    """The same bytes for equal values, on any machine."""
    if values.dtype.kind not in "iuf":
        texts = [text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in values.flat]
        return "".join(map(json.dumps, texts)).encode()
    values = np.array(values, values.dtype.newbyteorder("<"), order="C", ndmin=1)
    if values.dtype.kind == "f":
        values[np.isnan(values)] = np.nan  # one NaN
        values += 0.0  # one zero
    return values


def _digest(
    dtype: np.dtype, shape: tuple[int, ...], slabs: Iterable[np.ndarray], checkpoint: Callable[[], None]
) -> str:
    kind = "text" if dtype.kind in "OSU" else dtype.name
    digest = hashlib.sha256(f"{kind}{shape}".encode())
    for slab in slabs:
        checkpoint()
        digest.update(_canonical(slab))  # type: ignore[arg-type]
    return digest.hexdigest()[:16]


def _of_value(value: Any) -> str:
    array = np.asarray(value)
    return _digest(array.dtype, array.shape, [array], lambda: None)


def _finder(file: h5py.File) -> Callable[[str], h5py.HLObject | None]:
    """Opening a dataset is slow, and its entries follow one another."""
    return functools.lru_cache(2)(file.get)


def _of_dataset(dataset: h5py.Dataset, checkpoint: Callable[[], None] = lambda: None) -> str:
    _require_written(dataset)
    return _digest(dataset.dtype, dataset.shape, _slabs(dataset), checkpoint)


def _of_entry(find: Callable[[str], h5py.HLObject | None], entry: str) -> str | None:
    """None if the file does not have it."""
    item = find(entry)
    if isinstance(item, h5py.Dataset):
        return _of_dataset(item)
    path, separator, name = entry.rpartition("@")
    owner = find(path or "/")
    if separator and owner is not None and name in owner.attrs:
        return _of_value(owner.attrs[name])
    return None


def _of_attributes(path: str, attrs: h5py.AttributeManager, left_out: tuple[str, ...]) -> dict[str, str]:
    return {f"{path}@{name}": _of_value(attrs[name]) for name in attrs if name not in left_out}


def _of_table(table: dict[str, str]) -> str:
    return _of_value(json.dumps(table, sort_keys=True))


def write_checksums(file: h5py.File, checkpoint: Callable[[], None]) -> None:
    """The last thing to be written. `checkpoint` is called between slabs, and may raise to stop."""
    table = _of_attributes("", file.attrs, (*_PROVENANCE, CHECKSUMS))

    def add(path: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset):
            table[path] = _of_dataset(item, checkpoint)
        table.update(_of_attributes(path, item.attrs, _REFERENCE_LISTS))

    file.visititems(add)
    table[_OWN_ENTRY] = _of_table(table)
    file.attrs[CHECKSUMS] = json.dumps(table, sort_keys=True)


def stored_table(file: h5py.File) -> dict[str, str] | None:
    """None unless it is as it was written."""
    try:
        table = dict(json.loads(file.attrs[CHECKSUMS]))
        own = table.pop(_OWN_ENTRY)
        return table if own == _of_table(table) else None
    except READ_ERRORS:
        return None


def _in_words(entry: str) -> str:
    path, separator, name = entry.rpartition("@")
    if not separator:
        return f"the dataset {entry}"
    return f"the attribute {name} of {path}" if path else f"the attribute {name}"


def change_of(find: Callable[[str], h5py.HLObject | None], entry: str, written: str) -> str:
    """A sentence if the entry is not as it was written, and otherwise nothing."""
    try:
        present = _of_entry(find, entry)
    except READ_ERRORS as error:
        return f"{_in_words(entry)} cannot be read: {error}"
    if present is None:
        return f"{_in_words(entry)} {_MISSING}"
    return "" if present == written else f"{_in_words(entry)} was changed after the scan"


def changes(file: h5py.File) -> Iterator[str]:
    """A sentence for each dataset or attribute that is not as it was written. What was added since is ignored."""
    if CHECKSUMS not in file.attrs:
        if file.attrs["format_version"] >= FIRST_FORMAT:
            yield f"the attribute {CHECKSUMS} is missing"
        return
    table = stored_table(file)
    if table is None:
        yield f"the attribute {CHECKSUMS} was changed after the scan"
        return
    find = _finder(file)
    missing: set[str] = set()
    for entry, written in table.items():
        if entry.rpartition("@")[0] in missing:  # its dataset, which comes first, was named already
            continue
        change = change_of(find, entry, written)
        if change.endswith(_MISSING):
            missing.add(entry)
        if change:
            yield change
