"""Checking the *global heaps* in which HDF5 keeps text, before HDF5 parses them.

They have no checksum, and one wrong length can send the library into an endless loop that no signal ends.
A heap is a header, and then objects that each have one. Every header ends in a length.
"""

import struct
from typing import Any

from .positional import PositionalReader, read_at

_SIGNATURE = b"GCOL\x01\0\0\0"
_HEADER = struct.Struct("<H6xQ")  # an object's number and length
_FREE_SPACE = 0  # the number of the unused rest, whose length includes its header
_ALIGNMENT = 8


class HeapCheckingReader(PositionalReader):
    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer)
        if bytes(memoryview(buffer)[: len(_SIGNATURE)]) == _SIGNATURE:
            self._require_sound_heap(start)
        return count

    def _header_at(self, position: int) -> tuple[int, int]:
        header = bytearray(_HEADER.size)
        read_at(self._file, header, position)
        return _HEADER.unpack(header)

    def _require_sound_heap(self, start: int) -> None:
        _, heap_length = self._header_at(start)
        end = start + heap_length
        position = start + _HEADER.size
        while position + _HEADER.size <= end:
            number, length = self._header_at(position)
            if number != _FREE_SPACE:
                length += _HEADER.size + -length % _ALIGNMENT
            if not 0 < length <= end - position:
                raise OSError("a stored text has an impossible length")
            position += length
