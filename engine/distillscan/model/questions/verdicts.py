"""Can so many copies of each state be distilled?"""

from functools import partial

import numpy as np

from ..records import by_copies, combine_n_copy, copies_field, reported_hits, reported_verdicts, reported_x
from .question import Column, Question, if_unknown

MARGIN = "best signed X_1212 found"
_of_copies = partial(Column, per_copy=True, is_variable=True, is_sealed=True)


def _x(records: np.ndarray, copies: int) -> np.ndarray:
    return reported_x(records[copies_field(copies)])


def _hits(records: np.ndarray, copies: int) -> np.ndarray:
    return reported_hits(records[copies_field(copies)])


def _of_spectrum(name: str, description: str) -> Column:
    return Column(name, name, description, is_variable=True, merge=if_unknown(name))


class Verdicts(Question):
    name = "verdicts"
    table = "search"
    keys = (
        *("copies", "starts", "seed", "keep", "cut", "restrict", "pair", "method", "skip_ppt", "memory"),
        *("prove", "prove_up_to", "stop_at_proof", "thorough"),
    )
    is_main = True
    columns = (
        _of_copies("verdict", "verdict", "what is proved about this many copies", "i1", stored=reported_verdicts),
        _of_copies("", "x", "X_1212 of the stored planes where distillable, else 0", stored=_x),
        _of_copies("margin", "margin", MARGIN),
        _of_copies("starts", "starts", "random starts climbed", "i8"),
        _of_copies("hits", "hits", "starts that reached the best margin", "i8", stored=_hits),
        _of_spectrum("min_pt_eigenvalue", "smallest eigenvalue of one copy's partial transpose"),
        _of_spectrum("negativity", "sum of the negative eigenvalues of one copy's partial transpose, in magnitude"),
    )

    def merge(self, known: np.ndarray, fresh: np.ndarray) -> None:
        super().merge(known, fresh)
        for known_n_copy, fresh_n_copy in zip(by_copies(known), by_copies(fresh), strict=True):
            combine_n_copy(known_n_copy, fresh_n_copy)


VERDICTS = Verdicts()
