"""How far along a line certificates reach."""

import functools
from collections.abc import Container, Sequence

import numpy as np

from ...model.attachments import Attachment
from ...model.certificates import ALL_COPIES
from ...model.edges import MEETING
from ...model.settings import LANES
from ...referee.certificates import from_attachments
from .edge_steps import NO_EDGE, Edge, furthest, is_between, once, tolerance
from .line import Line

ROUNDS = 24


def _narrowed(line: Line, copies: int, values: np.ndarray, ends: tuple[float, float], known: Attachment | None) -> Edge:
    """From a first round of values between the ends, each round narrows the bracket ninefold.

    It starts from the best certificate so far.
    """
    edge = NO_EDGE
    inner, outer = ends
    for _ in range(ROUNDS):
        proved, certificate = furthest(line, copies, values, known)
        last = np.flatnonzero(values == proved).max(initial=-1)
        if certificate:
            edge = proved, certificate
            inner, known = edge
        outer = next((value for value in values[last + 1 :] if value != inner), outer)
        if abs(outer - inner) <= 1.001 * tolerance(line, copies):
            break
        values = np.linspace(inner, outer, LANES + 2)[1:-1]
    return edge


def _cheap_edge(line: Line, copies: int, start: float, limit: float, hint: Edge) -> Edge:
    """The proved value furthest from `start` towards `limit`. `hint` is a guess at it, and a nearby certificate."""
    guess, known = hint
    step = np.copysign(tolerance(line, copies), limit - start)
    values = np.linspace(start, limit, LANES)
    if is_between(guess, start, limit):
        around = (guess + step * np.array([-300, -30, -4, -0.7, 4, 30])).clip(min(start, limit), max(start, limit))
        values = np.sort([(3 * start + guess) / 4, *around, limit])
        if step <= 0:
            values = values[::-1]
    edge = _narrowed(line, copies, values, (start, limit), known)
    if known and not edge[1]:
        edge = _narrowed(line, copies, np.linspace(start, limit, LANES), (start, limit), None)
    for _ in range(ROUNDS):  # following keeps to one form of certificate, so fresh attempts have the last word
        further = edge[0] + step * 8.0 ** np.arange(5)
        further = further[is_between(further, start, limit)]
        if not len(further):
            break
        proved, certificate = _narrowed(line, copies, further, (edge[0], limit), None)
        if not certificate:
            break
        edge = proved, certificate
    return edge


def is_costly(edge: Edge) -> bool:
    _, certificate = edge
    return bool(certificate and from_attachments([certificate]).form.IS_COSTLY)


def _bisected(line: Line, copies: int, first: float, limit: float) -> Edge:
    """The costly forms take one value at a time. No edge unless `first` is proved."""
    edge = furthest(line, copies, np.array([first]), None, is_costly=True)
    while edge[1] and abs(limit - edge[0]) > tolerance(line, copies):
        middle = (edge[0] + limit) / 2
        further = furthest(line, copies, np.array([middle]), None, is_costly=True)
        if further[1]:
            edge = further
        else:
            limit = middle
    return edge


def _edge_well_beyond_cheap_forms(line: Line, copies: int, start: float, limit: float) -> Edge:
    """If the costly forms prove the first of a few values that the others do not, those need not be followed up."""
    values = np.linspace(start, limit, LANES + 2)[1:-1]
    proved, _ = furthest(line, copies, values, None)
    beyond = values[np.flatnonzero(values == proved).max(initial=-1) + 1 :]
    if not len(beyond):
        return NO_EDGE
    return _bisected(line, copies, float(beyond[0]), limit)


def _pushed_by_costly_forms(line: Line, copies: int, start: float, limit: float, edge: Edge) -> Edge:
    """This edge, unless one is proved between it and `limit`."""
    inner = edge[0] if edge[1] else start
    step = MEETING * tolerance(line, copies)
    if abs(limit - inner) <= step:
        return edge
    further = _bisected(line, copies, inner + float(np.copysign(step, limit - inner)), limit)
    return further if further[1] else edge


def certificate_edge(line: Line, copies: int, start: float, limit: float, hint: Edge) -> Edge:
    """With all the forms. With one copy the cheap ones mostly reach the threshold, and with more they rarely do."""
    if copies == ALL_COPIES:
        return _cheap_edge(line, copies, start, limit, NO_EDGE)
    if copies > 1:
        edge = _edge_well_beyond_cheap_forms(line, copies, start, limit)
        if edge[1]:
            return edge
    if is_costly(hint):
        hint = NO_EDGE
    return _pushed_by_costly_forms(line, copies, start, limit, _cheap_edge(line, copies, start, limit, hint))


def _pushed_further(line: Line, copies: int, start: float, limit: float, edge: Edge) -> Edge:
    """This edge, unless one is proved between it and `limit`."""
    value = edge[0]
    if not is_between(value, start, limit) or abs(limit - value) <= tolerance(line, copies):
        return edge
    step = functools.partial(certificate_edge, line, copies, value, limit, edge)
    further, certificate = once(line, step, [value, limit], "edge", copies)
    if certificate and further != value:
        return further, certificate
    return edge


def certificate_edges(
    line: Line,
    thresholds: np.ndarray,
    sides: np.ndarray,
    ppt: tuple[float, int],
    hints: list[Edge],
    counts: Sequence[int],
    stored: Sequence[Edge] = (),
    finished: Container[int] = (),
) -> list[Edge]:
    """For each of the rising `counts` of copies.

    They are sought from the PPT edge, or the range's far end, towards the threshold.
    A `stored` edge is the starting point instead, and gives way only to one that lies further.
    The prover does not run for the `finished` copy numbers.
    """
    edges = [*stored, *[NO_EDGE] * (len(thresholds) - len(stored))]
    lowest = line.screened(line.survey)["min_pt_eigenvalue"]
    if not (lowest < 0).any():
        return edges
    ppt_at, ppt_side = ppt
    rising = ppt_side < 0  # whether the states become more entangled as the value rises
    if np.isnan(ppt_at):
        rising = bool(np.nanargmin(lowest) >= np.nanargmax(lowest))
    for n, (copies, threshold, side) in enumerate(zip(counts, thresholds, sides, strict=True), start=1):
        if copies in finished:
            continue
        upwards = side > 0 if side else rising
        start, limit = (line.low, line.high) if upwards else (line.high, line.low)
        if side:
            limit = threshold
        if n > 1 and is_between(edges[n - 2][0], start, limit):
            limit = edges[n - 2][0]
        if is_between(ppt_at, start, limit):
            start = ppt_at
        if edges[n - 1][1]:
            edges[n - 1] = _pushed_further(line, copies, start, limit, edges[n - 1])
        elif abs(limit - start) > line.width and (n == 1 or edges[n - 2][1] or side != sides[n - 2]):
            guess, nearby = hints[n - 1]
            if n == 1 and side:
                guess = limit
            step = functools.partial(certificate_edge, line, copies, start, limit, (guess, nearby))
            edges[n - 1] = once(line, step, [start, limit], "edge", copies)
    return edges
