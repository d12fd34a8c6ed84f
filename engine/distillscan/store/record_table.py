"""Every grid point's record in a scratch file, so that memory does not grow with the grid."""

import os
import tempfile
from pathlib import Path

import numpy as np

from ..model.records import blank
from ..states.grid import consecutive_runs
from .safety.positional import read_at, write_at


class RecordTable:
    def __init__(self, dtype: np.dtype, size: int, folder: Path) -> None:
        self.dtype = dtype
        self._written = np.zeros(size, bool)
        # The system's temporary folder is often small, or memory in disguise.
        place = folder if os.access(folder, os.W_OK) else None
        self._file = tempfile.TemporaryFile(buffering=0, dir=place)  # noqa: SIM115  (it lives as long as the table)

    def read(self, rows: np.ndarray) -> np.ndarray:
        records = np.empty(len(rows), self.dtype)
        present = self._written[rows]
        for first, end in consecutive_runs(rows):
            read_at(self._file, records[first:end].view(np.uint8), int(rows[first]) * self.dtype.itemsize)
        records[~present] = blank(self.dtype, 1)
        return records

    def write(self, rows: np.ndarray, records: np.ndarray) -> None:
        for first, end in consecutive_runs(rows):
            write_at(self._file, records[first:end].tobytes(), int(rows[first]) * self.dtype.itemsize)
        self._written[rows] = True

    def close(self) -> None:
        self._file.close()
