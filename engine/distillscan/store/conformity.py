"""Comparing a result file with the layout that its scan calls for."""

import io
from collections.abc import Iterator

import h5py
import numpy as np

from ..model.scan import Scan
from .definition import write_axes
from .writer import declare

_FLAGS = ("flag_values", "flag_meanings")  # they say what each verdict's number means


def _state_shapes(scan: Scan) -> dict[str, tuple[int, ...]]:
    """Of the datasets that the scan's states are read from."""
    description = scan.source.description
    order = scan.source.order
    if "family" in description or scan.calls_function:
        return {}
    if "matrix" in description:
        return {"state/matrix": (order, order, 2)}
    count = len(description["mixture"]) + 1 if "mixture" in description else scan.grid.size
    return {"state/matrices": (count, order, order, 2), "state/precisions": (count,)}


def _shape_fault(file: h5py.File, path: str, shape: tuple[int, ...], dtype: np.dtype) -> str:
    stored = file.get(path)
    if not isinstance(stored, h5py.Dataset):
        return f"the dataset {path} is missing"
    if stored.shape != shape:
        return f"the dataset {path} has shape {stored.shape}, but its scan calls for {shape}"
    if stored.dtype.name != dtype.name:
        return f"the dataset {path} has type {stored.dtype.name}, but its scan calls for {dtype.name}"
    return ""


def departures(file: h5py.File, scan: Scan) -> Iterator[str]:
    """A sentence for each dataset, scale or flag that is not as the scan calls for."""
    for path, shape in _state_shapes(scan).items():
        fault = _shape_fault(file, path, shape, np.dtype(float))
        if fault:
            yield fault
    with h5py.File(io.BytesIO(), "w") as model:  # its variables are never filled, so they take no room
        write_axes(model, scan)
        declare(model, scan, int(file.attrs["format_version"]))
        items: dict[str, h5py.HLObject] = {}
        model.visititems(items.__setitem__)
        for path, declared in items.items():
            if not isinstance(declared, h5py.Dataset):
                continue
            fault = _shape_fault(file, path, declared.shape, declared.dtype)
            if fault:
                yield fault
            elif declared.is_scale and not np.array_equal(file[path][()], declared[()]):
                yield f"the dataset {path} was changed after the scan"
        for name in _FLAGS:
            if name not in file["verdict"].attrs:
                yield f"the attribute {name} of verdict is missing"
            elif not np.array_equal(file["verdict"].attrs[name], model["verdict"].attrs[name]):
                yield f"the attribute {name} of verdict was changed after the scan"
