from fractions import Fraction

from .arithmetic import CHECKS, Json, Matrix, combine, gram, identity, is_positive, kron, matrix_of, total


def reduction_holds(h: Matrix, certificate: Json, dims: list[int], spare: Fraction, _: Json) -> bool:
    """For a positive Q, both 2 Tr_B Q ⊗ 1 − Q and 1 ⊗ 2 Tr_A Q − Q are positive on Schmidt rank two."""
    q, r = (gram(matrix_of(certificate[name], dims)) for name in ("y", "z"))
    on_a = total((((a,), (c,)), entry) for ((a, b), (c, d)), entry in q.items() if b == d)
    on_b = total((((b,), (d,)), entry) for ((a, b), (c, d)), entry in r.items() if a == c)
    reduced = combine((2, kron(on_a, identity(dims[1]))), (2, kron(identity(dims[0]), on_b)))
    return is_positive(combine((1, h), (1, q), (1, r), (-1, reduced), (-spare, identity(*dims))))


CHECKS["reduction"] = 1, reduction_holds
