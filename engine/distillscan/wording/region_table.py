"""The shares of a box's regions as a table, and the closing words on them."""

import decimal
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.records import Verdict
from ..model.scope import Scope
from ..quantities import rounded_down
from ..states.affine import Ranges
from .phrases import UNKNOWN_ERROR, Spelling, copies_in_words, joined, paragraph

PLACES = 3  # of a percentage
MOST_PLACES = 9  # to show that a proved share is not zero
MEASURES = ("length", "area", "volume")


class RegionClaims(NamedTuple):
    """Of one box, as the referee accepts them. The arrays are over the copies."""

    shares: dict[Verdict, np.ndarray]
    exactly: np.ndarray
    share_for_all: float
    delta: float
    ppt_scope: Scope
    error_is_unknown: bool

    @property
    def ppt_is_up_to_rounding(self) -> bool:
        return bool(self.shares[Verdict.PPT].any() and self.ppt_scope != Scope.EVERY_MATRIX)


def _percent(share: float, places: int, direction: str) -> str:
    percent = 100 * decimal.Decimal(repr(float(np.clip(share, 0, 1))))
    if not percent:
        return "0"
    return f"{percent.quantize(decimal.Decimal(10) ** -places, direction):f}%"


def at_least(share: float) -> str:
    places = PLACES
    while share < 10.0 ** -(places + 2) and places < MOST_PLACES:
        places += 1
    return _percent(share, places, decimal.ROUND_FLOOR)


def at_most(share: float) -> str:
    return _percent(share, PLACES, decimal.ROUND_CEILING)


def box_in_words(ranges: Ranges) -> str:
    return joined([f"{name} from {low:.10g} to {high:.10g}" for name, low, high in ranges])


def heading(ranges: Ranges) -> str:
    measure = MEASURES[min(len(ranges), len(MEASURES)) - 1]
    return f"Shares of the {measure} with {box_in_words(ranges)}"


def share_table(boxes: Sequence[RegionClaims]) -> tuple[list[str], list[list[list[object]]]]:
    """The header, and each box's rows. Columns that only some families need are left out where all are zero."""
    verdicts = [Verdict.PPT, Verdict.UNDISTILLABLE, Verdict.DISTILLABLE]
    if any(claims.shares[Verdict.UNPHYSICAL].any() for claims in boxes):
        verdicts.insert(0, Verdict.UNPHYSICAL)
    has_exactly = any(claims.exactly[1:].any() for claims in boxes)
    has_for_all = any(claims.share_for_all for claims in boxes)

    def row(claims: RegionClaims, index: int) -> list[object]:
        cells: list[object] = [index + 1, *(at_least(claims.shares[verdict][index]) for verdict in verdicts)]
        cells.append(at_most(claims.shares[Verdict.UNDECIDED][index]))
        if has_exactly:
            cells.append(at_least(claims.exactly[index]))
        if has_for_all:
            cells.append(at_least(claims.share_for_all))
        return cells

    header = ["copies", *(verdict.word for verdict in verdicts), Verdict.UNDECIDED.word]
    if has_exactly:
        header.append("needs exactly n")
    if has_for_all:
        header.append("NPT and never distillable")
    return header, [[row(claims, index) for index in range(len(claims.exactly))] for claims in boxes]


def _brackets(claims: RegionClaims) -> str:
    lower = claims.shares[Verdict.DISTILLABLE]
    upper = lower + claims.shares[Verdict.UNDECIDED]
    brackets = [
        f"between {at_least(low)} and {at_most(high)} for {copies_in_words(n)}"
        for n, (low, high) in enumerate(zip(lower, upper, strict=True), start=1)
    ]
    return f"The distillable share lies {joined(brackets)}"


def _scope(boxes: Sequence[RegionClaims]) -> list[str]:
    """What the claims are about. The δ that is named holds for every box."""
    delta = min(claims.delta for claims in boxes)
    within = f"every state within δ = {rounded_down(delta, 2)} of it"
    if any(claims.error_is_unknown for claims in boxes):
        sentences = [f"The verdicts are for the affine family of the repaired matrices, and {within}", UNKNOWN_ERROR]
    else:
        sentences = [f"Proved: each verdict, at every point of its region, for the stored affine family and {within}"]
    if any(claims.ppt_is_up_to_rounding for claims in boxes):
        sentences.append("The exception is ppt, which holds only up to rounding")
    sentences.append("Proved shares are rounded down, and undecided ones up")
    return sentences


def of_regions(boxes: Sequence[RegionClaims], spelling: Spelling) -> str:
    """The closing words under the table of these boxes."""
    lines = []
    if len(boxes) == 1:
        lines.append(paragraph([_brackets(boxes[0])]))
    advice = spelling.state_precision if any(claims.error_is_unknown for claims in boxes) else ""
    lines.append(paragraph(_scope(boxes), advice))
    return "\n".join(lines)
