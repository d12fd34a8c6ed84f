"""How a scan's definition is kept in a file."""

import hashlib
import json
from collections.abc import Callable

import h5py
import numpy as np

from ..errors import ScanError
from ..model.scan import Scan, defaults
from ..model.settings import Settings
from ..states.grid import Grid
from ..states.sources.source import Source, checksum
from .contents import Contents
from .dimensions import Dimensions
from .hdf5 import READ_ERRORS, TooNew, attribute, damaged

_STATE_AXES = {
    "matrix": ("row", "column", "complex_part"),
    "matrices": ("entry", "row", "column", "complex_part"),
    "precisions": ("entry",),
    "faults": ("entry", "fault_field"),
}


def text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def write_axes(file: h5py.File, scan: Scan) -> None:
    for name, values in scan.grid.axes.items():
        file.create_dataset(name, data=values).make_scale(name)
        file[name].attrs["long_name"] = name


def write_scan(file: h5py.File, scan: Scan, checkpoint: Callable[[], None]) -> None:
    """`checkpoint` is called often, since a user's function may be slow, and may raise to stop."""
    file.attrs.update(scan_text=scan.text, scan_text_sha256=text_checksum(scan.text))
    file.attrs.update(scan_hash=scan.hash, scan_definition=json.dumps(scan.identity))
    write_axes(file, scan)
    for name, array in scan.source.arrays.items():
        stored = file.create_dataset(f"state/{name}", array.shape, float)
        longest_step = 64 if "function" in scan.source.description else 4096
        step = int(np.clip(2**20 // np.prod(array.shape[1:]), 1, longest_step))
        for first in range(0, array.shape[0], step):
            checkpoint()
            stored[first : first + step] = array[first : first + step]
    if scan.source.arrays:
        _name_state_axes(file["state"])


def _name_state_axes(group: h5py.Group) -> None:
    dimensions = Dimensions(group)
    for name, dataset in list(group.items()):
        dimensions.attach(dataset, _STATE_AXES.get(name, [f"{name}_{axis}" for axis in range(dataset.ndim)]))


def _require_sense(scan: Scan) -> None:
    """So that a damaged definition fails when it is read, and not wherever it is first used."""
    description = scan.source.description
    if not all(isinstance(levels, int) and levels > 0 for levels in scan.source.dims):
        raise ValueError("its dims are not whole numbers")
    if not all(isinstance(value, str | int | float) for value in description.get("parameters", {}).values()):
        raise ValueError("its parameters are not numbers or text")
    if not all(isinstance(description.get(key, ""), str) for key in ("family", "function", "random")):
        raise ValueError("the name of its states is not text")
    if not all(values.ndim == 1 and values.dtype.kind in "iuf" for values in scan.grid.axes.values()):
        raise ValueError("its axes are not lists of numbers")
    if not (scan.targets and scan.hash):  # working them out uses all the rest
        raise ValueError("it has no cut")


def read_scan(contents: Contents) -> Scan:
    """The scan's arrays are read on demand, so the file must stay open."""
    path = contents.path
    definition = attribute(contents.file, path, "scan_definition", str)
    text = attribute(contents.file, path, "scan_text", str)
    try:
        identity = json.loads(definition)
        search = dict(identity["search"])
        later = sorted(set(search) - set(defaults()))
        if later:
            raise TooNew(f"{path} uses the setting {later[0]!r} of a later release; upgrade distillscan to read it")
        keep = search.pop("keep", defaults()["keep"])
        scan = Scan(
            text=text,
            source=Source(identity["state"], contents.group("state")),
            grid=Grid({name: contents[name][()] for name in identity["axes"]}),
            search=Settings.of(search),
            keep=keep,
        )
        _require_sense(scan)
        return scan
    except (TooNew, ScanError):
        raise
    except RecursionError:
        raise damaged(path, "the brackets of its scan_definition are nested too deeply") from None
    except READ_ERRORS as error:
        raise damaged(path, f"its scan_definition or an axis cannot be read: {error}") from None


def require_same_definition(contents: Contents, scan: Scan) -> None:
    """For a file without a table of checksums. The scan's hash covers its axes, and checksums of given matrices."""
    if scan.hash != attribute(contents.file, contents.path, "scan_hash", str):
        raise damaged(contents.path, "its scan_definition or an axis was changed after the scan")
    description = scan.source.description
    for name, array in scan.source.arrays.items():
        if name in description and checksum(array[()]) != description[name]:
            raise damaged(contents.path, f"the dataset state/{name} was changed after the scan")
