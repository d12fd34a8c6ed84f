"""Reading and writing at a stated position.

A forked child shares each open file's offset with its parent and its siblings. After a seek, another process may
move that offset before the read, which then returns the wrong bytes and no error. So nothing here uses it.
"""

import io
import os
import threading
from pathlib import Path
from typing import IO, Any

PIECE_BYTES = 2**22  # moved by one call, which bounds the memory that a copy takes

_seeking = threading.Lock()  # for systems without pread and pwrite, such as Windows; they have threads but no fork


def _read_piece(file: IO[bytes], size: int, position: int) -> bytes:
    if hasattr(os, "pread"):
        return os.pread(file.fileno(), size, position)
    with _seeking:
        file.seek(position)
        return file.read(size)


def _write_piece(file: IO[bytes], piece: memoryview, position: int) -> int:
    if hasattr(os, "pwrite"):
        return os.pwrite(file.fileno(), piece, position)
    with _seeking:
        file.seek(position)
        return file.write(piece)


def read_at(file: IO[bytes], buffer: Any, position: int) -> int:
    """Fill the buffer from an unbuffered file. Returns the bytes read, which are fewer only at the file's end."""
    target = memoryview(buffer).cast("B")
    done = 0
    while done < len(target):
        piece = _read_piece(file, min(len(target) - done, PIECE_BYTES), position + done)
        if not piece:
            break
        target[done : done + len(piece)] = piece
        done += len(piece)
    return done


def write_at(file: IO[bytes], content: bytes, position: int) -> None:
    """Write all of it to an unbuffered file."""
    source = memoryview(content)
    done = 0
    while done < len(source):
        done += _write_piece(file, source[done : done + PIECE_BYTES], position + done)


class PositionalReader(io.RawIOBase):
    """A file whose position is kept in memory, so that each forked child has its own.

    Threads must take turns from a seek to its read, as h5py's lock makes them do.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = 0

    @classmethod
    def open(cls, path: Path) -> "PositionalReader":
        return cls(io.FileIO(path))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self._position
        elif whence == os.SEEK_END:
            offset += os.fstat(self._file.fileno()).st_size
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        count = read_at(self._file, buffer, self._position)
        self._position += count
        return count

    def close(self) -> None:
        self._file.close()
        super().close()
