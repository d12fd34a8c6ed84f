"""The matrices that a squares certificate is made of. docs/squares.md proves that they are positive, or zero.

For a unit ψ of Schmidt rank two, P projects on a plane of A that holds it, and σ is its reduced state on B. The
*moments* are the entries of X = P ⊗ ψψ† and Z = P ⊗ P ⊗ σ:

    X[ijb, IJB] = P[i, I] ψ[jb] conj(ψ[JB])        Z[ijb, IJB] = P[i, I] P[j, J] σ[b, B]

Each matrix below is given by its entry [ijb, IJB], as a sum of terms. The letter k is summed over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..dyadic import Dyadic
from ..spectrum import UP, Array, norms
from ..witnesses.witness import gamma

X, Z = 0, 1
MOMENTS_SQUARED_NORM = 6  # ‖X‖² = 2, and ‖Z‖² ≤ 4


class Term(NamedTuple):
    """A weight times the moment at these six indices."""

    weight: int
    moment: int
    letters: str


Terms = tuple[Term, ...]


class Cone(NamedTuple):
    """A positive matrix, as a square table of parts that each have a row for every ijb."""

    parts: tuple[tuple[Terms, ...], ...]
    signs: tuple[int, int]  # −1 where i, or j, transforms as a conjugate
    is_symmetric: bool = False  # rows ijb and jib are equal


def _symmetrised(*terms: Term) -> Terms:
    """Between 1 + F and 1 + F, where F swaps the first two factors."""
    swaps = [str.maketrans("ijIJ", order) for order in ("ijIJ", "jiIJ", "ijJI", "jiJI")]
    return tuple(term._replace(letters=term.letters.translate(swap)) for term in terms for swap in swaps)


def _plain(terms: Terms, signs: tuple[int, int], is_symmetric: bool = False) -> Cone:
    return Cone(((terms,),), signs, is_symmetric)


_VV = Term(1, X, "JibjIB")
_VR = Term(1, X, "JibIjB")
_RV = Term(1, X, "iJbjIB")
_RR = Term(1, Z, "JibIjB")

CONES = (
    _plain((Term(1, X, "ijbIJB"),), (1, 1)),
    _plain(_symmetrised(Term(3, Z, "ijbIJB"), Term(-2, X, "ijbIJB")), (1, 1), is_symmetric=True),
    _plain((Term(1, Z, "IJbijB"), Term(-1, X, "IJbijB")), (-1, -1)),
    _plain(_symmetrised(Term(1, Z, "IJbijB"), Term(2, X, "IJbijB")), (-1, -1), is_symmetric=True),
    Cone((((_VV,), (_VR,)), ((_RV,), (_RR,))), (1, -1)),
    _plain((Term(3, Z, "iJbIjB"), _VV._replace(weight=-2), _RR._replace(weight=-2), _VR, _RV), (1, -1)),
)

# Each of these vanishes. The last four have no i or I, so their entries are [jb, JB].
RELATIONS = (
    (Term(1, Z, "ijbIJB"), Term(-1, Z, "jibJIB")),
    (
        Term(1, X, "ijbIJB"),
        Term(-1, X, "jibIJB"),
        Term(-1, X, "ijbJIB"),
        Term(1, X, "jibJIB"),
        Term(-1, Z, "ijbIJB"),
        Term(1, Z, "jibIJB"),
    ),
    (Term(2, Z, "jkbkJB"), Term(-1, Z, "kjbkJB")),
    (Term(2, X, "jkbkJB"), Term(-1, X, "kjbkJB")),
    (Term(2, X, "kjbJkB"), Term(-1, X, "kjbkJB")),
    (Term(2, X, "jkbJkB"), Term(-1, Z, "kjbkJB")),
)
TWICE_THE_STATE = (Term(1, X, "kjbkJB"),)  # 2ψψ†, with entries [jb, JB]


class Moments(NamedTuple):
    """Numbers the rows ijb, and the moments: first X's entries, row by row, and then Z's."""

    levels_a: int
    levels_b: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.levels_a, self.levels_a, self.levels_b

    @property
    def rows(self) -> int:
        return self.levels_a**2 * self.levels_b

    def numbers(self, term: Term, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Of the moments that a term takes at these entries, with a leading axis for k. A row jb counts as 0jb."""
        indices = dict(zip("ijb", np.unravel_index(rows, self.shape), strict=True))
        indices |= zip("IJB", np.unravel_index(columns, self.shape), strict=True)
        indices["k"] = np.arange(self.levels_a)[:, None]
        numbers = np.full((1, len(rows)), term.moment)
        for letter, size in zip(term.letters, 2 * self.shape, strict=True):
            numbers = numbers * size + indices[letter]
        return numbers

    def moved_rows(self, permutation: np.ndarray) -> np.ndarray:
        """Where each row goes. A permutation lists where A's levels go, and then where B's do."""
        on_a, on_b = np.split(permutation, [self.levels_a])
        return np.ravel_multi_index(np.ix_(on_a, on_a, on_b), self.shape).ravel()

    def moved(self, numbers: np.ndarray, permutation: np.ndarray) -> np.ndarray:
        """Where these moments go."""
        moment, row, column = np.unravel_index(numbers, (2, self.rows, self.rows))
        moved_rows = self.moved_rows(permutation)
        return (moment * self.rows + moved_rows[row]) * self.rows + moved_rows[column]


def all_pairs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of a block's entries, row by row."""
    return np.repeat(rows, len(rows)), np.tile(rows, len(rows))


class Linear(NamedTuple):
    """Re Σ conj(coefficient) · moment, in doubles with their rounding or exactly. A moment may be listed repeatedly."""

    numbers: np.ndarray  # of the moments
    coefficients: Array
    sizes: np.ndarray  # what each coefficient would be if all that went into it were taken in absolute value
    chain: int  # the most roundings that any coefficient has been through

    def norm_bound(self) -> float:
        """Of the exact coefficients, once each moment is listed once."""
        norm = float(norms(self.coefficients.reshape(1, -1))[0])
        if isinstance(self.coefficients, Dyadic):
            return norm
        rounding = gamma(self.chain) * float(np.linalg.norm(self.sizes))
        of_the_norms = 1 + gamma(len(self.numbers))  # too long a sum for UP alone
        return UP * of_the_norms * (norm + rounding) + 1e-150


def concatenated(arrays: Sequence[Array]) -> Array:
    if isinstance(arrays[0], Dyadic):
        return Dyadic.concatenated(arrays)
    return np.concatenate(arrays)


def total(functions: Sequence[Linear]) -> Linear:
    """Their sum, with each moment listed once."""
    numbers = np.concatenate([function.numbers for function in functions])
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    coefficients = concatenated([function.coefficients for function in functions])[order]
    sizes = np.concatenate([function.sizes for function in functions])[order]
    sums = coefficients.run_sums(starts) if isinstance(coefficients, Dyadic) else np.add.reduceat(coefficients, starts)
    longest_sum = int(np.diff(starts, append=len(numbers)).max())
    chain = max(function.chain for function in functions) + longest_sum
    return Linear(numbers[starts], sums, np.add.reduceat(sizes, starts), chain)
