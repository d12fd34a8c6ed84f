"""The least-squares loss whose zeros split a state into a core and a separable rest, and its gradient, across lanes.

With B = k·A, and A, S and R sums of product vectors, the two residuals are

    E = ρ − B − W − R − τ·1        G = k·ρ + B − S

and the loss is ‖E‖² + ‖G‖². The core W is a given one times |μ|², or Σ (K ⊗ L)(w − F)(K ⊗ L)†, with F the swap
and w the identity's weight. A point is the complex strip of μ, the columns (k, l) of each K and L, and then the
product vectors (a, b) of R, of B and of S.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import helper, inlined
from ..runtime.lanes import Lanes, Mask, Strip, after, conj, fma, real, sqrt, zero
from ..witnesses.objective import clear
from .certificate import apply_hermitian, expand_products, pull_back_products, sum_projectors


class CoreShape(NamedTuple):
    dim_a: int
    dim_b: int
    terms: int  # of the Werner cone
    columns: int  # of each K and L
    rest: int  # vectors in R
    products: int  # vectors in B, and in S; 0 for two copies

    @property
    def point_length(self) -> int:
        """In complex numbers."""
        return 1 + (self.terms * self.columns + self.rest + 2 * self.products) * (self.dim_a + self.dim_b)

    @property
    def scratch_length(self) -> int:
        order = self.dim_a * self.dim_b
        return (
            2 * order**2
            + 2 * (self.rest + 2 * self.products) * order
            + (self.terms + 1) * (self.dim_a + self.dim_b) ** 2
        )


@inlined
def read_shape(integers: np.ndarray) -> CoreShape:
    return CoreShape(integers[0], integers[1], integers[2], integers[3], integers[4], integers[5])


@helper
def subtract_werner_term(e: Strip, gram: Strip, da: int, db: int, identity_weight: float) -> None:
    """`gram` is Σ (k, l)(k, l)†, whose blocks are KK†, KL†, LK† and LL†."""
    size = da + db
    for a in range(da):
        for b in range(db):
            row = after(e, (a * db + b) * da * db)
            of_a = after(gram, a * size)
            of_b = after(gram, (da + b) * size)
            for c in range(da):
                scaled = -identity_weight * of_a[c]
                for d in range(db):
                    row[c * db + d] = fma(scaled, of_b[da + d], fma(of_a[da + d], of_b[c], row[c * db + d]))


@helper
def pull_back_werner_term(pulled: Strip, e: Strip, gram: Strip, da: int, db: int, identity_weight: float) -> None:
    """The Hermitian matrix whose trace with a change of `gram` is that of E with the term's change."""
    size = da + db
    clear(pulled, size * size)
    for a in range(da):
        for b in range(db):
            row = after(e, (a * db + b) * da * db)
            to_a = after(pulled, a * size)
            to_b = after(pulled, (da + b) * size)
            for c in range(da):
                for d in range(db):
                    entry = row[c * db + d]
                    to_a[c] = fma(identity_weight * entry, gram[(da + d) * size + da + b], to_a[c])
                    to_b[da + d] = fma(identity_weight * entry, gram[c * size + a], to_b[da + d])
                    to_a[da + d] = to_a[da + d] - entry * gram[c * size + da + b]
                    to_b[c] = to_b[c] - entry * gram[(da + d) * size + a]


@helper
def loss_and_gradient(
    rho: Strip, aims: Strip, point: Strip, gradient: Strip, scratch: Strip, shape: CoreShape, identity_weight: float
) -> tuple[Lanes, Lanes, Mask]:
    """The loss, the trace of E, and whether the point is a certificate with the wanted slack.

    The given core follows ρ. `aims` is the real strip of k, τ and that slack.
    """
    da, db, terms, columns, rest, products = shape
    order = da * db
    size = da + db
    core = after(rho, order * order)
    at_pairs = 1 + terms * columns * size
    count = rest + 2 * products
    e = scratch
    g = after(e, order * order)
    vectors = after(g, order * order)
    of_vectors = after(vectors, count * order)
    pulled = after(of_vectors, count * order)
    grams = after(pulled, size * size)
    expand_products(vectors, after(point, at_pairs), count, da, db)

    misfit = real(0.0)
    clear(e, order * order)
    if products:
        sum_projectors(e, after(vectors, rest * order), products, order)
        sum_projectors(g, after(vectors, (rest + products) * order), products, order)
        for i in range(order * order):
            g[i] = fma(aims[0], rho[i], e[i] - g[i])
            misfit = misfit + real(conj(g[i]) * g[i])
    weight = real(conj(point[0]) * point[0])
    for i in range(order * order):
        e[i] = rho[i] - e[i] - weight * core[i]
    of_rest = of_vectors  # not needed yet, and large enough
    sum_projectors(of_rest, vectors, rest, order)
    for term in range(terms):
        gram = after(grams, term * size * size)
        sum_projectors(gram, after(point, 1 + term * columns * size), columns, size)
        subtract_werner_term(e, gram, da, db, identity_weight)

    trace = real(0.0)
    for i in range(order):
        e[i * order + i] = e[i * order + i] - aims[1]
        trace = trace + real(e[i * order + i] - of_rest[i * order + i])
    squares = real(0.0)
    overlap = zero(e)
    for i in range(order * order):
        e[i] = e[i] - of_rest[i]
        squares = squares + real(conj(e[i]) * e[i])
        overlap = fma(conj(core[i]), e[i], overlap)

    gradient[0] = -4.0 * real(overlap) * point[0]
    for term in range(terms):
        at = 1 + term * columns * size
        pull_back_werner_term(pulled, e, after(grams, term * size * size), da, db, identity_weight)
        apply_hermitian(after(gradient, at), pulled, after(point, at), columns, size, -4.0)
    apply_hermitian(of_vectors, e, vectors, rest, order, -4.0)
    if products:
        at_s = (rest + products) * order
        apply_hermitian(after(of_vectors, at_s), g, after(vectors, at_s), products, order, -4.0)
        for i in range(order * order):
            g[i] = g[i] - e[i]
        apply_hermitian(after(of_vectors, rest * order), g, after(vectors, rest * order), products, order, 4.0)
    pull_back_products(after(gradient, at_pairs), of_vectors, after(point, at_pairs), count, da, db)

    # E's trace only shifts τ. The rest of E must fit into the ball of separable operators around τ·1.
    mean = trace * (1.0 / order)
    slack = aims[1] + mean - sqrt(squares - mean * trace + 1e-30)
    return squares + misfit, trace, slack > aims[2] + sqrt(misfit)
