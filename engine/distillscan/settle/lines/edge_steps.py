"""Trying to prove some values of a line, as steps of its journal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.attachments import Attachment
from ...model.edges import certificate_resolution
from ...model.journal import Arrays, mark_of, packed, unpacked
from ...prove.proofs import Proofs
from ...prove.prover import prove_exactly
from ...referee.certificates import from_attachments
from ..proving import prover_contexts
from .line import Line, is_npt

Edge = tuple[float, Attachment | None]
NO_EDGE: Edge = np.nan, None


def tolerance(line: Line, copies: int) -> float:
    return certificate_resolution(line.low, line.high, copies)


def is_between(values: Any, first: float, second: float) -> Any:
    return (min(first, second) <= values) & (values <= max(first, second))


def once(line: Line, work: Callable[[], Edge], values: ArrayLike, *inputs: ArrayLike) -> Edge:
    """A step of the line's journal, on its states at these values. Of all its certificates it keeps one."""
    if line.journal is None:
        return work()

    def step() -> Arrays:
        value, certificate = work()
        return np.array(value), *packed([certificate])

    value, *arrays = line.journal.once(step, mark_of(values, line.problem_at(values).rhos, *inputs))
    (certificate,) = unpacked(tuple(arrays))
    return float(value), certificate


def _furthest(line: Line, copies: int, values: np.ndarray, known: Attachment | None, is_costly: bool) -> Edge:
    proofs = Proofs(len(values))
    members = np.flatnonzero(is_npt(line.screened(values)))
    settings = line.target.settings
    target = line.searching(1, thorough=settings.thorough, prove_up_to=settings.prove_up_to)
    for context in prover_contexts(line.problem_at(values), target, proofs, members, is_costly):
        if known is None or known["moved"][0] == context.moved:
            prove_exactly(context, copies, from_attachments([known]) if known else None)
    if not proofs.copies.any():
        return NO_EDGE
    last = int(np.flatnonzero(proofs.copies)[-1])
    return float(values[last]), proofs.attachment(last)


def furthest(line: Line, copies: int, values: np.ndarray, known: Attachment | None, is_costly: bool = False) -> Edge:
    """Of some values, tried side by side, the last that is proved."""
    return once(line, partial(_furthest, line, copies, values, known, is_costly), values, "round", copies, is_costly)
