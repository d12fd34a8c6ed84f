"""Where a scan's states come from. A source is plain data, so a result file can hold it whole."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .families import family_matrices, settle_parameters
from .grid import Grid
from .state import State, rounding


def to_pairs(values: np.ndarray) -> np.ndarray:
    """Complex numbers as a last axis of (real, imaginary), which every HDF5 reader understands."""
    return np.stack([values.real, values.imag], axis=-1)


def from_pairs(pairs: Any) -> np.ndarray:
    return np.ascontiguousarray(pairs, dtype=float).view(complex)[..., 0]


def checksum(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array, dtype="<f8").tobytes()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Source:
    """`description` is JSON and identifies the states; `arrays` are real NumPy arrays or HDF5 datasets."""

    description: dict[str, Any]
    arrays: Mapping[str, Any] = field(default_factory=dict)

    @property
    def dims(self) -> tuple[int, ...]:
        return tuple(self.description["dims"])

    @property
    def order(self) -> int:
        return math.prod(self.dims)

    def states(self, grid: Grid, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices at these grid points, which need not be states, and the uncertainty δ of each."""
        if "family" in self.description:
            values = self.description["parameters"] | grid.coordinates(rows)
            matrices = family_matrices(self.description["family"], values, len(rows))
            with np.errstate(all="ignore"):
                return matrices, rounding(matrices)
        matrices = np.repeat(from_pairs(self.arrays["matrix"])[None], len(rows), axis=0)
        return matrices, np.full(len(rows), self.description["precision"])


def family_source(name: Any, parameters: Mapping[str, Any], axes: tuple[str, ...] = ()) -> Source:
    values, dims = settle_parameters(name, parameters, axes)
    return Source({"family": name, "parameters": values, "dims": list(dims)})


def single_source(state: State) -> Source:
    pairs = to_pairs(state.matrix)
    description = {"matrix": checksum(pairs), "dims": list(state.dims), "precision": state.precision}
    return Source(description, {"matrix": pairs})
