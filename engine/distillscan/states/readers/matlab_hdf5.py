"""The variables of an HDF5 file. MATLAB v7.3 keeps the contents of cells apart, and refers to them."""

from collections.abc import Iterator
from typing import Any

import h5py

_INTERNAL = ("#refs#", "#subsystem#")  # the contents of cells, and the insides of objects such as tables


def matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)


def is_object(item: Any) -> bool:
    """Such as a string or a table. Its numbers are only a handle."""
    is_handle = isinstance(item, h5py.Dataset) and "MATLAB_object_decode" in item.attrs
    return is_handle or matlab_class(item) == "function_handle"


def _address(item: Any) -> int:
    return h5py.h5o.get_info(item.id).addr


def _places(group: h5py.Group) -> list[str]:
    places: list[str] = []
    group.visit(places.append)
    return places


def _references(name: str, item: Any) -> Iterator[tuple[str, h5py.Reference]]:
    """The entries of a cell, or one field of an array of structs. MATLAB counts by columns, as they are stored."""
    if not isinstance(item, h5py.Dataset) or h5py.check_ref_dtype(item.dtype) is not h5py.Reference:
        return
    if matlab_class(item) == "cell":
        for index, reference in enumerate(item[...].flat, start=1):
            yield f"{name}.{index}", reference
    elif matlab_class(item.parent) == "struct":
        struct, _, field = name.rpartition("/")
        for index, reference in enumerate(item[...].flat, start=1):
            yield f"{struct}.{index}.{field}", reference


def variables(file: h5py.File) -> Iterator[tuple[str, Any]]:
    """Every group and dataset that the file's writer saw, with its name. Cells are named as in older files."""
    places = _places(file)
    internal = {place for place in places if place.partition("/")[0] in _INTERNAL}
    place_at = {_address(file[place]): place for place in internal}  # HDF5 would search the file for each name

    def with_entries(name: str, item: Any) -> Iterator[tuple[str, Any]]:
        yield name, item
        for label, reference in _references(name, item):
            if not reference:
                continue
            place = place_at.get(_address(file[reference]))
            if place is None:  # it is a variable, with a name of its own
                continue
            entry = file[place]
            yield from with_entries(label, entry)
            if isinstance(entry, h5py.Group) and not is_object(entry):
                yield from members(f"{label}/", entry, _places(entry))

    def members(prefix: str, group: h5py.Group, inner_places: list[str]) -> Iterator[tuple[str, Any]]:
        objects: tuple[str, ...] = ()
        for place in inner_places:
            if place.startswith(objects):
                continue
            item = group[place]
            if is_object(item):
                objects += (f"{place}/",)
            yield from with_entries(prefix + place, item)

    yield from members("", file, [place for place in places if place not in internal])
