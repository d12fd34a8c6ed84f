"""For how many copies does a certificate prove that a state cannot be distilled?"""

from functools import partial
from typing import Any

import numpy as np

from .question import Column, Question

BEST = "key of the point's certificate, or 0"
WEAK = "key of a certificate for more copies that does not cover the state's uncertainty, or 0"
UP_TO = "most copies proved undistillable by a certificate"


def _if_more_copies(known: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    more_copies = fresh["undistillable_up_to"] - known["undistillable_up_to"]
    gains_weak_certificate = (known["weak_certificate"] == 0) & (fresh["weak_certificate"] != 0)
    return (more_copies > 0) | ((more_copies == 0) & gains_weak_certificate)


_column = partial(Column, dtype="i8", is_sealed=True, merge=_if_more_copies)


class Proofs(Question):
    name = "proofs"
    setting = "prove"
    columns = (
        _column("undistillable_up_to", "undistillable_up_to", UP_TO, is_variable=True),
        _column("certificate", "certificate/best", BEST, is_key=True),
        _column("weak_certificate", "certificate/weak", WEAK, is_key=True),
    )

    def may_extend(self, old: Any, new: Any) -> bool:
        return bool(new >= old)


PROOFS = Proofs()
