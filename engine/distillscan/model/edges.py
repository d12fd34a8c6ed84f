"""What is known about one line of states: where along it each verdict ends."""

import functools

import numpy as np

from .records import level_name, record_type

RESOLUTION = 1e-7  # of a range; absolute for a range longer than 1
CERTIFICATE_RESOLUTIONS = (2e-6, 1.5e-5)  # for one copy and for more; less in proportion for a range shorter than:
USUAL_RANGE = 0.04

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
    levels = [(name, [*LEVEL_FIELDS.items(), *plain[name].descr]) for name in map(level_name, range(1, copies + 1))]
    return np.dtype([*LINE_FIELDS.items(), *levels])


def witness_resolution(low: float, high: float) -> float:
    """How near to the end of its witnesses a threshold in this range is found."""
    return max(RESOLUTION * min(1.0, high - low), 8 * float(np.spacing(max(-low, high))))


def certificate_resolution(low: float, high: float, copies: int) -> float:
    usual = CERTIFICATE_RESOLUTIONS[copies > 1] * min(1.0, (high - low) / USUAL_RANGE)
    return max(witness_resolution(low, high), usual)
