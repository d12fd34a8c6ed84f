"""Complex arrays in exact arithmetic: every double is an integer times a power of two, and so are sums and products."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np


class Dyadic:
    """(re + i·im)/2^shift, with Python's integers. It offers what the formulas of a certificate need of an array."""

    __array_ufunc__ = None  # so that NumPy leaves mixed expressions to this class

    def __init__(self, re: np.ndarray, im: np.ndarray, shift: int) -> None:
        self.re = re
        self.im = im
        self.shift = shift
        self.shape = re.shape

    @classmethod
    def of(cls, values: Any) -> "Dyadic":
        if isinstance(values, Dyadic):
            return values
        values = np.asarray(values, complex)
        doubles = np.stack([values.real, values.imag]).ravel().tolist()
        ratios = [double.as_integer_ratio() for double in doubles]
        common = max((denominator for _, denominator in ratios), default=1)
        scaled = np.array([numerator * (common // denominator) for numerator, denominator in ratios], object)
        parts = scaled.reshape(2, *values.shape)
        shift = common.bit_length() - 1  # every denominator is a power of two
        return cls(parts[0, ...], parts[1, ...], shift)

    @classmethod
    def concatenated(cls, arrays: Sequence["Dyadic"]) -> "Dyadic":
        shift = max(array.shift for array in arrays)
        re = np.concatenate([array.re << (shift - array.shift) for array in arrays])
        im = np.concatenate([array.im << (shift - array.shift) for array in arrays])
        return cls(re, im, shift)

    def run_sums(self, starts: np.ndarray) -> "Dyadic":
        """The sum from each start up to the next."""
        return self._each(lambda part: np.add.reduceat(part, starts))

    def _each(self, change: Callable[[np.ndarray], Any]) -> "Dyadic":
        return Dyadic(change(self.re), change(self.im), self.shift)

    def reshape(self, *shape: int) -> "Dyadic":
        return self._each(lambda part: part.reshape(shape))

    def swapaxes(self, first: int, second: int) -> "Dyadic":
        return self._each(lambda part: part.swapaxes(first, second))

    def trace(self, axis1: int, axis2: int) -> "Dyadic":
        return self._each(lambda part: part.trace(axis1=axis1, axis2=axis2))

    def __getitem__(self, index: Any) -> "Dyadic":
        return self._each(lambda part: part[index])

    def conj(self) -> "Dyadic":
        return Dyadic(self.re, -self.im, self.shift)

    def __neg__(self) -> "Dyadic":
        return self._each(np.negative)

    def __add__(self, other: Any) -> "Dyadic":
        other = Dyadic.of(other)
        shift = max(self.shift, other.shift)
        own_scale = 1 << (shift - self.shift)
        other_scale = 1 << (shift - other.shift)
        re = own_scale * self.re + other_scale * other.re
        im = own_scale * self.im + other_scale * other.im
        return Dyadic(re, im, shift)

    def __sub__(self, other: Any) -> "Dyadic":
        return self + -Dyadic.of(other)

    def _product(self, other: "Dyadic", times: Callable[..., Any]) -> "Dyadic":
        re = times(self.re, other.re) - times(self.im, other.im)
        im = times(self.re, other.im) + times(self.im, other.re)
        return Dyadic(re, im, self.shift + other.shift)

    def __mul__(self, other: Any) -> "Dyadic":
        return self._product(Dyadic.of(other), np.multiply)

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> "Dyadic":
        return self._product(Dyadic.of(other), np.matmul)

    def __rmatmul__(self, other: Any) -> "Dyadic":
        return Dyadic.of(other) @ self

    def rounded(self) -> np.ndarray:
        denominator = 1 << self.shift
        return (self.re / denominator).astype(float) + 1j * (self.im / denominator).astype(float)

    def norms(self) -> np.ndarray:
        """Upper bounds on the Frobenius norms along the first axis."""
        squares = (self.re * self.re + self.im * self.im).reshape(len(self.re), -1).sum(axis=1)
        # Each root is worked out to 100 more bits and rounded up, and its double is rounded up again.
        denominator = 1 << (self.shift + 100)
        roots = [Fraction(math.isqrt(square << 200) + 1, denominator) for square in squares]
        return np.nextafter([float(root) for root in roots], np.inf)
