"""The folder of an unfinished scan, and the manifest that says which scan it is."""

import contextlib
import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.scan import Scan
from . import hdf5
from .contents import Contents
from .definition import read_scan, write_scan
from .safety.guarded import is_vacant, make_folder, place

MANIFEST_NAME = "scan.h5"
CHECKPOINT_SUFFIX = ".checkpoint.npz"


def folder_of(output: Path) -> Path:
    return Path(f"{output}.parts")


@dataclass(frozen=True, eq=False)
class Manifest:
    """A scan with the plan that cuts it into work units."""

    folder: Path
    scan: Scan
    plan: dict[str, Any]
    created: float

    @classmethod
    def find(cls, output: Path) -> "Manifest | None":
        path = folder_of(output) / MANIFEST_NAME
        if is_vacant(path):
            return None
        try:
            file = hdf5.open_ours(path)
        except hdf5.TooNew:
            raise
        except InputError as error:
            if is_vacant(path):  # asked again, because a finishing scan removes it at any time
                return None
            raise InputError(
                f"{error}; delete that file alone, and run the scan file again to keep its parts"
            ) from None
        scan = read_scan(Contents(file, path))
        with hdf5.reading(path):
            scan = replace(scan, source=replace(scan.source, function_file=file.attrs.get("function_file", "")))
            return cls(path.parent, scan, json.loads(file.attrs["plan"]), float(file.attrs["created"]))

    @classmethod
    def create(cls, output: Path, scan: Scan, plan: dict[str, Any], checkpoint: Callable[[], None]) -> None:
        """Changes nothing if another process was first."""

        def write(draft: Path) -> None:
            with hdf5.create(draft) as file:
                write_scan(file, scan, checkpoint)
                file.attrs.update(plan=json.dumps(plan), created=time.time(), function_file=scan.source.function_file)

        make_folder(folder_of(output))
        try:
            place(folder_of(output) / MANIFEST_NAME, write, folder_of(output))
        except InputError:  # from a user's function; an empty folder would look like a scan
            with contextlib.suppress(OSError):
                folder_of(output).rmdir()
            raise

    @property
    def stamp(self) -> str:
        """Begins the name of each part, so that parts of another scan or plan are never read."""
        return hashlib.sha256((self.scan.hash + json.dumps(self.plan, sort_keys=True)).encode()).hexdigest()[:12]
