"""HDF5 files, with the conventions of MATLAB v7.3, Octave and Julia."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ..arrays import Numbers, StoredArray, lazy, ready, unreadable
from .binary import dense, matlab_object
from .matlab_hdf5 import is_object, matlab_class, variables
from .other_candidates import has_square, records_could_hold_states
from .shapes import could_be_state


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    with open(path, "rb") as stream, h5py.File(stream, "r") as file:  # through a Python file, it takes no lock
        yield file


def _values(dataset: h5py.Dataset, column_major: bool = False) -> np.ndarray:
    values = np.asarray(dataset[()])
    if values.dtype.names:
        real, imaginary = sorted(values.dtype.names, key=lambda name: name.lower().startswith("i"))
        values = values[real] + 1j * values[imaginary]
    return values.T if column_major else values


def _sparse(group: h5py.Group, parts: tuple[str, str, str], shape: tuple[int, int]) -> np.ndarray:
    from scipy import sparse

    if max(group[part].size for part in parts) > shape[0] * shape[1] + 1:
        raise InputError("its sparse matrix has more entries than places")
    return dense(sparse.csc_array(tuple(_values(group[part]).ravel() for part in parts), shape))


def _sparse_layout(item: Any) -> tuple[tuple[str, str, str], tuple[int, int]] | None:
    """The names of the values, row indices and column starts, and the shape."""
    if "MATLAB_sparse" in item.attrs:
        return ("data", "ir", "jc"), (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
    if isinstance(item, h5py.Group) and {"data", "ridx", "cidx", "nr", "nc"} <= set(item):  # Octave's
        return ("data", "ridx", "cidx"), (int(item["nr"][()]), int(item["nc"][()]))
    return None


def _is_numeric(item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or item.shape is None or item.external or item.is_virtual:
        return False
    if "MATLAB_empty" in item.attrs:  # its numbers are only its sizes
        return False
    parts = [item.dtype[part].kind for part in item.dtype.names or ()]
    return (item.dtype.kind in "iufc" or parts == ["f", "f"]) and matlab_class(item) != "char"


def _unreadable(name: str, dataset: h5py.Dataset) -> Iterator[StoredArray]:
    """Of a dataset that is not numeric. What MATLAB's cells refer to is listed by itself."""
    shape = dataset.shape or ()
    if dataset.external or dataset.is_virtual:
        yield unreadable(name, shape, "numbers that lie in another file", could_be_state(shape) or has_square(shape))
    elif dataset.dtype.names:
        yield unreadable(name, shape, "records with named fields", records_could_hold_states(shape, dataset.dtype))
    elif isinstance(h5py.check_vlen_dtype(dataset.dtype), np.dtype):
        yield unreadable(name, shape, "lists of varying length", True)
    elif dataset.dtype.subdtype:
        shape += dataset.dtype.shape
        yield unreadable(name, shape, "entries that are arrays", could_be_state(shape) or has_square(shape))


def _links(name: str, group: h5py.Group) -> Iterator[StoredArray]:
    for key in group:
        if isinstance(group.get(key, getlink=True), h5py.ExternalLink):
            yield unreadable(f"{name}/{key}".lstrip("/"), (), "a link to another file, which is not followed", True)


def _dims_attributes(name: str, item: Any) -> Iterator[StoredArray]:
    """Listed as small arrays of their own, named as datasets beside the state would be."""
    for key in item.attrs:
        if not key.lower().startswith("d"):
            continue
        values = np.asarray(item.attrs[key])
        if values.dtype.kind in "iuf":
            joint = "_" if isinstance(item, h5py.Dataset) else "/"
            yield ready(f"{name}{joint}{key}".lstrip("/"), Numbers(values))._replace(is_attribute=True)


def read_hdf5(path: Path, head: bytes) -> list[StoredArray]:
    arrays: list[StoredArray] = []

    def load(place: str, read: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        with _opened(path) as file:
            return read(file[place], *arguments)

    def add_numbers(name: str, shape: tuple[int, ...], place: str, *reading: Any) -> None:
        array = lazy(name, shape, functools.partial(load, place, *reading))
        arrays.append(array._replace(place=place.lstrip("/")))

    def visit(name: str, item: Any) -> None:
        octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
        if octave:
            name = name.removesuffix("/value")
        arrays.extend(_dims_attributes(name, item))
        layout = _sparse_layout(item)
        if is_object(item):
            arrays.append(matlab_object(name, matlab_class(item)))
        elif layout:
            parts, shape = layout
            add_numbers(name, shape, item.name, _sparse, parts, shape)
        elif _is_numeric(item) and not _sparse_layout(item.parent):
            column_major = b"Julia" in head[:128] or "MATLAB_class" in item.attrs or octave
            shape = item.shape[::-1] if column_major else item.shape
            add_numbers(name, shape, item.name, _values, column_major)
        elif isinstance(item, h5py.Dataset):
            arrays.extend(_unreadable(name, item))
        elif isinstance(item, h5py.Group):
            arrays.extend(_links(name, item))

    with _opened(path) as file:
        arrays.extend(_dims_attributes("", file))
        arrays.extend(_links("", file))
        for name, item in variables(file):
            visit(name, item)
    return arrays
