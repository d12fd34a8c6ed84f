"""For how many copies does a certificate prove that a state cannot be distilled?"""

from functools import partial
from typing import Any

import numpy as np

from ..certificates import ALL_COPIES, reported_up_to
from .question import Column, Question

BEST = "key of the point's certificate, or 0"
WEAK = "key of a certificate for more copies that does not cover the state's uncertainty, or 0"
UP_TO = "most copies proved undistillable by a certificate"
FOR_ALL = "1 where a certificate proves that no number of copies can be distilled, else 0"


def _if_more_copies(known: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    more_copies = fresh["undistillable_up_to"] - known["undistillable_up_to"]
    gains_weak_certificate = (known["weak_certificate"] == 0) & (fresh["weak_certificate"] != 0)
    return (more_copies > 0) | ((more_copies == 0) & gains_weak_certificate)


def _up_to(records: np.ndarray, _: int) -> np.ndarray:
    return reported_up_to(records["undistillable_up_to"])


def _for_all(records: np.ndarray, _: int) -> np.ndarray:
    return records["undistillable_up_to"] >= ALL_COPIES


def _restore_for_all(records: np.ndarray, flags: np.ndarray) -> None:
    records["undistillable_up_to"][flags != 0] = ALL_COPIES


_column = partial(Column, dtype="i8", is_sealed=True, merge=_if_more_copies)
_flag = partial(Column, dtype="i1", is_variable=True, is_flag=True, since=4)


class Proofs(Question):
    name = "proofs"
    setting = "prove"
    columns = (
        _column("undistillable_up_to", "undistillable_up_to", UP_TO, is_variable=True, stored=_up_to),
        _flag("", "undistillable_for_all", FOR_ALL, stored=_for_all, restore=_restore_for_all),
        _column("certificate", "certificate/best", BEST, is_key=True),
        _column("weak_certificate", "certificate/weak", WEAK, is_key=True),
    )

    def may_extend(self, old: Any, new: Any) -> bool:
        return bool(new >= old)


PROOFS = Proofs()
