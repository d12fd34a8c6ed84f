import json
import math
from collections import Counter
from fractions import Fraction

from .arithmetic import Json, Matrix, hermitian_of, norm, transposed
from .witnesses import acted, values, vector_of


def lengths(h: Matrix, psi: Matrix, copies: range) -> list[Fraction]:
    """Of ψ, and of what it is after H has acted on each of these copies in turn."""
    norms = [norm(psi)]
    for copy in copies:
        psi = acted(h, psi, copy)
        norms.append(norm(psi))
    return norms


def error_bound(h: Matrix, psi: Matrix, n: int, delta: Fraction) -> Fraction:
    """On ⟨ψ|H′^⊗n − H^⊗n|ψ⟩ for ‖H′ − H‖ ≤ δ. The difference is the sum over k of H^⊗k ⊗ (H′ − H) ⊗ H′^⊗(n−1−k)."""
    first = lengths(h, psi, range(n - 1))
    last = lengths(h, psi, range(n - 1, 0, -1))
    drifts = [Fraction(0)]  # how far H′ on the last copies can take ψ from where H does
    for length in last:
        drifts.append((norm(h) + delta) * drifts[-1] + delta * length)
    return Fraction(sum(delta * first[k] * (last[n - 1 - k] + drifts[n - 1 - k]) for k in range(n)))


def holds_for_state(witness: Json, state: Json, delta: Fraction, is_witness: bool = True) -> bool:
    """Whether ⟨ψ|(ρ^Γ)^⊗n|ψ⟩ < 0 for every ρ within δ. For a ψ of Schmidt rank two, n copies can then be distilled."""
    h = transposed(hermitian_of(state))
    psi = vector_of(witness, state["dims"], is_witness)
    (value,) = values(psi, [h], witness["copies"]).values()
    return value < (-error_bound(h, psi, witness["copies"], delta) if delta else 0)


def polynomial_in_words(witness: Json, family: Json) -> str:
    """A positive multiple of ψ's value for M₀ + Σ θ_i M_i."""
    operators = [transposed(hermitian_of(matrix)) for matrix in family["matrices"]]
    psi = vector_of(witness, family["matrices"][0]["dims"])
    coefficients: dict[tuple[int, ...], Fraction] = {}
    for choice, value in values(psi, operators, witness["copies"]).items():
        factors = tuple(sorted(k for k in choice if k))
        coefficients[factors] = coefficients.get(factors, Fraction(0)) + value
    denominator = math.lcm(*(value.denominator for value in coefficients.values()))
    common = math.gcd(*(int(value * denominator) for value in coefficients.values())) or 1
    names = [name if name.isidentifier() else json.dumps(name) for name in ["M", *family["names"]]]
    terms = []
    for factors, value in sorted(coefficients.items(), key=lambda term: -len(term[0])):
        powers = [names[k] + (f"^{power}" if power > 1 else "") for k, power in Counter(factors).items()]
        if value:
            terms.append("*".join([f"{int(value * denominator) // common:+}", *powers]))
    return " ".join(terms) or "0"
