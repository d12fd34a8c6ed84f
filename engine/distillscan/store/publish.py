"""What may replace what at a scan's output, and when its parts go."""

import contextlib
import shutil
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from . import hdf5
from .manifest import MANIFEST_NAME, Manifest, folder_of
from .results import ResultFile
from .safety.atomic import PROBE_SUFFIX, TEMPORARY_SUFFIX, refresh
from .safety.guarded import Hidden, end_turn, place, remove

_OTHER_NAMES = ("lock", "snapshots")  # earlier releases made the second


def _finished_hash(output: Path) -> str | None:
    """None for a snapshot. A file that is not seen is an error, never taken for one."""
    with ResultFile(hdf5.open_ours(output), output) as present:
        return present.scan.hash if present.complete else None


def publish_snapshot(manifest: Manifest, output: Path, write: Callable[[Path], None]) -> None:
    """Replaces only another snapshot."""
    with contextlib.suppress(FileNotFoundError, Hidden):
        place(output, write, manifest.folder, lambda: _finished_hash(output) is None)


def publish_result(manifest: Manifest, output: Path, write: Callable[[Path], None]) -> None:
    """Replaces only a snapshot or the scan that it extends. The parts go once the result is safely in place."""
    placed = place(output, write, manifest.folder, lambda: _finished_hash(output) in (None, manifest.plan["base"]))
    if not placed and _finished_hash(output) != manifest.scan.hash:
        raise InputError(f"another command has finished a different scan at {output} meanwhile; it is left alone")
    remove_folder(manifest, output)


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with contextlib.suppress(OSError):
            path.unlink()


def remove_folder(manifest: Manifest, output: Path) -> None:
    """Delete a finished scan's files, the manifest last, so that an interrupted removal is finished next time.

    An extension may have taken over the folder, so work with another stamp is never deleted.
    """
    folder = manifest.folder

    def is_ours() -> bool:
        present = Manifest.find(output)
        return present is not None and present.stamp == manifest.stamp

    drafts = list(folder.glob(f".*{TEMPORARY_SUFFIX}"))
    refresh(folder)
    paths = [*folder.glob(f"{manifest.stamp}*"), *(folder / name for name in _OTHER_NAMES)]
    if is_ours():
        paths += drafts
    for path in paths:
        _delete(path)
    remove(folder / MANIFEST_NAME, is_ours)
    remove_remains(output)


def remove_remains(output: Path) -> None:
    """What a command leaves if it is killed during a turn or a refresh, and the parts' folder if it is empty."""
    folder = folder_of(output)
    for parent in (output.parent, folder):
        with contextlib.suppress(OSError):
            for probe in parent.glob(f".*{PROBE_SUFFIX}"):
                _delete(probe)
    end_turn(output)
    end_turn(folder / MANIFEST_NAME)
    with contextlib.suppress(OSError):
        folder.rmdir()
