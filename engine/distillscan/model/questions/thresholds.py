"""Where along a line of states does each verdict end? A grid point stands for a line."""

from functools import partial
from typing import Any

import numpy as np

from ...errors import InputError
from .proofs import BEST
from .question import Column, Question
from .verdicts import MARGIN

THRESHOLD = "value of the varied parameter at the edge of proved distillability"
UNDISTILLABLE_AT = "value nearest to the threshold that is proved undistillable"
FOR_ALL_AT = "value nearest to the threshold that is proved undistillable for every number of copies"
FOR_ALL_KEY = "key of the certificate for all copies, or 0"
INTERVALS = "key of the proofs for whole intervals of an affine line, or 0"
SIDE = "+1 if the values above the threshold distil, -1 if those below do, 0 without a threshold"
CROSSINGS = "edges of distillability seen in the range; the threshold is the lowest"
PPT_SIDE = "+1 if the values above ppt_at are PPT, -1 if those below are; without an edge, +1 if all are"
STATES = "key of the states that the function gave at the reported values, or 0"

_of_line = partial(Column, is_sealed=True)
_of_copies = partial(_of_line, per_copy=True)


class Thresholds(Question):
    name = "thresholds"
    setting = "vary"
    table = "threshold"
    keys = None
    is_main = True
    why_proofs_stay = "a threshold scan keeps the proof of each value"
    columns = (
        _of_copies("threshold", "threshold", THRESHOLD, is_variable=True),
        _of_copies("undistillable_at", "undistillable_at", UNDISTILLABLE_AT, is_variable=True),
        _of_copies("side", "side", SIDE, "i1", is_variable=True),
        _of_copies("crossings", "crossings", CROSSINGS, "i8", is_variable=True),
        _of_copies("verdict", "verdict", "the strongest verdict of the search anywhere on the line", "i1"),
        _of_copies("margin", "margin", MARGIN),
        _of_copies("certificate", "certificate/best", BEST, "i8", is_key=True),
        Column("starts", "", "at the threshold", "i8", per_copy=True),
        Column("hits", "", "at the threshold", "i8", per_copy=True),
        _of_line("ppt_at", "ppt_at", "last PPT value beside NPT ones", is_variable=True),
        _of_line("ppt_side", "ppt_side", PPT_SIDE, "i1"),
        _of_line("states", "certificate/states", STATES, "i8", is_key=True),
        Column("undistillable_for_all_at", "undistillable_for_all_at", FOR_ALL_AT, is_variable=True, since=4),
        Column("all_copies_certificate", "certificate/all_copies", FOR_ALL_KEY, "i8", is_key=True, since=4),
        Column("intervals", "certificate/intervals", INTERVALS, "i8", is_key=True, since=4),
    )

    def parse(self, table: dict[str, Any], is_alone: bool) -> dict[str, Any]:
        ends = next(iter(table.values()), None)
        if len(table) != 1 or not isinstance(ends, list | tuple) or len(ends) != 2:
            raise InputError("[threshold] names one parameter and the two ends of its range, as in b = [0.16, 0.2]")
        return {"vary": (*table, *ends)}

    def merge(self, known: np.ndarray, fresh: np.ndarray) -> None:
        """A line is always traced whole."""
        known[...] = fresh


THRESHOLDS = Thresholds()
