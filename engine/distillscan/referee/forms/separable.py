"""Separable operators, stored as one pair of vectors in each row: Σ (left ⊗ right)(left ⊗ right)†."""

import numpy as np

from ..spectrum import Array
from ..tensors import in_arithmetic, products, projectors
from .form import has_rows


def are_product_vectors(left: np.ndarray, right: np.ndarray, dims: tuple[int, int]) -> bool:
    return has_rows(left, dims[0]) and has_rows(right, dims[1]) and left.shape[1] == right.shape[1]


def separable(left: np.ndarray, right: np.ndarray, exact: bool) -> Array:
    return projectors(products(in_arithmetic(left, exact), in_arithmetic(right, exact)))
