"""The Werner form, for two copies, in any dims and with no symmetry. docs/cores.md has the proof.

For any matrices K and L with equally many columns, W^Γ = Σ (K ⊗ L̄)(2 − Φ)(K ⊗ L̄)† makes W a core, or zero.
With a separable R,

    t(H) = τ − ‖H − W^Γ − R^Γ − τ·1‖        (K ⊗ L̄)(2 − Φ)(K ⊗ L̄)† = 2 KK† ⊗ conj(LL†) − |KL†⟩⟨KL†|
"""

from dataclasses import dataclass

import numpy as np

from ..spectrum import Array, dagger, norms
from ..tensors import in_arithmetic, kron, projectors
from .form import Form, Slack, has_rows
from .separable import are_product_vectors, slack_of_remainder


@dataclass(frozen=True, eq=False)
class WernerForm(Form):
    NAME = "werner"

    werner_left: np.ndarray  # each K in a row of its own, row by row
    werner_right: np.ndarray  # likewise each L
    rest_left: np.ndarray  # R = Σ (left ⊗ right)(left ⊗ right)†, with one pair of vectors in each row
    rest_right: np.ndarray

    @property
    def power(self) -> int:
        return 2

    @property
    def identity_weight(self) -> float:
        return 2.0

    def fits(self, dims: tuple[int, int]) -> bool:
        columns = max(1, self.werner_left.shape[-1] // dims[0])
        if not (has_rows(self.werner_left, dims[0] * columns) and has_rows(self.werner_right, dims[1] * columns)):
            return False
        are_pairs = self.werner_left.shape[1] == self.werner_right.shape[1]
        return are_pairs and are_product_vectors(self.rest_left, self.rest_right, dims)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        count, terms, _ = self.werner_left.shape
        size = np.zeros(count)
        for term in range(terms):
            left = self.werner_left[:, term].reshape(count, dims[0], -1)
            right = self.werner_right[:, term].reshape(count, dims[1], -1)
            k = in_arithmetic(left, exact)
            l = in_arithmetic(right, exact)  # noqa: E741  (the manual's letter)
            entangled = projectors((k @ dagger(l)).reshape(count, 1, -1))
            product = kron(k @ dagger(k), (l @ dagger(l)).conj())
            transposed = transposed - product * self.identity_weight + entangled
            size += (self.identity_weight + 1) * (norms(left) * norms(right)) ** 2
        rest = slack_of_remainder(transposed, self.rest_left, self.rest_right, exact)
        return Slack(rest.value, size + rest.size, rest.vectors + 2 * terms + 2 * self.werner_left.shape[2])
