from fractions import Fraction

from .arithmetic import Complex, Json, Matrix, combine, require, total


def vector_of(witness: Json, dims: list[int], is_witness: bool = True) -> Matrix:
    """ψ, with A's levels in each copy as its row, and B's as its column."""
    psi = total(
        ((tuple(entry["a"]), tuple(entry["b"])), Complex(Fraction(entry["re"]), Fraction(entry["im"])))
        for entry in witness["entries"]
    )
    require(type(witness["copies"]) is int and witness["copies"] > 0, "a vector is for no number of copies")
    for levels, d in ((side, d) for place in psi for side, d in zip(place, dims, strict=True)):
        require(len(levels) == witness["copies"] and set(levels) <= set(range(d)), "a vector does not fit the state")
    rest = psi
    for _ in range(2):  # each step of Gauss's elimination lowers the rank by one
        for (row, column), pivot in list(rest.items())[:1]:
            down = [(i, entry) for (i, j), entry in rest.items() if j == column]
            across = [(j, entry) for (i, j), entry in rest.items() if i == row]
            rest = combine((pivot, rest), (-1, {(i, j): x * y for i, x in down for j, y in across}))
    require(not (rest and is_witness), "the witness has a Schmidt rank above two")
    return psi


def acted(h: Matrix, psi: Matrix, copy: int) -> Matrix:
    columns: dict[tuple, list] = {}
    for (row, column), entry in h.items():
        columns.setdefault(column, []).append((row, entry))
    return total(
        (((*a[:copy], i, *a[copy + 1 :]), (*b[:copy], j, *b[copy + 1 :])), entry * amplitude)
        for (a, b), amplitude in psi.items()
        for (i, j), entry in columns.get((a[copy], b[copy]), ())
    )


def values(psi: Matrix, operators: list[Matrix], copies: int) -> dict[tuple[int, ...], Fraction]:
    """⟨ψ|H₁ ⊗ H₂ ⊗ …|ψ⟩, for each choice of one of the operators in each copy."""
    kets: dict[tuple[int, ...], Matrix] = {(): psi}
    for copy in range(copies):
        kets = {(*choice, k): acted(h, ket, copy) for choice, ket in kets.items() for k, h in enumerate(operators)}
    overlaps = {choice: [psi[i].conj() * z for i, z in ket.items() if i in psi] for choice, ket in kets.items()}
    return {choice: Fraction(sum(term.re for term in terms)) for choice, terms in overlaps.items()}
