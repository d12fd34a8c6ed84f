"""Files that appear whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

TEMPORARY_SUFFIX = ".tmp"
PROBE_SUFFIX = ".distillscan-probe"  # of an empty file, which anyone may delete


def temporary_name(folder: Path) -> Path:
    """No process has used it, so none remembers anything about it."""
    return folder / f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}"


def sync_file(path: Path) -> None:
    with open(path, "r+b") as stream:  # Windows syncs only what it may write
        os.fsync(stream.fileno())


def sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def change(folder: Path) -> None:
    """Make an NFS client forget what it remembers of a folder, by adding a file and removing it."""
    probe = temporary_name(folder).with_suffix(PROBE_SUFFIX)
    probe.touch(exist_ok=False)
    probe.unlink(missing_ok=True)


def refresh(folder: Path) -> None:
    """As `change`, where that only saves work and so may fail."""
    with contextlib.suppress(OSError):
        change(folder)


@contextlib.contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A fresh name to write to, which is gone afterwards."""
    draft = temporary_name(folder)
    try:
        yield draft
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def naming_errors(target: Path, draft: Path | None = None) -> Iterator[None]:
    """A failed write names no file, or only the draft. Make it name the file that the user asked for."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or (draft and str(error.filename) == str(draft))):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise


@contextlib.contextmanager
def publishing(target: Path) -> Iterator[Path]:
    """A fresh name to write to; on success that file becomes `target`, whatever was there."""
    with drafting(target.parent) as draft, naming_errors(target, draft):
        yield draft
        sync_file(draft)
        os.replace(draft, target)
        sync_folder(target.parent)


def write_new(target: Path, content: bytes) -> None:
    """A small file under a name that must be free. If the write fails, the name is free again."""
    target.touch(exist_ok=False)
    try:
        with naming_errors(target):
            target.write_bytes(content)
    except OSError:
        target.unlink(missing_ok=True)
        raise
