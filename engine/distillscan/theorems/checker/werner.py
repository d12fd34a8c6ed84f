from fractions import Fraction

from .arithmetic import CHECKS, Json, Matrix, combine, dagger, gram, kron, matrix_of, product
from .certificates import rest_is_separable


def without_werner_terms(h: Matrix, terms: Json, dims: list[int], columns: int, weight: Fraction) -> Matrix:
    """H − Σ (K ⊗ conj L)(weight − Φ)(K ⊗ conj L)†, with Φ = Σ|ii⟩⟨jj|."""
    for term in terms:
        left, right = (matrix_of(side, [d], [columns]) for side, d in zip(term, dims, strict=True))
        entangled = {(a + b, ()): entry for (a, b), entry in product(left, dagger(right)).items()}
        on_b = {place: entry.conj() for place, entry in gram(right).items()}
        h = combine((1, h), (-weight, kron(gram(left), on_b)), (1, gram(entangled)))
    return h


def werner_holds(h: Matrix, certificate: Json, dims: list[int], spare: Fraction, _: Json) -> bool:
    """(2 − Φ) ⊗ (2 − Φ) is positive on Schmidt rank two, for any number of levels."""
    rest = without_werner_terms(h, certificate["terms"], dims, certificate["columns"], Fraction(2))
    return rest_is_separable(rest, certificate, dims, spare)


CHECKS["werner"] = 2, werner_holds
