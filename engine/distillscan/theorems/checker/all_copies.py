from fractions import Fraction

from .all_copies_core import proved_alpha
from .arithmetic import CHECKS, Json, Matrix
from .certificates import rest_is_separable
from .werner import without_werner_terms

ALPHAS: dict[int, tuple[Json, Fraction]] = {}  # each core is checked once


def all_copies_holds(h: Matrix, certificate: Json, dims: list[int], spare: Fraction, proof: Json) -> bool:
    """1/α − Φ is the partial transpose of a Werner state that never distils, nor do sums of such behind filters."""
    core = proof["cores_for_all_copies"][certificate["core"]]
    rest = without_werner_terms(h, certificate["terms"], dims, len(core["inner_weight"]), 1 / Fraction(core["alpha"]))
    if not rest_is_separable(rest, certificate, dims, spare):
        return False
    if id(core) not in ALPHAS:
        ALPHAS[id(core)] = core, proved_alpha(core)
    return 0 < Fraction(core["alpha"]) <= ALPHAS[id(core)][1]


CHECKS["all copies"] = "all", all_copies_holds
