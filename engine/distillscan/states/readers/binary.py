"""NumPy, MATLAB and HDF5 files. Nothing is unpickled, and a stack's index always comes first."""

import functools
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import InputError
from .found import Found, Numbers

SMALL_MAT_BYTES = 2**21  # a struct's sizes show only once it is loaded, so only small files are searched


def _found(name: str, shape: tuple[int, ...], load: Callable[[], Any]) -> Found:
    return Found(name, tuple(map(int, shape)), lambda: Numbers(np.asarray(load())))


def _npy(name: str, opener: Callable[[], IO[bytes]]) -> Iterator[Found]:
    with opener() as stream:
        first = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(
            stream
        )

    def load() -> np.ndarray:
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded; save an array of numbers")
        with opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    if dtype.kind in "iufcO":
        yield _found(name, shape, load)


def read_npy(path: Path) -> list[Found]:
    return list(_npy("", lambda: open(path, "rb")))


def read_npz(path: Path) -> list[Found]:
    archive = zipfile.ZipFile(path)
    if not (members := [name for name in archive.namelist() if name.endswith(".npy")]):
        raise InputError("it is a ZIP archive with no NumPy arrays; save a spreadsheet as CSV")
    if {"format.npy", "data.npy", "shape.npy"} <= set(members) and sum(i.file_size for i in archive.filelist) < 2**26:
        from scipy import sparse

        matrix = sparse.load_npz(path)
        return [_found("", matrix.shape, functools.partial(_dense, matrix))]
    return [found for name in members for found in _npy(name[:-4], functools.partial(archive.open, name))]


def _dense(matrix: Any) -> np.ndarray:
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # SciPy trusts the indices otherwise
    matrix = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return np.moveaxis(matrix, -1, 0) if matrix.ndim == 3 else matrix


def _index_first(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape[-1:] + shape[:-1] if len(shape) == 3 else shape


def _nested(name: str, item: Any) -> Iterator[Found]:
    if item.dtype.names and item.size == 1:
        for field in item.dtype.names:
            yield from _nested(f"{name}.{field}", item.flat[0][field])
    elif item.dtype.kind == "O":
        for index, cell in enumerate(item.flat, start=1):
            yield from _nested(f"{name}.{index}", cell)
    elif item.dtype.kind in "iufc":
        yield _found(name, _index_first(item.shape), functools.partial(_dense, item))


def read_mat(path: Path) -> list[Found]:
    from scipy import io

    def variable(name: str) -> Any:
        return io.loadmat(path, variable_names=[name], appendmat=False, spmatrix=False)[name]

    def load(name: str) -> np.ndarray:
        return _dense(variable(name))

    found: list[Found] = []
    for name, shape, kind in io.whosmat(path, appendmat=False):
        if kind in ("struct", "cell"):
            found += _nested(name, variable(name)) if path.stat().st_size <= SMALL_MAT_BYTES else []
        elif kind in ("double", "single", "sparse") or "int" in kind:
            found.append(_found(name, _index_first(shape), functools.partial(load, name)))
    return found


def _hdf5_values(dataset: Any, column_major: bool) -> np.ndarray:
    values = dataset[()]
    if values.dtype.names:
        real, imaginary = sorted(values.dtype.names, key=lambda name: name.lower().startswith("i"))
        values = values[real] + 1j * values[imaginary]
    return values.swapaxes(-1, -2) if column_major and values.ndim > 1 else values


def _matlab_sparse(group: Any, shape: tuple[int, int]) -> np.ndarray:
    from scipy import sparse

    if max(group[part].size for part in ("data", "ir")) > shape[0] * shape[1]:
        raise InputError("its sparse matrix has more entries than places")
    return _dense(sparse.csc_array((_hdf5_values(group["data"], False), group["ir"][()], group["jc"][()]), shape))


def read_hdf5(path: Path) -> list[Found]:
    import h5py

    stream = open(path, "rb")  # noqa: SIM115  (it lives as long as the loaders)
    julia, found = b"Julia" in stream.read(128), []

    def visit(name: str, item: Any) -> None:
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            found.append(_found(name, shape, functools.partial(_matlab_sparse, item, shape)))
        elif isinstance(item, h5py.Dataset) and item.shape and not (item.external or item.is_virtual):
            parts = [item.dtype[part] for part in item.dtype.names or ()]
            numeric = item.dtype.kind in "iufc" or [part.kind for part in parts] == ["f", "f"]
            if numeric and item.attrs.get("MATLAB_class") != b"char" and "MATLAB_sparse" not in item.parent.attrs:
                column_major = julia or "MATLAB_class" in item.attrs or "OCTAVE_NEW_FORMAT" in item.parent.attrs
                found.append(_found(name, item.shape, functools.partial(_hdf5_values, item, column_major)))

    h5py.File(stream, "r").visititems(visit)
    return found
