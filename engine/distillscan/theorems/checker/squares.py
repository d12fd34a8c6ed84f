import functools
import itertools
from collections.abc import Iterator
from fractions import Fraction
from operator import itemgetter
from typing import Any

from .arithmetic import (
    CHECKS,
    Complex,
    Json,
    Matrix,
    combine,
    dagger,
    gram,
    identity,
    kron,
    matrix_of,
    norm,
    numbers,
    progress,
    require,
    total,
)
from .certificates import require_norm_below, rest_is_separable

# For a unit ψ of Schmidt rank two, P projects on its plane in A, and σ is its state on B. The moments are the entries
# of X = P ⊗ ψψ† and Z = P ⊗ P ⊗ σ; their squares add up to 6 or less. A text is the entry [ijb, IJB] of a matrix,
# summed over k. CONES are positive tables of such; SYMMETRISED ones are summed over both orders of ij, and of IJ.
CONES = [
    [["1 X ijbIJB"]],
    [["3 Z ijbIJB, -2 X ijbIJB"]],
    [["1 Z IJbijB, -1 X IJbijB"]],
    [["1 Z IJbijB, 2 X IJbijB"]],
    [["1 X JibjIB", "1 X JibIjB"], ["1 X iJbjIB", "1 Z JibIjB"]],
    [["3 Z iJbIjB, -2 X JibjIB, -2 Z JibIjB, 1 X JibIjB, 1 X iJbjIB"]],
]
SYMMETRISED = (1, 3)
RELATIONS = [  # these are zero
    "1 Z ijbIJB, -1 Z jibJIB",
    "1 X ijbIJB, -1 X jibIJB, -1 X ijbJIB, 1 X jibJIB, -1 Z ijbIJB, 1 Z jibIJB",
    *("2 Z jkbkJB, -1 Z kjbkJB", "2 X jkbkJB, -1 X kjbkJB", "2 X kjbJkB, -1 X kjbkJB", "2 X jkbJkB, -1 Z kjbkJB"),
]
FLOORS: dict[int, tuple[Json, Fraction]] = {}  # each core is checked once


@functools.cache
def terms_of(text: str) -> list[tuple[int, str, Any, bool]]:
    terms = map(str.split, text.split(","))
    return [(int(factor), name, itemgetter(*map("ijbIJBk".index, word)), "k" in word) for factor, name, word in terms]


def moments(text: str, indices: tuple, weight: Complex, levels_a: int) -> Iterator[tuple[tuple, Complex]]:
    """For the entry with these six indices."""
    for factor, name, pick, has_k in terms_of(text):
        for k in range(levels_a if has_k else 1):
            yield (name, *pick((*indices, k))), weight * factor


def stored_sum(squares: Json, levels: list[int]) -> Matrix:
    """Σ tr(GG† · cone) + Σ y · relation, which is not negative, by its coefficients; times G's scale squared."""
    rows = list(itertools.product(range(levels[0]), *map(range, levels)))
    entries = iter(numbers(squares["factors"]))
    terms: list = []
    for cone, places, columns in squares["blocks"]:
        factor = total(((divmod(place, len(rows)), c), next(entries)) for place in places for c in range(columns))
        for ((down, row), (across, column)), weight in gram(factor).items():
            orders = [
                [(i, j, b), (j, i, b)][: 1 + (cone % len(CONES) in SYMMETRISED)]
                for i, j, b in (rows[row], rows[column])
            ]
            for left, right in itertools.product(*orders):
                terms += moments(CONES[cone][down][across], left + right, weight, levels[0])
    for (relation, row, column), y in zip(squares["relations"], numbers(squares["multipliers"]), strict=True):
        terms += moments(RELATIONS[relation], rows[row] + rows[column], y, levels[0])
    function = total(terms)
    for step in squares["permutations"]:  # each turns one ψ into another
        require(
            all([sorted(side) for side in sides] == [list(range(d)) for d in levels] for sides in step),
            "no permutation",
        )
        function = total(
            ((name, p[i], p[j], q[b], p[k], p[m], q[c]), weight)
            for p, q in step
            for (name, i, j, b, k, m, c), weight in function.items()
        )
    return function


def floor_of(k: Matrix, squares: Json, dims: list[int]) -> Fraction:
    """⟨ψ|K|ψ⟩ ≥ t − √6‖r‖, where r is what the stored sum leaves of ⟨ψ|K|ψ⟩ − t. K is on one copy, or on two."""
    progress("checking a sum of squares")
    copies = squares["copies"]
    sides = (1, 0) if squares["exchanged"] else (0, 1)
    levels = [dims[side] ** copies for side in sides]
    t, scale = Fraction(squares["floor"]), squares["factors"]["scale"] ** 2
    terms = list(combine((-1, stored_sum(squares, levels))).items())
    for place, entry in combine((Fraction(scale, 2), k), (-t * scale / 2, identity(*dims * copies))).items():
        j, b, m, c = (
            sum(row[s + 2 * n] * dims[s] ** (copies - 1 - n) for n in range(copies)) for row in place for s in sides
        )
        terms += moments("1 X kjbkJB", (0, j, b, 0, m, c), entry, levels[0])  # which is 2ψψ†
    return t - Fraction("2.449489743") * norm(total(terms)) / scale


def core_of(certificate: Json, dims: list[int], proof: Json, power: int = 2) -> tuple[Matrix, Fraction, Fraction]:
    """K; a bound κ on its norm; and a reserve r, such that K − r·1 holds for this many copies."""
    core = proof["cores"][certificate["core"]]
    k, kappa, reserve = (
        matrix_of(core["operator"], dims, dims),
        Fraction(core["norm"]),
        Fraction(certificate["reserve"]),
    )
    if id(core) not in FLOORS:
        require_norm_below(k, kappa, dims)
        has_positive_diagonal = all(k.get(place, Complex()).re > 0 for place in identity(*dims))  # or −K would pass
        require(has_positive_diagonal and not combine((1, k), (-1, dagger(k))), "a core is not Hermitian and positive")
        FLOORS[id(core)] = core, floor_of(k if power == 1 else kron(k, k), core["squares"], dims)
    needed = reserve if power == 1 else reserve * (2 * kappa + reserve)
    require(
        core["squares"]["copies"] == power and 0 < needed < FLOORS[id(core)][1] and reserve > 0,
        "a sum of squares fails",
    )
    return k, kappa, reserve


def squares_hold(h: Matrix, certificate: Json, dims: list[int], spare: Fraction, proof: Json) -> bool:
    k, _, reserve = core_of(certificate, dims, proof, CHECKS[certificate["form"]][0])
    if certificate["form"] != "core":
        return reserve - norm(combine((1, h), (-1, k))) > spare
    weight = Fraction(certificate["weight"])  # a core with something separable added is a core
    return weight >= 0 and rest_is_separable(combine((1, h), (-weight, k)), certificate, dims, spare - weight * reserve)


def require_cross_term(first: Json, second: Json, squares: Json, dims: list[int], proof: Json) -> None:
    """The two certificates' cores may be mixed, since W₁ ⊗ W₂ + W₂ ⊗ W₁ is positive on Schmidt rank two as well."""
    require(first["filters"] == second["filters"], "two cores are not in one frame")
    (k1, norm1, r1), (k2, norm2, r2) = core_of(first, dims, proof), core_of(second, dims, proof)
    if combine((1, k1), (-1, k2)):
        require(squares and squares["copies"] == 2, "two cores lack their cross term")
        mean = combine((Fraction(1, 2), kron(k1, k2)), (Fraction(1, 2), kron(k2, k1)))
        require(floor_of(mean, squares, dims) > r1 * norm2 + r2 * norm1, "the cross term of two cores does not hold")


CHECKS.update({"squares for one copy": (1, squares_hold), "squares": (2, squares_hold), "core": (2, squares_hold)})
CHECKS["cross term"] = require_cross_term
