import itertools
import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from .arithmetic import (
    CHECKS,
    Json,
    Matrix,
    combine,
    hermitian_of,
    identity,
    is_positive,
    norm,
    progress,
    require,
    trace,
    transposed,
)
from .certificates import require_certificate
from .witnesses import values, vector_of

CLAIMS = {
    "ppt": "the partial transpose is positive",
    "npt": "the partial transpose is not positive",
    "unphysical": "there is no state",
    "distillable": "n = {} copies can be distilled",
    "undistillable": "n <= {} copies cannot be distilled",
}
CONVEX_SETS = {"werner": "werner", "all copies": "all", "squares": "core", "core": "core"}  # the others: the lemma's


def require_negative(
    region: Json, matrices: list[Matrix], corners: list, dims: list[int], delta: Fraction, proof: Json
) -> None:
    """In the hull, a vector's value is a mean of its values with one corner in each copy, in all their orders."""
    vector, n = proof["vectors"][region["vector"]], region["copies"]
    require(vector["copies"] == n and (n == 1 or region["claim"] == "distillable"), "a vector is for other copies")
    psi = vector_of(vector, dims, is_witness=region["claim"] == "distillable")
    of_choices = values(psi, matrices if region["claim"] == "unphysical" else list(map(transposed, matrices)), n)
    size = max(norm(rho) for _, rho in corners)
    error = norm(psi) ** 2 * ((size + delta) ** n - size**n)
    for chosen in itertools.combinations_with_replacement([weights for weights, _ in corners], n):
        terms = itertools.product(itertools.permutations(chosen), of_choices.items())
        mean = sum(
            value * math.prod(w[k] for w, k in zip(order, choice, strict=True)) for order, (choice, value) in terms
        )
        require(mean < -error * math.factorial(n), "a polynomial is not negative on its region")


def require_convex(region: Json, dims: list[int], proof: Json) -> None:
    """One copy fails on a convex set. For more, the corners must lie in one set that is known to be convex."""
    certificates = [proof["certificates"][number] for number in region["certificates"]]
    entangled = {corner: c for corner, c in enumerate(certificates) if c["form"] != "werner" or c["terms"]}
    n = region["copies"]
    require(n == "all" or (type(n) is int and n > 0), "a region is for no number of copies")
    require(
        all(c["copies"] in ("all", n) or (n != "all" and c["copies"] > n) for c in entangled.values()), "too few copies"
    )
    sets = {CONVEX_SETS.get(c["form"], "lemma") for c in entangled.values()}
    require(n == 1 or len(sets) < 2, "a region mixes certificates whose mixtures are not proved")
    with_cores = [corner for corner in entangled if n != 1 and sets == {"core"}]
    for i, j in itertools.combinations(with_cores, 2):
        CHECKS["cross term"](entangled[i], entangled[j], region["cross_terms"].get(f"{i},{j}"), dims, proof)


def statements_on_regions(proof: Json, delta: Fraction) -> Iterator[str]:
    dims = proof["family"]["matrices"][0]["dims"]
    require(all(matrix["dims"] == dims for matrix in proof["family"]["matrices"]), "the family's dims differ")
    matrices = list(map(hermitian_of, proof["family"]["matrices"]))
    checked = set()
    for done, region in enumerate(proof["regions"]):
        progress(f"checking region {done + 1} of {len(proof['regions'])}")
        corners = []
        for vertex in region["vertices"]:
            weights = [Fraction(1), *map(Fraction, vertex)]
            scale = sum(weight * trace(matrix) for weight, matrix in zip(weights, matrices, strict=True))
            require(scale > 0, "a matrix of the family has no positive trace")
            weights = [weight / scale for weight in weights]
            corners.append((weights, combine(*zip(weights, matrices, strict=True))))
        if region["claim"] == "ppt":
            lowered = (combine((1, transposed(rho)), (-delta, identity(*dims))) for _, rho in corners)
            require(all(map(is_positive, lowered)), "a region is not PPT")
        elif region["claim"] == "undistillable":
            require_convex(region, dims, proof)
            for number, (weights, rho) in zip(region["certificates"], corners, strict=True):
                if (number, *weights) not in checked:
                    require_certificate(rho, delta, dims, proof["certificates"][number], proof)
                    checked.add((number, *weights))
        else:
            require_negative(region, matrices, corners, dims, delta, proof)
    require(proof["regions"], "the file claims nothing")
    yield f'For "family" in {proof["family"]["names"]!a}, on {dims[0]} x {dims[1]} levels, scaled to trace 1,'
    yield f"and for every state within {delta} of it in the Frobenius norm:"
    claims = [CLAIMS[region["claim"]].format(region["copies"]) for region in proof["regions"]]
    for claim, count in Counter(claims).items():
        wording = claim.replace("n <= all copies cannot", "no number of copies can")
        yield f'- {wording} on {count} of the "regions", each the convex hull of its "vertices".'


CHECKS["regions"] = statements_on_regions
