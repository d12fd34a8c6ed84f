"""Lines of states: one parameter varies, and any of its values may be asked for."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..state import rounding
from .source import Source

NOISE = "noise"


class StateLine(Protocol):
    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices, which need not be states, and the uncertainty δ of each."""


@dataclass(frozen=True, eq=False)
class FormulaLine:
    """Through a family or a mixture."""

    source: Source
    fixed: dict[str, float]
    name: str

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.source.by_formula(self.fixed | {self.name: values}, len(values))


@dataclass(frozen=True, eq=False)
class NoiseLine:
    """One state, mixed with a weight of white noise."""

    matrix: np.ndarray
    delta: float

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = values[:, None, None]
        order = len(self.matrix)
        with np.errstate(all="ignore"):
            matrices = (1 - weights) * self.matrix + weights * np.eye(order) / order
            return matrices, abs(1 - values) * self.delta + rounding(matrices)


@dataclass(frozen=True, eq=False)
class StoredLine:
    """The states that a user's function gave at a few values, as a result file keeps them."""

    values: np.ndarray
    matrices: np.ndarray
    deltas: np.ndarray

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = abs(values[:, None] - self.values).argmin(axis=1)
        known = self.values[places] == values
        return np.where(known[:, None, None], self.matrices[places], np.nan), self.deltas[places]
