"""Telling formats apart by content."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ..arrays import StoredArray
from . import binary, declared
from .decoding import MAX_TEXT_BYTES, decode
from .text import read_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    rb"\x80[\x02-\x05]": "it is a Python pickle, which is never loaded; save the matrix with numpy.save",
    rb"\x1f\x8b": "it is compressed with gzip; unpack it first",
    rb"Octave-1-": "it is in Octave's own binary format; save it with -v7 or -text",
    rb"\xd0\xcf\x11\xe0": "it is an Excel workbook; save the sheet as CSV",
}


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name on whatever goes wrong. Other people's readers fail in many ways on damaged files."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its contents are nested too deeply") from None
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        raise InputError(f"{path} is damaged or incomplete: {error}") from error


def arrays_in_text(data: bytes) -> list[StoredArray]:
    text = decode(data)
    if not text.strip():
        raise InputError("it is empty")
    if text.lstrip()[:14].lower() == "%%matrixmarket":
        return declared.read_matrix_market(text)
    if re.search(r"^[#%] name: .*\n[#%] type: ", text, re.M):
        return declared.read_octave(text)
    return declared.read_json(text) or read_text(text)


def arrays_in(path: Path) -> list[StoredArray]:
    with open(path, "rb") as stream:
        head = stream.read(4096)
        if any(head[offset:].startswith(_HDF5) for offset in (0, 512, 1024, 2048)):
            from .hdf5 import read_hdf5  # h5py takes long to import

            return read_hdf5(path, head)
        if head.startswith(b"\x93NUMPY"):
            return binary.read_npy(path)
        if head.startswith(b"PK\x03\x04"):
            return binary.read_npz(path)
        if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or binary.is_mat_v4(head):
            return binary.read_mat(path)
        for magic, reason in _REFUSED.items():
            if re.match(magic, head):
                raise InputError(reason)
        return arrays_in_text(head + stream.read(MAX_TEXT_BYTES))
