"""The normal-vector form, for a side of three levels. With that side as A, and a third system of three levels in front:

    t(H) = λ_min(V†(1 ⊗ H − Q^T)V)

T is the transpose on the third system, and V an isometry onto the vectors orthogonal to Σ_i |i, i, b⟩ for every b.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..spectrum import Array, lowest_bound, norms
from ..tensors import exchange_sides, in_arithmetic, kron, projectors, transpose_a
from .form import Form, NamedArrays, Slack, has_rows

# Orthogonal columns of whole numbers that span the complement of Σ|ii⟩ in 3 × 3 levels. They stand in for V.
COMPLEMENT = np.zeros((9, 8))
COMPLEMENT[::4, :2] = [[1, 1], [-1, 1], [0, -2]]
COMPLEMENT[np.arange(9) % 4 > 0, 2:] = np.eye(6)


@dataclass(frozen=True, eq=False)
class NormalVectorForm(Form):
    NAME = "normal_vector"

    side: str  # "a" or "b"; the key of the vectors is normal_a or normal_b
    vectors: np.ndarray  # Q = Σ y y†, with one vector of 3·dA·dB entries in each row

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self | None:
        for side in "ab":
            if set(arrays) == {f"normal_{side}"}:
                return cls(side, arrays[f"normal_{side}"])
        return None

    def arrays(self) -> NamedArrays:
        return {f"normal_{self.side}": self.vectors}

    def fits(self, dims: tuple[int, int]) -> bool:
        return dims["ab".index(self.side)] == 3 and has_rows(self.vectors, 3 * dims[0] * dims[1])

    def tested_matrices(self, transposed: Array, dims: tuple[int, int], exact: bool) -> tuple[Array, np.ndarray]:
        """The matrix in t, with whole-number columns V₀ for V; and the diagonal D = V₀†V₀ ≥ 1 that t multiplies."""
        if self.side == "b":
            transposed = exchange_sides(transposed, dims)
        order = dims[0] * dims[1]
        q = projectors(in_arithmetic(self.vectors, exact))
        widened = kron(np.eye(3)[None], transposed) - transpose_a(q, (3, order))
        columns = np.kron(COMPLEMENT, np.eye(order // 3))
        return columns.T @ widened @ columns, (columns**2).sum(axis=0)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        lowest, size = lowest_bound(*self.tested_matrices(transposed, dims, exact))
        size += (2 * max(dims) + 1) * norms(self.vectors) ** 2
        return Slack(lowest, size, self.vectors.shape[1])
