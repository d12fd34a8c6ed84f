"""NumPy and MATLAB files. Nothing is unpickled, and an array has the axes that its writer saw."""

import functools
import os
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ..arrays import StoredArray, lazy, unreadable
from .other_candidates import MOST_PICKLED_BYTES, has_square, pickle_could_hold_states, records_could_hold_states

SMALL_MAT_BYTES = 2**21  # a struct's sizes show only once it is loaded, so only small ones are searched
# MATLAB's classes for labels, records of a run and figures. Any other could hold a matrix.
_PLAIN_CLASSES = re.compile(r"string|datetime|duration|categorical|(time)?table|function_handle\w*|matlab\..*")


def _npy(name: str, opener: Callable[[], IO[bytes]]) -> Iterator[StoredArray]:
    def load() -> np.ndarray:
        with opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    with opener() as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        pickled = stream.read(MOST_PICKLED_BYTES + 1) if dtype.hasobject else b""
    if dtype.kind in "iufc":
        yield lazy(name, shape, load)
    elif dtype.hasobject:
        is_candidate = has_square(shape) or pickle_could_hold_states(pickled)
        yield unreadable(name, shape, "pickled Python objects, which are never loaded", is_candidate)
    elif dtype.names:
        yield unreadable(name, shape, "records with named fields", records_could_hold_states(shape, dtype))
    elif dtype.kind in "SU" and len(shape) > 1:
        yield unreadable(name, shape, "text", has_square(shape))


def read_npy(path: Path) -> list[StoredArray]:
    return list(_npy("", lambda: open(path, "rb")))


def read_npz(path: Path) -> list[StoredArray]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        size = sum(member.file_size for member in archive.filelist)
    members = [name for name in names if name.endswith(".npy")]
    if not members:
        raise InputError("it is a ZIP archive with no NumPy arrays; save a spreadsheet as CSV")
    if {"format.npy", "data.npy", "shape.npy"} <= set(members) and size < 2**26:
        from scipy import sparse

        matrix = sparse.load_npz(path)
        return [lazy("", matrix.shape, functools.partial(dense, matrix))]

    def opened(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:  # the file stays open as long as its member
            return archive.open(name)

    return [array for name in members for array in _npy(name[:-4], functools.partial(opened, name))]


def dense(matrix: Any) -> np.ndarray:
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # SciPy trusts the indices otherwise
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def matlab_object(name: str, kind: str) -> StoredArray:
    return unreadable(name, (), f"a MATLAB object of class {kind}", not _PLAIN_CLASSES.fullmatch(kind))


def _object(name: str, opaque: np.ndarray) -> StoredArray:
    record = opaque.flat[0]
    if "_Class" in record.dtype.names:
        kind = record["_Class"]
    else:  # before 1.18, SciPy gives bytes, and keeps the variable's name among them
        name = record["s0"].decode("latin-1") or name
        kind = record["s2"].decode("latin-1")
    return matlab_object(name, kind)


def _nested(name: str, item: Any) -> Iterator[StoredArray]:
    """Cells and arrays of structs are counted as in MATLAB: from 1, and by columns."""
    from scipy.io import matlab

    if not hasattr(item, "dtype") or isinstance(item, matlab.MatlabFunction):
        return
    if isinstance(item, matlab.MatlabOpaque):
        yield _object(name, item)
    elif item.dtype.names:
        for index, record in enumerate(item.ravel(order="F"), start=1):
            prefix = name if item.size == 1 else f"{name}.{index}"
            for field in item.dtype.names:
                yield from _nested(f"{prefix}.{field}", record[field])
    elif item.dtype.kind == "O":
        for index, cell in enumerate(item.ravel(order="F"), start=1):
            yield from _nested(f"{name}.{index}", cell)
    elif item.dtype.kind in "iufc":
        yield lazy(name, item.shape, functools.partial(dense, item))


def is_mat_v4(head: bytes) -> bool:
    """That format has no magic number, only a header: type, rows, columns, whether complex, and a name."""
    if len(head) <= 20:
        return False
    for order, machine in [("<", 0), (">", 1000)]:
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", head)
        plausible = 0 <= kind - machine <= 52 and min(rows, columns) >= 0 and is_complex in (0, 1) and 1 < length < 99
        if plausible and re.fullmatch(rb"\w+\0", head[20 : 20 + length]):
            return True
    return False


def _stored_sizes(path: Path) -> list[int]:
    """The bytes of each variable, in the formats that have structs and cells."""
    sizes = []
    with open(path, "rb") as stream:
        order = "<" if stream.read(128).endswith(b"IM") else ">"
        while len(tag := stream.read(8)) == 8:
            sizes.append(struct.unpack(f"{order}2I", tag)[1])
            stream.seek(sizes[-1], os.SEEK_CUR)
    return sizes


def _each_variable(path: Path) -> Iterator[StoredArray]:
    """One at a time, because before SciPy 1.18 loadmat gives every MATLAB object the same name."""
    from scipy import io

    with open(path, "rb") as stream, warnings.catch_warnings(action="ignore"):
        pieces = io.matlab.varmats_from_mat(stream)
        variables = [pair for _, piece in pieces for pair in io.loadmat(piece, spmatrix=False).items()]
    for name, item in variables:
        if not name.startswith("_"):
            yield from _nested(name, item)


def read_mat(path: Path) -> list[StoredArray]:
    from scipy import io

    def variable(name: str) -> Any:
        return io.loadmat(path, variable_names=[name], appendmat=False, spmatrix=False)[name]

    def load(name: str) -> np.ndarray:
        return dense(variable(name))

    try:
        listing = io.whosmat(path, appendmat=False)
    except TypeError:  # it cannot list a MATLAB object, such as a string or a table
        return list(_each_variable(path))
    containers = ("struct", "cell", "object")
    sizes = _stored_sizes(path) if any(kind in containers for _, _, kind in listing) else []
    arrays: list[StoredArray] = []
    for position, (name, shape, kind) in enumerate(listing):
        if kind in containers and sizes[position] <= SMALL_MAT_BYTES:
            arrays += _nested(name, variable(name))
        elif kind in containers:
            arrays.append(unreadable(name, shape, f"a MATLAB {kind} that is too large to be searched", True))
        elif (kind in ("double", "single", "sparse") or "int" in kind) and not name.startswith("__"):
            arrays.append(lazy(name, shape, functools.partial(load, name)))
    return arrays
