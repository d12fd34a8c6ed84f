"""What is known about one line of states: where along it each verdict ends."""

import functools

import numpy as np

from .records import copies_field, record_type

RESOLUTION = 1e-7  # of a range; absolute for a range longer than 1
ONE_COPY_RESOLUTION = 2e-6  # of certificates
MORE_COPIES_RESOLUTION = 1.5e-5
USUAL_RANGE = 0.04  # for a shorter range, those two are less in proportion
AS_GIVEN = 1e-13  # the PPT edge is that of the matrices as given, up to their rounding
MEETING = 4  # two edges meet if they are within so many steps of the search for them

# For each copy number, beside the witness at `threshold`.
LEVEL_FIELDS = {
    "threshold": "<f8",
    "side": "<i8",  # +1 if the values above the threshold distil, −1 if those below do, 0 without a threshold
    "crossings": "<i8",  # how many were seen; the threshold is the lowest
    "undistillable_at": "<f8",
    "certificate": "<i8",  # the key of its attachment
}
LINE_FIELDS = {
    "ppt_at": "<f8",
    "ppt_side": "<i8",  # likewise; without an edge, +1 if all states are PPT
    "states": "<i8",  # for a user's function: the key of an attachment with its states at the reported values
}


@functools.cache
def edge_type(dims: tuple[int, int], copies: int) -> np.dtype:
    """A level's `verdict` is the strongest anywhere on the line: `distillable` with no threshold means everywhere."""
    plain = record_type(dims, copies)
    fields: list[tuple] = list(LINE_FIELDS.items())
    for n in range(1, copies + 1):
        name = copies_field(n)
        fields.append((name, [*LEVEL_FIELDS.items(), *plain[name].descr]))
    return np.dtype(fields)


def witness_resolution(low: float, high: float) -> float:
    """How near to the end of its witnesses a threshold in this range is found."""
    return max(RESOLUTION * min(1.0, high - low), 8 * float(np.spacing(max(-low, high))))


def certificate_resolution(low: float, high: float, copies: int) -> float:
    resolution = MORE_COPIES_RESOLUTION if copies > 1 else ONE_COPY_RESOLUTION
    usual = resolution * min(1.0, (high - low) / USUAL_RANGE)
    return max(witness_resolution(low, high), usual)
