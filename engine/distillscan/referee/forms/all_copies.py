"""The form for every number of copies: the Werner form, with 1/α in place of 2. docs/all-copies.md has the proof.

Each K and L has a column for each level of the core, which is Werner's state at α.
"""

from dataclasses import dataclass

import numpy as np

from ...model.certificates import ALL_COPIES
from ..all_copies.acceptance import is_accepted
from ..all_copies.core import Core
from ..spectrum import Array
from .form import Slack
from .werner import WernerForm


def identity_weight_of(core: Core) -> float:
    """1/α, rounded up. The excess is separable."""
    return float(np.nextafter(1 / core.alpha[0], np.inf))


@dataclass(frozen=True, eq=False)
class AllCopiesForm(WernerForm):
    NAME = "all_copies"
    IS_FOR_ALL_COPIES = True

    shared_inner_weight: np.ndarray  # these are the arrays of a Core
    shared_alpha: np.ndarray
    shared_left_map: np.ndarray
    shared_right_map: np.ndarray
    shared_q_entries: np.ndarray

    @property
    def core(self) -> Core:
        arrays = self.arrays()
        return Core(*(arrays[f"shared_{name}"][0] for name in Core._fields))

    @property
    def power(self) -> int:
        return ALL_COPIES

    @property
    def identity_weight(self) -> float:
        return identity_weight_of(self.core)

    def fits(self, dims: tuple[int, int]) -> bool:
        core = self.core
        has_an_alpha = core.alpha.shape == (1,) and np.isrealobj(core.alpha) and 1e-3 < core.alpha[0] < 1
        has_its_columns = self.werner_left.shape[-1] == dims[0] * core.inner_weight.size
        return bool(has_an_alpha) and has_its_columns and super().fits(dims)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        """The core takes long to check, so it waits until something rests on it."""
        slack = super().slack(transposed, dims, exact)
        if not ((slack.value > 0).any() and is_accepted(self.core)):
            return slack._replace(value=np.full(len(slack.value), -np.inf))
        return slack._replace(vectors=slack.vectors + 1)  # unlike 2, this weight rounds what it multiplies
