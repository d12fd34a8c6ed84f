"""Opening and creating our HDF5 files."""

import contextlib
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import InputError, ScanError, brief
from .safety.heaps import HeapCheckingReader

FORMAT = "distillscan"
FORMAT_VERSION = 4
# What h5py, NumPy and the JSON parser raise on damaged content. RuntimeError covers nesting that is too deep.
READ_ERRORS = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, OverflowError)


class TooNew(InputError):
    """A later release wrote the file. It is not damaged, so it must not be deleted."""


class _PatientFile(io.FileIO):
    """Keeps write errors to itself: HDF5 cannot close a file cleanly once it has seen one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextlib.contextmanager
def create(path: Path, finish: Callable[[h5py.File], None] = lambda file: None) -> Iterator[h5py.File]:
    """A new file of ours. A full disk raises OSError when the block ends.

    `finish` runs after the block, and only if all was written, so it may read the file back.
    """
    with _PatientFile(path, "x+") as raw:
        try:
            with h5py.File(raw, "w", track_order=True) as file:
                file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
                yield file
                file.flush()
                if not raw.failure:
                    finish(file)
        finally:
            if raw.failure:
                raise raw.failure


def damaged(path: Path, cause: object) -> ScanError:
    if isinstance(cause, RecursionError):
        cause = "its brackets are nested too deeply"
    return ScanError(f"{path} is damaged: {cause}")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever goes wrong in the block is damage to this file."""
    try:
        yield
    except (InputError, ScanError):
        raise
    except READ_ERRORS as error:
        raise damaged(path, error) from None


def attribute(file: h5py.File, path: Path, name: str, kind: type | tuple[type, ...]) -> Any:
    """A root attribute that must be there, and of this kind."""
    with reading(path):
        if name not in file.attrs:
            raise damaged(path, f"the attribute {name} is missing")
        value = file.attrs[name]
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, kind):
        raise impossible(path, name, value)
    return value


def impossible(path: Path, name: str, value: object) -> ScanError:
    return damaged(path, f"the attribute {name} cannot be {brief(value)}")


def require_known_version(file: h5py.File, path: Path) -> None:
    version = attribute(file, path, "format_version", int)
    if version < 1:
        raise impossible(path, "format_version", version)
    if version > FORMAT_VERSION:
        file.close()
        raise TooNew(f"{path} has format version {version}; upgrade distillscan to read it")


def _require_ours(file: h5py.File, path: Path) -> None:
    with reading(path):
        name = str(file.attrs.get("format"))
        if name != FORMAT and "format" in file.attrs and "scan_hash" in file.attrs:
            raise impossible(path, "format", name)
    if name != FORMAT:
        raise InputError(f"{path} is not a distillscan result file")


def open_ours(path: Path) -> h5py.File:
    """For reading. Our files never change in place, so they need no locks, which many clusters lack."""
    try:
        # Through a Python file, so that other handles in this process may use other locking settings.
        file = h5py.File(HeapCheckingReader.open(path), "r")
    except READ_ERRORS as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        raise InputError(f"{path} is not a distillscan result file, or it is damaged") from None
    try:
        _require_ours(file, path)
        require_known_version(file, path)
    except InputError:
        file.close()
        raise
    except ScanError as error:
        file.close()
        raise InputError(str(error)) from None
    return file
