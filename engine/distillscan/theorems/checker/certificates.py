from fractions import Fraction

from .arithmetic import (
    CHECKS,
    TINY,
    Json,
    Matrix,
    combine,
    dagger,
    gram,
    identity,
    is_positive,
    kron,
    matrix_of,
    norm,
    product,
    require,
    trace,
    transposed,
)


def separable(stored: Json, dims: list[int]) -> Matrix:
    """Σ (a ⊗ b)(a ⊗ b)†, over the stored pairs of vectors."""
    left, right = (matrix_of(side, [d]) for side, d in zip(stored, dims, strict=True))
    return gram({(a + b, k): x * y for (a, k), x in left.items() for (b, m), y in right.items() if k == m})


def rest_is_separable(rest: Matrix, certificate: Json, dims: list[int], spare: Fraction) -> bool:
    """With this to spare. Beside stored product states, a matrix within τ of τ·1 is separable (Gurvits and Barnum)."""
    rest = combine((1, rest), (-1, transposed(separable(certificate["rest"], dims))))
    tau = trace(rest) / (dims[0] * dims[1])
    return tau - norm(combine((1, rest), (-tau, identity(*dims)))) > spare


def require_norm_below(x: Matrix, bound: Fraction, dims: list[int]) -> None:
    is_below = bound >= 0 and is_positive(combine((bound**2, identity(*dims)), (-1, gram(x))))
    require(is_below, "an operator norm exceeds its stated bound")


def require_certificate(rho: Matrix, delta: Fraction, dims: list[int], certificate: Json, proof: Json) -> None:
    """No state within δ of ρ can be distilled from the certificate's copies.

    Local filters do not change that; a singular one would leave no slack. A form proves p copies, and the lemma n:
    it is enough that A and ρ + A are separable, and that the form holds for ρ − kA, with k = n/p − 1.
    """
    filters = [matrix_of(side, [d], [d]) for side, d in zip(certificate["filters"], dims, strict=True)]
    for side, d, bound in zip(filters, dims, map(Fraction, certificate["filter_norms"]), strict=True):
        require_norm_below(side, bound, [d])
        delta *= bound**2
    for side in (kron(filters[0], identity(dims[1])), kron(identity(dims[0]), filters[1])):
        rho = product(side, product(rho, dagger(side)))
    power, form_holds = CHECKS[certificate["form"]]
    spare = delta + TINY
    if certificate["copies"] != power:
        require(type(certificate["copies"]) is int and certificate["copies"] > power, "no lemma gives these copies")
        k = Fraction(certificate["copies"], power) - 1
        a, s = (separable(certificate[name], dims) for name in ("a", "s"))
        spare += k * (delta + norm(combine((1, rho), (1, a), (-1, s))))  # so much of 1 in A makes up for the misfit
        rho = combine((1, rho), (-k, a))
    require(form_holds(transposed(rho), certificate, dims, spare, proof), "a certificate does not hold")
