"""A vector's value along an affine family, and the proof that it is negative on a polytope.

For H = Σ w_a H_a, the value ⟨ψ|H^⊗n|ψ⟩ is a polynomial in w. Its polar form takes a w of its own for each copy, and
is symmetric in them. Within the hull of some corners, the value is a mean of the polar form at n-tuples of corners,
which are the Bernstein coefficients. So it is negative there if they all are.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...model.regions import UNPHYSICAL_SLAB
from ...model.settings import Target
from ...states.affine import AffineFamily
from ..dyadic import Dyadic
from ..spectrum import UP, Array, norms
from ..squares.moments import concatenated
from ..tensors import in_arithmetic, transpose_b
from ..witnesses.witness import gamma, interleave

SCALES = (1e-10, 1e10)  # of a vector or a factor; within them nothing overflows, or underflows notably
UNDERFLOW = 1e-100


def _psi(factors: np.ndarray, dims: tuple[int, int], copies: int, exact: bool) -> Array:
    a, b = np.split(factors[None], [dims[0] ** copies], axis=1)
    psi = in_arithmetic(a, exact) @ b.swapaxes(1, 2)
    if exact:
        return Dyadic(interleave(psi.re, dims, copies), interleave(psi.im, dims, copies), psi.shift)
    return interleave(psi, dims, copies)


def _acted(operators: Array, vectors: Array, copies: range) -> Array:
    """A row for each choice of an operator on each of these copies."""
    order = operators.shape[-1]
    length = vectors.shape[-1]
    for copy in copies:
        digits = vectors.reshape(-1, 1, order**copy, order, length // order ** (copy + 1))
        vectors = (operators[None, :, None] @ digits).reshape(-1, length)
    return vectors


def _polar_form(operators: Array, psi: Array, copies: int) -> Array:
    """Flat, and n! times too large. Half of the copies act on the bra, which keeps the vectors few."""
    bras = _acted(operators, psi, range(copies // 2))
    kets = _acted(operators, psi, range(copies // 2, copies))
    form = (bras.conj() @ kets.swapaxes(0, 1)).reshape(*copies * [operators.shape[0]])
    for last in range(1, copies):
        form = sum((form.swapaxes(other, last) for other in range(last)), form)
    return form.reshape(1, -1)


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Of some vectors for one kind of slab."""

    family: AffineFamily
    degree: int
    forms: Array  # one polar form in each row
    lengths: np.ndarray  # at least ‖ψ‖; NaN for a vector that is out of scale
    sizes: np.ndarray  # at least ‖ψ‖, had nothing cancelled in it

    @classmethod
    def of(
        cls, family: AffineFamily, target: Target, copies: int, vectors: np.ndarray, exact: bool = False
    ) -> "Polynomials":
        """`copies` and `vectors` are as a Slab has them. Raises ValueError if their shapes do not fit."""
        operators = target.cut.regroup(family.matrices, target.parties)
        if copies != UNPHYSICAL_SLAB:
            operators = transpose_b(operators, target.dims)
        levels = [side**copies for side in target.dims]
        if vectors.shape[1:] != ((sum(levels), 2) if copies > 0 else operators.shape[-1:]):
            raise ValueError("its vectors do not fit its states")
        parts = np.split(vectors, [levels[0]], axis=1) if copies > 0 else [vectors]
        scales = np.array([norms(part) for part in parts])
        is_in_scale = ((scales > SCALES[0]) & (scales < SCALES[1])).all(axis=0)
        vectors = np.where(np.isfinite(vectors) & (abs(vectors) < SCALES[1]), vectors, 0)

        degree = max(copies, 1)
        forms = []
        lengths = []
        for vector in vectors:
            psi = _psi(vector, target.dims, copies, exact) if copies > 0 else in_arithmetic(vector[None], exact)
            forms.append(_polar_form(in_arithmetic(operators, exact), psi, degree))
            lengths.append(norms(psi)[0])
        sizes = UP * scales.prod(axis=0)
        bounds = np.where(is_in_scale, UP * np.array(lengths) + gamma(2) * sizes, np.nan)
        return cls(family, degree, Dyadic.concatenated(forms) if exact else np.concatenate(forms).real, bounds, sizes)

    def select(self, places: np.ndarray) -> "Polynomials":
        return replace(self, forms=self.forms[places], lengths=self.lengths[places], sizes=self.sizes[places])

    def joined(self, other: "Polynomials") -> "Polynomials":
        names = ("forms", "lengths", "sizes")
        return replace(self, **{name: concatenated([getattr(self, name), getattr(other, name)]) for name in names})

    def _coefficients(self, weights: np.ndarray) -> np.ndarray:
        exact = isinstance(self.forms, Dyadic)
        count, _, terms = weights.shape
        values = self.forms
        for _ in range(self.degree):
            values = (in_arithmetic(weights, exact) @ values.reshape(count, terms, -1)).swapaxes(1, 2)
        rounded = values.rounded().real if exact else values
        return rounded.reshape(count, -1) / math.factorial(self.degree)

    def _error(self, weights: np.ndarray) -> np.ndarray:
        """What δ and rounding can add. With ‖H‖ ≤ h, an error of δ moves H^⊗n by at most nδ(h + δ)ⁿ⁻¹."""
        n = self.degree
        flat = self.family.matrices.reshape(len(self.family.matrices), -1)
        gram = (flat.conj() @ flat.T).real
        unsigned = UP * (abs(weights) @ np.sqrt(gram.diagonal())).max(axis=1)
        squared = np.vecdot(weights @ gram, weights).max(axis=1) + gamma(flat.size) * unsigned**2
        delta = self.family.reach
        of_delta = self.lengths**2 * n * delta * (np.sqrt(squared) + delta) ** (n - 1)
        order = self.family.matrices.shape[-1]
        chain = n * (order + len(flat) + n) + order**n + 8
        return UP * (of_delta + gamma(chain) * self.sizes**2 * unsigned**n) + UNDERFLOW

    def are_negative(self, corners: np.ndarray) -> np.ndarray:
        """Each on the hull of its own corners, (polynomial, corner, k), for every matrix within δ of the family."""
        if not len(corners):
            return np.zeros(0, bool)
        weights = self.family.weights(corners)
        return self._coefficients(weights).max(axis=1) < -self._error(weights)
