"""The reduction form, for any dims:

t(H) = λ_min(H − Λ_A(Q) − Λ_B(R))        Λ_A(Q) = 2 Tr_B Q ⊗ 1 − Q        Λ_B(R) = 1 ⊗ 2 Tr_A R − R
"""

from dataclasses import dataclass

import numpy as np

from ..spectrum import Array, lowest_bound, norms
from ..tensors import in_arithmetic, kron, projectors, trace_out_a, trace_out_b
from .form import Form, Slack, has_rows


@dataclass(frozen=True, eq=False)
class ReductionForm(Form):
    NAME = "reduction"

    y: np.ndarray  # Q = Σ y y†, with one vector of dA·dB entries in each row
    z: np.ndarray  # likewise R

    def fits(self, dims: tuple[int, int]) -> bool:
        order = dims[0] * dims[1]
        return has_rows(self.y, order) and has_rows(self.z, order)

    def tested_matrices(self, transposed: Array, dims: tuple[int, int], exact: bool) -> tuple[Array, np.ndarray]:
        """The matrix in t, and the diagonal D that t multiplies: here the identity."""
        da, db = dims
        q = projectors(in_arithmetic(self.y, exact))
        r = projectors(in_arithmetic(self.z, exact))
        reduced = kron(trace_out_b(q, dims), np.eye(db)[None]) + kron(np.eye(da)[None], trace_out_a(r, dims))
        return transposed + q + r - 2 * reduced, np.ones(da * db)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        lowest, size = lowest_bound(*self.tested_matrices(transposed, dims, exact))
        # Each Λ makes a trace at most 2d + 1 times as large, in absolute value.
        size += (2 * max(dims) + 1) * (norms(self.y) ** 2 + norms(self.z) ** 2)
        return Slack(lowest, size, self.y.shape[1] + self.z.shape[1])
