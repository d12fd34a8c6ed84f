"""Where in a box of parameters is each verdict proved? A grid point stands for a box."""

from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from ...names import respelt
from ..records import Verdict
from .question import Column, Question

TOLERANCE = "tolerance"
PROVED_VERDICTS = (Verdict.UNPHYSICAL, Verdict.PPT, Verdict.UNDISTILLABLE, Verdict.DISTILLABLE)
SHARES = {verdict: f"share_{verdict.word}" for verdict in (*PROVED_VERDICTS, Verdict.UNDECIDED)}  # their datasets
SHARE_FOR_ALL = "share_for_all"
KEY = "certificate/regions"
PROGRESS = "pending, or undecided once the box is finished: it has no single verdict"

_share = partial(Column, is_variable=True, is_sealed=True)


def _description(verdict: Verdict) -> str:
    if verdict == Verdict.UNDECIDED:
        return "share of the box where nothing is proved"
    return f"share of the box that is proved {verdict.word}"


def split_tolerance(table: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A [regions] table's ranges, and its tolerance if it has one. A parameter of that name has two ends."""
    ranges = {}
    setting: dict[str, Any] = {}
    for name, value in table.items():
        is_range = isinstance(value, list | tuple) and len(value) == 2
        if is_range or respelt(name, [TOLERANCE]) != TOLERANCE:
            ranges[name] = value
        elif setting:
            raise InputError(f"{TOLERANCE} is given twice; keep one of the two")
        else:
            setting[TOLERANCE] = value
    return ranges, setting


class RegionsQuestion(Question):
    name = "regions"
    setting = "ranges"
    table = "regions"
    keys = None
    is_main = True
    is_extensible = False
    why_proofs_stay = "regions are read from their proofs"
    columns = (
        Column("verdict", "verdict", PROGRESS, "i1", per_copy=True, is_sealed=True),
        *(_share(name, name, _description(verdict), per_copy=True) for verdict, name in SHARES.items()),
        _share(SHARE_FOR_ALL, SHARE_FOR_ALL, "share of the box that is proved NPT and undistillable for all copies"),
        Column("regions", KEY, "key of the affine family and the proofs of its regions", "i8", is_key=True),
    )

    def parse(self, table: dict[str, Any], is_alone: bool) -> dict[str, Any]:
        ranges, setting = split_tolerance(table)
        return {"ranges": ranges} | setting

    def merge(self, known: np.ndarray, fresh: np.ndarray) -> None:
        """A box is always mapped whole."""
        known[...] = fresh


REGIONS = RegionsQuestion()
