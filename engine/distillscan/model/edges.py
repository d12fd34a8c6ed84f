"""How closely the edges along a line of states are found."""

import numpy as np

RESOLUTION = 1e-7  # of a range; absolute for a range longer than 1
ONE_COPY_RESOLUTION = 2e-6  # of certificates
MORE_COPIES_RESOLUTION = 1.5e-5
USUAL_RANGE = 0.04  # for a shorter range, those two are less in proportion
AS_GIVEN = 1e-13  # the PPT edge is that of the matrices as given, up to their rounding
MEETING = 4  # two edges meet if they are within so many steps of the search for them


def witness_resolution(low: float, high: float) -> float:
    """How near to the end of its witnesses a threshold in this range is found."""
    return max(RESOLUTION * min(1.0, high - low), 8 * float(np.spacing(max(-low, high))))


def certificate_resolution(low: float, high: float, copies: int) -> float:
    resolution = MORE_COPIES_RESOLUTION if copies > 1 else ONE_COPY_RESOLUTION
    usual = resolution * min(1.0, (high - low) / USUAL_RANGE)
    return max(witness_resolution(low, high), usual)
