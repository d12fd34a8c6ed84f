"""The core form, for two copies. docs/cores.md has the proof.

K has a sum of squares for two copies, which leaves it a reserve r. So K − r·1 belongs to a core.
For any λ ≥ 0 and any separable R,

    t(H) = λ·r + τ − ‖H − λK − R^Γ − τ·1‖
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..spectrum import UP, Array
from ..tensors import in_arithmetic
from .form import Form, NamedArrays, Slack
from .separable import are_product_vectors, slack_of_remainder
from .squares import KEYS, ProvedOperator, SquaresForm

OWN_KEYS = ("core_weight", "rest_left", "rest_right")


@dataclass(frozen=True, eq=False)
class CoreForm(Form):
    NAME = "core"
    WHOLE_KEYS = SquaresForm.WHOLE_KEYS
    IS_COSTLY = True

    proved: ProvedOperator  # K
    core_weight: np.ndarray  # λ
    rest_left: np.ndarray  # R = Σ (left ⊗ right)(left ⊗ right)†, with one pair of vectors in each row
    rest_right: np.ndarray

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self | None:
        if set(arrays) != {*KEYS, *OWN_KEYS}:
            return None
        return cls(ProvedOperator.of(arrays), *(arrays[key] for key in OWN_KEYS))

    def arrays(self) -> NamedArrays:
        return self.proved.arrays | {key: getattr(self, key) for key in OWN_KEYS}

    @property
    def power(self) -> int:
        return 2

    def fits(self, dims: tuple[int, int]) -> bool:
        """There is one core and one weight: a mixture of two cores is not known to be a core."""
        is_one_weight = self.core_weight.ndim == 1 and np.isrealobj(self.core_weight)
        is_core = self.proved.fits(dims) and self.proved.power == 2
        return is_one_weight and is_core and are_product_vectors(self.rest_left, self.rest_right, dims)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        reserve = self.proved.reserve(dims, exact)
        core = in_arithmetic(self.proved.operator[None], exact) * self.core_weight[:, None, None]
        rest = slack_of_remainder(transposed - core, self.rest_left, self.rest_right, exact)
        value = rest.value + self.core_weight * max(reserve, 0.0) / UP
        size = rest.size + abs(self.core_weight) * np.linalg.norm(self.proved.operator)
        return Slack(np.where((self.core_weight >= 0) & (reserve > 0), value, -np.inf), size, rest.vectors)
