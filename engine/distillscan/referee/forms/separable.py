"""Separable operators, stored as one pair of vectors in each row: Σ (left ⊗ right)(left ⊗ right)†.

What is left of a state beside its core is a stored separable R, and a matrix near a multiple of the identity.
For any τ, a matrix within τ of τ·1 is separable (Gurvits and Barnum). So with D = H − core − R^Γ,

    t = τ − ‖D − τ·1‖
"""

import numpy as np

from ..dyadic import Dyadic
from ..spectrum import UP, Array, norms
from ..tensors import in_arithmetic, products, projectors, transpose_b
from .form import Slack, has_rows


def are_product_vectors(left: np.ndarray, right: np.ndarray, dims: tuple[int, int]) -> bool:
    return has_rows(left, dims[0]) and has_rows(right, dims[1]) and left.shape[1] == right.shape[1]


def separable(left: np.ndarray, right: np.ndarray, exact: bool) -> Array:
    return projectors(products(in_arithmetic(left, exact), in_arithmetic(right, exact)))


def slack_of_remainder(remainder: Array, left: np.ndarray, right: np.ndarray, exact: bool) -> Slack:
    """For H − core, and R = Σ (left ⊗ right)(left ⊗ right)†."""
    dims = left.shape[2], right.shape[2]
    order = dims[0] * dims[1]
    leftover = remainder - transpose_b(separable(left, right, exact), dims)
    rounded = leftover.rounded() if isinstance(leftover, Dyadic) else leftover
    taus = np.trace(rounded, axis1=1, axis2=2).real / order
    misfit = norms(leftover - taus[:, None, None] * np.eye(order))
    size = norms(products(left, right)) ** 2 + order * abs(taus)
    return Slack(taus - (UP - 1) * abs(taus) - UP * misfit, size, left.shape[1])
