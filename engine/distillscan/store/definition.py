"""What a scan is, apart from how it is run, and how that is kept in a file."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import ScanError
from ..search.settings import Settings, Target
from ..states.grid import Grid
from ..states.sources import Source, checksum

KEEP = ("all", "distillable", "none")
RESERVED_NAMES = (
    *("copies", "cut", "verdict", "x", "margin", "starts", "hits", "min_pt_eigenvalue", "negativity"),
    *("b_plain", "b_opt", "seal", "witness", "state", "bound"),
    *("angle_kind", "plane_column", "complex_part"),
    *(f"{name}_{side}" for name in ("level", "target", "row", "column", "angles", "factor", "lambda") for side in "ab"),
)


@dataclass(frozen=True, eq=False)
class Scan:
    text: str
    source: Source
    grid: Grid
    search: Settings
    keep: str = "all"

    @cached_property
    def sheets(self) -> list[Target]:
        """One for each cut; a sheet has a record for each grid point."""
        return self.search.targets(self.source.dims)

    @property
    def has_cut_axis(self) -> bool:
        return len(self.source.dims) > 2

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Everything that decides the numbers, as JSON. Comments and key order are not in it."""
        axes = {
            name: f"{len(values)} values from {values[0]:.10g} to {values[-1]:.10g} ({checksum(values)[:16]})"
            for name, values in self.grid.axes.items()
        }
        search = asdict(self.search) | {"keep": self.keep}
        for key in ("cut", "pair"):  # one spelling, whichever the user chose
            if search[key] is not None:
                search[key] = [sheet.cut.label.replace("|", "," if key == "pair" else "|") for sheet in self.sheets]
        return {"state": self.source.description, "axes": list(axes), "grid": axes, "search": search}

    @cached_property
    def hash(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()


def differences(stored: Any, wanted: Any, name: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each key whose values differ between two identities."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for key in stored | wanted:
            yield from differences(stored.get(key), wanted.get(key), f"{name}.{key}".lstrip("."))
    elif stored != wanted:
        yield name, stored, wanted


def text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def write_scan(file: h5py.File, scan: Scan, checkpoint: Callable[[], None]) -> None:
    """`checkpoint` is called often, since a user's function may be slow, and may raise to stop."""
    file.attrs.update(scan_text=scan.text, scan_text_sha256=text_checksum(scan.text))
    file.attrs.update(scan_hash=scan.hash, scan_definition=json.dumps(scan.identity))
    for name, values in scan.grid.axes.items():
        file.create_dataset(name, data=values).make_scale(name)
        file[name].attrs["long_name"] = name
    for name, array in scan.source.arrays.items():
        stored = file.create_dataset(f"state/{name}", array.shape, float)
        step = int(np.clip(2**20 // np.prod(array.shape[1:]), 1, 64))
        for first in range(0, array.shape[0], step):
            checkpoint()
            stored[first : first + step] = array[first : first + step]


def read_scan(file: h5py.File, path: Path) -> Scan:
    """The scan's arrays are read on demand, so the file must stay open."""
    try:
        identity = json.loads(file.attrs["scan_definition"])
        search = dict(identity["search"])
        keep = search.pop("keep")
        return Scan(
            text=file.attrs["scan_text"],
            source=Source(identity["state"], dict(file.get("state", {}))),
            grid=Grid({name: file[name][()] for name in identity["axes"]}),
            search=Settings(**search),
            keep=keep,
        )
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise ScanError(f"{path} is damaged: {error}") from None
