"""The lemma that carries any form to n copies:

If A and S = ρ + A are separable, and ρ − (n − 1)A has a 2-positive partial transpose, n copies cannot be distilled.
"""

from dataclasses import dataclass, fields

import numpy as np

from .forms.form import NamedArrays
from .forms.separable import are_product_vectors, separable
from .spectrum import Array, norms
from .tensors import products


@dataclass(frozen=True, eq=False)
class Separables:
    """A = Σ (left ⊗ right)(left ⊗ right)†, with one pair of vectors in each row; likewise S."""

    a_left: np.ndarray
    a_right: np.ndarray
    s_left: np.ndarray
    s_right: np.ndarray

    def arrays(self) -> NamedArrays:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def fits(self, dims: tuple[int, int]) -> bool:
        return are_product_vectors(self.a_left, self.a_right, dims) and are_product_vectors(
            self.s_left, self.s_right, dims
        )

    def matrices(self, exact: bool) -> tuple[Array, Array]:
        """A and S."""
        return separable(self.a_left, self.a_right, exact), separable(self.s_left, self.s_right, exact)

    @property
    def size(self) -> np.ndarray:
        """What they add to all that is summed, in absolute value."""
        trace_a = norms(products(self.a_left, self.a_right)) ** 2
        trace_s = norms(products(self.s_left, self.s_right)) ** 2
        return 2 * (trace_a + trace_s)

    @property
    def vectors(self) -> int:
        return sum(array.shape[1] for array in self.arrays().values())


SEPARABLES_KEYS = tuple(field.name for field in fields(Separables))
