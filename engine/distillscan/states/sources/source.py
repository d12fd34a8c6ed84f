"""Where a scan's states come from. A source is plain data, so a result file can hold it whole."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..families.members import family_matrices, settle_parameters
from ..faults import Fault
from ..given import Given, describe_input
from ..grid import Grid, consecutive_runs
from ..precision import TOLERATED_DEFECT
from ..state import State, precision_is_assumed, rounding

INPUT = "input"  # in a description: what the user gave
COMPUTED = ("matrix", "matrices", "precision", "precisions")  # beside it: what one CPU made of that, for `verify`
UNKNOWN_ERRORS = "error_is_unknown"  # among the arrays: 1 for each matrix that was repaired with no stated precision


def to_pairs(values: np.ndarray) -> np.ndarray:
    """Complex numbers as a last axis of (real, imaginary), which every HDF5 reader understands."""
    return np.stack([values.real, values.imag], axis=-1)


def from_pairs(pairs: Any) -> np.ndarray:
    return np.ascontiguousarray(pairs, dtype=float).view(complex)[..., 0]


def checksum(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array, dtype="<f8").tobytes()).hexdigest()[:32]


def assumption(assumed: bool) -> dict[str, Any]:
    """Marks states whose δ is their number format's alone. As an array, it stays out of the scan's hash."""
    return {"precision_assumed": np.ones(1)} if assumed else {}


def _may_be_repaired(description: Mapping[str, Any]) -> bool:
    """Whether the states were read with `nearest` and without a precision."""
    reading = description.get(INPUT, description)
    return bool(reading.get("nearest")) and reading.get("precision") is None


def repairs(description: Mapping[str, Any], unknown_errors: np.ndarray) -> dict[str, Any]:
    """Marks the matrices whose error is unknown, where any could be. As an array, it stays out of the scan's hash."""
    if unknown_errors.any() or _may_be_repaired(description):
        return {UNKNOWN_ERRORS: unknown_errors.astype(float)}
    return {}


def identifying(description: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a description that says which states are meant."""
    if INPUT not in description:
        return dict(description)
    return {key: value for key, value in description.items() if key not in COMPUTED}


@dataclass(frozen=True, eq=False)
class Source:
    """`description` is JSON and identifies the states; `arrays` are real NumPy arrays or HDF5 datasets."""

    description: dict[str, Any]
    arrays: Mapping[str, Any] = field(default_factory=dict)
    function_file: str = ""  # where a threshold scan's workers find the user's function; no result file keeps it
    function: Callable[..., Any] | None = None  # in its place, for work that stays in the caller's process

    @property
    def dims(self) -> tuple[int, ...]:
        return tuple(self.description["dims"])

    @property
    def order(self) -> int:
        return math.prod(self.dims)

    @property
    def stored_bytes(self) -> int:
        return sum(8 * math.prod(array.shape) for array in self.arrays.values())

    def states(self, grid: Grid, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices at these grid points, which need not be states, and the uncertainty δ of each."""
        if self.has_formula:
            return self.by_formula(grid.coordinates(rows), len(rows))
        return self._stored(rows)

    def precisions(self, grid: Grid, rows: np.ndarray) -> np.ndarray:
        """δ alone, for ascending rows; stored matrices are not read."""
        if self.has_formula or "matrix" in self.arrays:
            return self.states(grid, rows)[1]
        return self.arrays["precisions"][rows[0] : rows[-1] + 1][rows - rows[0]]

    @property
    def coarsest_precision(self) -> float:
        """Of the inputs, without what computing a state from them adds."""
        if "precisions" in self.arrays:
            return float(np.max(self.arrays["precisions"][()]))
        return self.description.get("precision", 0.0)

    @property
    def is_listed(self) -> bool:
        """Whether it is made of matrices that the user gave."""
        return "matrix" in self.description or "matrices" in self.description

    @property
    def has_formula(self) -> bool:
        return "family" in self.description or "mixture" in self.description

    def by_formula(self, varied: Mapping[str, Any], count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each varied parameter is one number, or an array of that many."""
        values = self.description.get("parameters", {}) | dict(varied)
        with np.errstate(all="ignore"):
            if "family" in self.description:
                matrices = family_matrices(self.description["family"], values, count)
                return matrices, rounding(matrices) + self.description.get("precision", 0.0)
            weights = np.stack([np.broadcast_to(values[name], count) for name in self.description["mixture"]], 1)
            weights = np.append(weights, 1 - weights.sum(axis=1, keepdims=True), axis=1)
            parts = from_pairs(self.arrays["matrices"])
            matrices = (weights[:, :, None, None] * parts).sum(axis=1)
            return matrices, abs(weights) @ (self.arrays["precisions"][()] + rounding(parts))

    def _stored(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if "matrix" in self.arrays:
            matrices = np.repeat(from_pairs(self.arrays["matrix"])[None], len(rows), axis=0)
            return matrices, np.full(len(rows), self.description["precision"])
        spans = [np.s_[rows[first] : rows[end - 1] + 1] for first, end in consecutive_runs(rows)]
        pairs = np.concatenate([self.arrays["matrices"][span] for span in spans])
        deltas = np.concatenate([self.arrays["precisions"][span] for span in spans])
        return from_pairs(pairs), deltas

    @property
    def precision_assumed(self) -> bool:
        return "precision_assumed" in self.arrays

    @property
    def error_is_unknown(self) -> bool:
        """Whether some matrix was replaced by the nearest state with no stated precision.

        Where that was not recorded, it is taken to be so if it could be.
        """
        if UNKNOWN_ERRORS in self.arrays:
            return bool(self.arrays[UNKNOWN_ERRORS][:].any())
        if not _may_be_repaired(self.description):
            return False
        has_stored_states = "matrix" in self.arrays or "matrices" in self.arrays
        return not has_stored_states or self.coarsest_precision > TOLERATED_DEFECT

    def error_is_unknown_at(self, row: int) -> bool:
        """For one grid point."""
        if UNKNOWN_ERRORS in self.arrays and "matrices" in self.arrays and not self.has_formula:
            return bool(self.arrays[UNKNOWN_ERRORS][row : row + 1].any())
        return self.error_is_unknown

    def fault(self, grid: Grid, row: int) -> tuple[Fault, float]:
        """Why an unphysical point is no state, and the size of the defect."""
        if "faults" in self.arrays:
            code, size = self.arrays["faults"][row]
            if code:
                return Fault(int(code)), float(size)
        (matrix,), _ = self.states(grid, np.array([row]))
        if not np.isfinite(matrix).all():
            fault = Fault.NONE if "function" in self.description else Fault.NOT_FINITE
            return fault, 0.0
        return Fault.NOT_POSITIVE, float(np.linalg.norm(np.linalg.eigvalsh(matrix).clip(max=0)))


def family_source(
    name: Any, parameters: Mapping[str, Any], axes: tuple[str, ...] = (), precision: float | None = None
) -> Source:
    values, dims = settle_parameters(name, parameters, axes)
    description = {"family": name, "parameters": values, "dims": list(dims)}
    if precision:
        description["precision"] = precision
    return Source(description)


def single_source(state: State, given: Given) -> Source:
    pairs = to_pairs(state.matrix)
    description = {"matrix": checksum(pairs), "dims": list(state.dims), "precision": state.precision}
    description[INPUT] = describe_input([given])
    marks = assumption(precision_is_assumed(state)) | repairs(description, np.array([state.error_is_unknown]))
    return Source(description, {"matrix": pairs} | marks)
