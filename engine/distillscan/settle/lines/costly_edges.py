"""How far along a line the costly forms reach. They take one value at a time, so this is a bisection."""

import numpy as np

from ...model.edges import MEETING
from ...model.settings import LANES
from ...referee.certificates import from_attachments
from .edge_steps import NO_EDGE, Edge, furthest, tolerance
from .line import Line


def is_costly(edge: Edge) -> bool:
    _, certificate = edge
    return bool(certificate and from_attachments([certificate]).form.IS_COSTLY)


def _bisected(line: Line, copies: int, first: float, limit: float) -> Edge:
    """No edge unless `first` is proved."""
    edge = furthest(line, copies, np.array([first]), None, is_costly=True)
    while edge[1] and abs(limit - edge[0]) > tolerance(line, copies):
        middle = (edge[0] + limit) / 2
        further = furthest(line, copies, np.array([middle]), None, is_costly=True)
        if further[1]:
            edge = further
        else:
            limit = middle
    return edge


def edge_well_beyond_cheap_forms(line: Line, copies: int, start: float, limit: float) -> Edge:
    """If the costly forms prove the first of a few values that the others do not, those need not be followed up."""
    values = np.linspace(start, limit, LANES + 2)[1:-1]
    proved, _ = furthest(line, copies, values, None)
    beyond = values[np.flatnonzero(values == proved).max(initial=-1) + 1 :]
    if not len(beyond):
        return NO_EDGE
    return _bisected(line, copies, float(beyond[0]), limit)


def pushed_by_costly_forms(line: Line, copies: int, start: float, limit: float, edge: Edge) -> Edge:
    """This edge, unless one is proved between it and `limit`."""
    inner = edge[0] if edge[1] else start
    step = MEETING * tolerance(line, copies)
    if abs(limit - inner) <= step:
        return edge
    further = _bisected(line, copies, inner + float(np.copysign(step, limit - inner)), limit)
    return further if further[1] else edge
