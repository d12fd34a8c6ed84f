from fractions import Fraction

from .arithmetic import (
    CHECKS,
    Complex,
    Json,
    Matrix,
    combine,
    dagger,
    gram,
    identity,
    is_positive,
    kron,
    matrix_of,
    product,
)


def normal_vector_holds(h: Matrix, certificate: Json, dims: list[int], spare: Fraction, _: Json) -> bool:
    """On three levels, ψ's plane has a normal z. So z ⊗ ψ is orthogonal to each Σ|i, i, b⟩, and Q^T positive on it."""
    if certificate["side"] == "b":
        h, dims = {(i[::-1], j[::-1]): entry for (i, j), entry in h.items()}, dims[::-1]
    q = gram(matrix_of(certificate["y"], [3, *dims]))
    q_transposed = {((j[0], *i[1:]), (i[0], *j[1:])): entry for (i, j), entry in q.items()}
    tested = combine((1, kron(identity(3), h)), (-spare, identity(3, *dims)), (-1, q_transposed))
    basis = {(row, row): entry for (row, _), entry in identity(3, *dims).items() if row[:2] != (2, 2)}
    basis |= {((2, 2, b), (i, i, b)): Complex(-1) for i in range(2) for b in range(dims[1])}
    return dims[0] == 3 and is_positive(product(dagger(basis), product(tested, basis)))


CHECKS["normal vector"] = 1, normal_vector_holds
