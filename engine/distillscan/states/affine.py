"""A family of matrices that is affine up to a positive factor, on a box of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

MOST_PARAMETERS = 4
POSITION_ERROR = 1e-13  # more than rounding moves a point of the unit box, as it is placed or looked up

Ranges = tuple[tuple[str, float, float], ...]  # each parameter's name, and its lower and upper end


@dataclass(frozen=True, eq=False)
class AffineFamily:
    """ρ(t) = M(t)/tr M(t), with M(t) = M₀ + Σ t_i M_i.

    A *point* t lies in the unit box: each coordinate is 0 at the lower end of its range, and 1 at the upper.
    """

    ranges: Ranges
    matrices: np.ndarray  # M₀, M₁, …: complex and exactly Hermitian, with the parties in their given order
    delta: float  # the true state is this near to ρ(t), everywhere in the box

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _, _ in self.ranges)

    @property
    def ends(self) -> np.ndarray:
        """The lower ones, and the upper ones."""
        return np.array([ends for _, *ends in self.ranges]).T

    @property
    def traces(self) -> np.ndarray:
        return np.trace(self.matrices, axis1=1, axis2=2).real

    @property
    def least_trace(self) -> float:
        """In the box. It must be positive."""
        return float(self.traces[0] + self.traces[1:].clip(max=0).sum())

    @property
    def reach(self) -> float:
        """δ, with what rounding adds when a point is placed and its matrix is worked out."""
        size = np.linalg.norm(self.matrices, axis=(1, 2)).sum() / self.least_trace
        return float(self.delta + POSITION_ERROR * size * (1 + abs(self.traces).sum() / self.least_trace))

    def points_of(self, coordinates: Mapping[str, ArrayLike]) -> np.ndarray:
        """The parameters' values are broadcast, and a last axis is added for them."""
        values = np.stack(np.broadcast_arrays(*(np.asarray(coordinates[name], float) for name in self.names)), axis=-1)
        lows, highs = self.ends
        return (values - lows) / (highs - lows)

    def values_at(self, points: np.ndarray) -> np.ndarray:
        lows, highs = self.ends
        return np.where(points == 1, highs, lows + points * (highs - lows))

    def weights(self, points: np.ndarray) -> np.ndarray:
        """Of the matrices in ρ(t), along the last axis."""
        homogeneous = np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
        return homogeneous / (homogeneous @ self.traces)[..., None]

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a list of points: the matrices, which need not be states, and the uncertainty of each."""
        matrices = (self.weights(points)[:, :, None, None] * self.matrices).sum(axis=1)
        return matrices, np.full(len(points), self.reach)
