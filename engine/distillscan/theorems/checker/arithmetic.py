import itertools
import math
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

Json = Any
TINY = Fraction(1, 2**80)


class Refusal(Exception):
    """What fails."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Refusal(failure)


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Complex:
    def __init__(self, re: Any = 0, im: Any = 0) -> None:
        self.re, self.im = re, im  # whole numbers or fractions

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.re + other.re, self.im + other.im)

    def __mul__(self, other: Any) -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.re * other, self.im * other)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def conj(self) -> "Complex":
        return Complex(self.re, -self.im)


Matrix = dict[Any, Complex]  # by (row, column), and a vector by its row; a row is a tuple of levels


def total(terms: Iterable[tuple[Any, Complex]]) -> Matrix:
    """Add up the terms that have the same place, and leave out zeros."""
    sums: Matrix = {}
    for place, term in terms:
        known = sums.get(place)
        sums[place] = known + term if known else term
    return {place: entry for place, entry in sums.items() if entry.re or entry.im}


def combine(*terms: tuple[Any, Matrix]) -> Matrix:
    """Σ factor · matrix."""
    return total((place, entry * factor) for factor, matrix in terms for place, entry in matrix.items())


def product(x: Matrix, y: Matrix) -> Matrix:
    rows: dict[Any, list] = {}
    for (j, k), entry in y.items():
        rows.setdefault(j, []).append((k, entry))
    return total(((i, k), left * right) for (i, j), left in x.items() for k, right in rows.get(j, ()))


def dagger(x: Matrix) -> Matrix:
    return {(j, i): entry.conj() for (i, j), entry in x.items()}


def kron(x: Matrix, y: Matrix) -> Matrix:
    return {(i + k, j + m): left * right for (i, j), left in x.items() for (k, m), right in y.items()}


def transposed(x: Matrix) -> Matrix:
    """Γ, the transpose on the second party."""
    return {((a, d), (c, b)): entry for ((a, b), (c, d)), entry in x.items()}


def identity(*dims: int) -> Matrix:
    return {(row, row): Complex(1) for row in itertools.product(*map(range, dims))}


def norm(x: Matrix) -> Fraction:
    """The Frobenius norm, rounded up."""
    return Fraction(math.isqrt(math.ceil(sum(z.re**2 + z.im**2 for z in x.values()) * 4**120)) + 1, 2**120)


def without_squares(x: Matrix, grid: int) -> Matrix:
    """What Cholesky's method leaves of x. It takes away only positive terms, rounded to 1/grid unless that is 0."""
    for pivot in sorted({row for row, _ in x}):
        weight = x.get((pivot, pivot), Complex()).re
        if weight > 0:
            column = {(i, ()): z * (1 / Fraction(weight)) for (i, j), z in x.items() if j == pivot and i >= pivot}
            if grid:
                weight = Fraction(round(weight * grid), grid)
                column = {i: Complex(round(z.re * grid), round(z.im * grid)) for i, z in column.items()}
            x = total([*x.items(), *combine((-Fraction(weight) / (grid**2 or 1), gram(column))).items()])
    return x


def gram(x: Matrix) -> Matrix:
    return product(x, dagger(x))


def is_positive(x: Matrix) -> bool:
    """Rounded terms do if they leave less than a spare TINY. On the edge of the positive matrices, exact ones must."""
    rows = {(row, row): Complex(1) for place in x for row in place}
    left = norm(without_squares(combine((1, x), (-TINY, rows)), 2**110))
    return left < TINY or (left < TINY * 2**40 and not without_squares(x, 0))


def numbers(array: Json) -> list[Complex]:
    """The whole numbers of a stored array. Its entries are these over its scale."""
    require(type(array["scale"]) is int and array["scale"] > 0, "a scale is not a positive whole number")
    return [Complex(re, im) for re, im in zip(array["re"], array.get("im") or [0] * len(array["re"]), strict=True)]


def matrix_of(array: Json, rows: Sequence[int], columns: Sequence[int] = ()) -> Matrix:
    """A stored array, whose rows and columns have these dims. Without columns, it lists vectors, which become them."""
    places = list(itertools.product(*map(range, rows)))
    others = list(itertools.product(*map(range, columns or [len(array["re"]) // len(places)])))
    order = itertools.product(places, others) if columns else ((i, j) for j in others for i in places)
    return combine((Fraction(1, array["scale"]), dict(zip(order, numbers(array), strict=True))))


def hermitian_of(data: Json) -> Matrix:
    """A matrix of fractions on two parties."""
    rows = list(itertools.product(*map(range, data["dims"])))
    entries = [zip(rows, re, im, strict=True) for re, im in zip(data["re"], data["im"], strict=True)]
    lines = zip(rows, entries, strict=True)
    x = total(((i, j), Complex(Fraction(re), Fraction(im))) for i, line in lines for j, re, im in line)
    require(len(data["dims"]) == 2 and not combine((1, x), (-1, dagger(x))), "a matrix is not Hermitian on two parties")
    return x


def trace(x: Matrix) -> Fraction:
    return Fraction(sum(entry.re for (i, j), entry in x.items() if i == j))


CHECKS: dict[str, Any] = {}  # each part below enters what it can check, by its name in the proof
