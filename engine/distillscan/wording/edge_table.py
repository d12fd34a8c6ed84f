"""The table of what is proved along a line of states, and what is open."""

import decimal
import math
from collections.abc import Sequence

from ..display import Table
from ..model.certificates import ALL_COPIES
from .claims import Interval, LineClaims

FEWEST_DECIMALS = 6
RESOLVED_DIGITS = 4  # of a short range
NOTHING = "-"
_EXACT = decimal.Context(prec=700)  # more digits than any double has before and after its point


def _decimals(span: Interval) -> int:
    low, high = span
    return max(FEWEST_DECIMALS, RESOLVED_DIGITS - math.floor(math.log10(high - low)))


def rounded_inwards(interval: Interval, span: Interval) -> Interval:
    """The ends of the whole span stay as they were typed, and an interval that would vanish stays in full."""
    step = decimal.Decimal(10) ** -_decimals(span)

    def rounded(value: float, rounding: str) -> float:
        if value in span:
            return value
        return float(decimal.Decimal(value).quantize(step, rounding, _EXACT)) + 0.0  # the sum turns −0 into 0

    low = rounded(interval[0], decimal.ROUND_CEILING)
    high = rounded(interval[1], decimal.ROUND_FLOOR)
    return (low, high) if low < high else interval


def _gaps(covered: Sequence[Interval], span: Interval) -> list[Interval]:
    gaps = []
    reached, end = span
    for low, high in [*sorted(covered), (end, end)]:
        if low > reached:
            gaps.append((reached, low))
        reached = max(reached, high)
    return gaps


def _in_words(intervals: Sequence[Interval]) -> list[str]:
    return [" to ".join(repr(end).removesuffix(".0") for end in interval) for interval in intervals]


def _cell(intervals: Sequence[Interval], value: float, span: Interval) -> list[str]:
    """A single proved value is named, in full, unless an interval comes within a printed digit of it."""
    parts = _in_words([rounded_inwards(interval, span) for interval in intervals])
    near = 10.0 ** -_decimals(span)
    if math.isfinite(value) and not any(low - near <= value <= high + near for low, high in intervals):
        parts.append(f"at {value!r}")
    return parts


def _row(line: LineClaims) -> list[str]:
    distillable = _cell(line.distillable, line.distillable_at, line.span)
    if line.at_all_tried and not distillable:
        distillable = ["at each value tried"]
    undistillable = _cell(line.undistillable, line.undistillable_at, line.span)
    if line.is_ppt_up_to_rounding and line.undistillable:
        undistillable[-1] += " (where PPT, up to rounding)"
    covered = [*line.distillable, *line.undistillable, *line.unphysical]
    if covered:
        left_open = _in_words(_gaps([rounded_inwards(interval, line.span) for interval in covered], line.span))
    else:
        left_open = ["all other values" if distillable or undistillable else "all values"]
    copies = "any" if line.copies == ALL_COPIES else str(line.copies)
    return [copies, *(", ".join(parts) or NOTHING for parts in (distillable, undistillable, left_open))]


def proved_table(heading: str, lines: Sequence[tuple[str, LineClaims]]) -> Table:
    """Each row has a label under the heading. Where a range leaves the states, a last column says so."""
    header = [heading, "copies", "distillable", "undistillable", "open"]
    rows = [[label, *_row(line)] for label, line in lines]
    if any(line.unphysical for _, line in lines):
        header.append("no state")
        for row, (_, line) in zip(rows, lines, strict=True):
            row.append(", ".join(_cell(line.unphysical, math.nan, line.span)) or NOTHING)
    return header, rows
