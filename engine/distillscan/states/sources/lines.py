"""Lines of states: one parameter varies, and any of its values may be asked for."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..state import rounding
from .source import Source

NOISE = "noise"


def with_noise(matrices: np.ndarray, deltas: np.ndarray | float, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One matrix, or one for each weight of white noise; and the δ of each mixture."""
    weights = noise[:, None, None]
    order = matrices.shape[-1]
    with np.errstate(all="ignore"):
        mixtures = (1 - weights) * matrices + weights * np.eye(order) / order
        return mixtures, abs(1 - noise) * deltas + rounding(mixtures)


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
        return with_noise(self.matrix, self.delta, values)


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
