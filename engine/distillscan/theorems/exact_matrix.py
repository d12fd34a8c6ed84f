"""Matrices and affine families in exact fractions."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..states.cuts import Cut


class ExactMatrix(NamedTuple):
    """Two arrays of Fractions."""

    re: np.ndarray
    im: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "ExactMatrix":
        """Each double is the fraction that it is."""
        exactly = np.vectorize(Fraction, [object])
        return cls(exactly(matrix.real.astype(float)), exactly(matrix.imag.astype(float)))

    def rounded(self) -> np.ndarray:
        return self.re.astype(float) + 1j * self.im.astype(float)

    def regrouped(self, cut: Cut, parties: tuple[int, ...]) -> "ExactMatrix":
        """With side A's parties first."""
        places = cut.regroup(np.arange(self.re.size).reshape(self.re.shape), parties)
        return ExactMatrix(self.re.ravel()[places], self.im.ravel()[places])

    def as_json(self, dims: tuple[int, int]) -> dict[str, Any]:
        parts = {name: [list(map(str, row)) for row in part] for name, part in self._asdict().items()}
        return {"dims": list(dims), **parts}


class ExactFamily(NamedTuple):
    """ρ(θ) = M(θ)/tr M(θ), with M(θ) = M₀ + Σ θ_i M_i in the parameters' own values."""

    names: tuple[str, ...]
    matrices: tuple[ExactMatrix, ...]
    delta: Fraction  # claims are about every state this near to ρ(θ)
    ranges: tuple[tuple[Fraction, Fraction], ...] = ()  # of a box, if it has one

    def regrouped(self, cut: Cut, parties: tuple[int, ...]) -> "ExactFamily":
        return self._replace(matrices=tuple(matrix.regrouped(cut, parties) for matrix in self.matrices))

    def as_json(self, dims: tuple[int, int]) -> dict[str, Any]:
        return {"names": list(self.names), "matrices": [matrix.as_json(dims) for matrix in self.matrices]}
