"""How the stages of a batch are run: with reports on the way, or as steps of a unit's journal."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..model.journal import Journal, mark_of
from ..model.settings import Target
from ..search.problem import Problem

Outcome = TypeVar("Outcome")


class Runner(Protocol):
    """It may report on a search or a proof as it goes."""

    def __call__(self, problem: Problem, work: Callable[[Problem], Outcome], /) -> Outcome: ...


def at_once(problem: Problem, work: Callable[[Problem], Outcome]) -> Outcome:
    return work(problem)


def as_one_step(
    journal: Journal | None, problem: Problem, target: Target, work: Callable[[], np.ndarray]
) -> np.ndarray:
    """The records of a short search, which a proof that pauses after it need not repeat."""
    if journal is None:
        return work()
    mark = mark_of("search", problem.rhos, problem.deltas, target.settings.copies, str(target.settings.starts))
    return journal.once(lambda: (work(),), mark)[0]
