"""A witness's value throughout an affine family, as a polynomial in the parameters."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from ..states.state import partial_transpose
from .exact_matrix import ExactFamily

Exponents = tuple[int, ...]


def _whole(fractions: np.ndarray) -> np.ndarray:
    """A positive multiple, in Python's integers."""
    denominator = math.lcm(*(value.denominator for value in fractions.flat))
    return np.frompyfunc(int, 1, 1)(fractions * denominator)


def _columns(family: ExactFamily, dims: tuple[int, int]) -> dict[int, list[tuple[int, ...]]]:
    """For each column of the M_i^Γ, its nonzero entries: i, the row, and the real and imaginary part."""
    operators = partial_transpose(_whole(np.array(family.matrices)), dims)
    columns = defaultdict(list)
    for i, row, column in np.argwhere((operators != 0).any(axis=1)).tolist():
        columns[column].append((i, row, *operators[i, :, row, column]))
    return columns


def witness_polynomial(witness: dict[str, Any], family: ExactFamily, dims: tuple[int, int]) -> dict[Exponents, int]:
    """A positive multiple of ⟨ψ|(M(θ)^Γ)^⊗n|ψ⟩: coefficients without a common factor, by the parameters' exponents."""
    entries = witness["entries"]
    places = [tuple(a * dims[1] + b for a, b in zip(entry["a"], entry["b"], strict=True)) for entry in entries]
    amplitudes = _whole(np.array([[Fraction(entry["re"]), Fraction(entry["im"])] for entry in entries]))
    psi = dict(zip(places, amplitudes.tolist(), strict=True))
    columns = _columns(family, dims)

    # A term's key is the matrices that have acted, and its place. Only places that can end in ψ's are followed.
    terms: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {((), place): psi[place] for place in psi}
    for copy in range(witness["copies"]):
        beginnings = {place[: copy + 1] for place in psi}
        earlier, terms = terms, defaultdict(lambda: [0, 0])
        for (acted, place), (x, y) in earlier.items():
            for i, row, re, im in columns[place[copy]]:
                beginning = (*place[:copy], row)
                if beginning in beginnings:
                    term = terms[tuple(sorted((*acted, i))), beginning + place[copy + 1 :]]
                    term[0] += re * x - im * y
                    term[1] += re * y + im * x

    coefficients: Counter[Exponents] = Counter()
    for (acted, place), (x, y) in terms.items():
        re, im = psi[place]
        coefficients[tuple(acted.count(i) for i in range(1, len(family.matrices)))] += re * x + im * y
    common = math.gcd(*coefficients.values())
    return {exponents: value // common for exponents, value in sorted(coefficients.items()) if value}
