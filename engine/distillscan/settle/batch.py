"""All the work on a batch of states, as a list of stages: `_stages` says which, and in what order."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.questions import combine
from ..model.questions.proofs import PROOFS
from ..model.records import by_copies, open_copies
from ..model.settings import Target
from ..model.slicing import Assignment
from ..search.engine import build_upon, search, to_search
from ..search.lifting import lift_proofs
from ..search.problem import Problem
from ..search.verdicts import screen
from .cheap import settle_cheaply
from .proving import Certified, prove, prove_further
from .running import Runner, as_one_step, at_once


@dataclass
class _Batch:
    problem: Problem
    target: Target
    assignment: Assignment
    first_row: int  # names the random numbers
    known: np.ndarray | None  # is built upon
    run: Runner
    records: np.ndarray = field(init=False)
    certified: Certified | None = None

    @property
    def on_grid(self) -> bool:
        """Otherwise the points have places, and share their random numbers."""
        return self.problem.places is None

    def blocks(self) -> Iterator[tuple[np.ndarray, tuple[int]]]:
        """Each block's points, and the key of its random numbers."""
        for first in range(0, len(self.problem), self.assignment.block_rows):
            rows = np.arange(first, min(first + self.assignment.block_rows, len(self.problem)))
            yield rows, (self.first_row + first if self.on_grid else self.first_row,)


def _uncounted(records: np.ndarray) -> np.ndarray:
    for n_copy in by_copies(records):
        n_copy["starts"] = n_copy["hits"] = 0
    return records


def _search_in_full(batch: _Batch) -> None:
    """Each slice is searched alone, so it finds the same whichever others it is run with."""
    blocks: list[np.ndarray] = []
    for rows, key in batch.blocks():
        for index, shares in enumerate(batch.assignment.slices):
            own = None if batch.known is None or index else batch.known[rows]
            earlier = blocks[-1] if index else None
            work = functools.partial(search, target=batch.target, shares=shares, key=key, known=own, earlier=earlier)
            records = batch.run(batch.problem.select(rows), work)
            if index:
                combine(blocks[-1], records, batch.target.settings.questions)
            else:
                blocks.append(records)
    batch.records = np.concatenate(blocks)


def _search_until_settled(batch: _Batch) -> None:
    """Cheap proofs of both kinds come first. The points that stay open get the very starts of a full search."""
    problem, target, known = batch.problem, batch.target, batch.known
    records = batch.records = screen(problem, target.dtype)
    wanted = to_search(records, target.settings)
    if known is not None:
        build_upon(records, known, target)
    batch.certified = settle_cheaply(problem, target, records, batch.on_grid, batch.run)
    if not batch.assignment.is_first:  # the first unit on these points has counted those starts
        _uncounted(records)
    tops = open_copies(records)
    if not tops.any():
        return
    for rows, key in batch.blocks():
        searched = rows[wanted[rows]]
        for index, shares in enumerate(batch.assignment.slices):
            places = np.flatnonzero(tops[searched])
            if not len(places) or not any(shares):
                break
            points = searched[places]
            part = problem.select(points)
            if batch.on_grid:
                part = replace(part, places=places, drawn=len(searched))
            own = None if known is None or index else _uncounted(known[points])
            work = functools.partial(search, target=target, shares=shares, key=key, known=own, tops=tops[points])
            improved = records[points]
            combine(improved, batch.run(part, work), target.settings.questions)
            lift_proofs(part, improved)
            records[points] = improved
            tops[points] = open_copies(improved)


def _in_one_step(stage: Callable[[_Batch], None], batch: _Batch) -> None:
    """A journal that is kept for proofs alone takes a whole search as one step."""

    def step() -> np.ndarray:
        stage(batch)
        return batch.records

    journal = batch.problem.journal
    batch.records = as_one_step(
        None if journal and journal.keeps_climbs else journal, batch.problem, batch.target, step
    )


def _take_known(batch: _Batch) -> None:
    """For a finished scan that only lacks its proofs."""
    batch.records = np.array(batch.known)


def _drop_proofs(batch: _Batch) -> None:
    """The first unit on these points keeps them."""
    batch.certified = None
    for column in PROOFS.columns:
        if column.field:
            batch.records[column.field] = 0


def _show_findings(batch: _Batch) -> None:
    """While a proof pauses, others can read the search's result."""
    if batch.problem.journal:
        batch.problem.journal.findings = batch.records


def _prove_with_cheap_forms(batch: _Batch) -> None:
    work = functools.partial(prove, target=batch.target, records=batch.records, on_grid=batch.on_grid)
    batch.certified = batch.run(batch.problem, work)


def _prove_with_costly_forms(batch: _Batch) -> None:
    certified = batch.certified
    if certified:
        batch.run(
            batch.problem, lambda part: prove_further(part, batch.target, batch.records, certified, batch.on_grid)
        )


def _stages(batch: _Batch) -> list[Callable[[_Batch], None]]:
    settings = batch.target.settings
    is_first = batch.assignment.is_first
    if settings.stop_at_proof and not settings.proof_copies:
        return [functools.partial(_in_one_step, _search_until_settled)]
    if settings.stop_at_proof and is_first:
        return [_search_until_settled, _show_findings, _prove_with_costly_forms]
    if settings.stop_at_proof:
        return [_search_until_settled, _drop_proofs]

    searching: Callable[[_Batch], None] = functools.partial(_in_one_step, _search_in_full)
    if batch.known is not None and not any(map(any, batch.assignment.slices)):
        searching = _take_known
    if settings.proof_copies and is_first:
        return [searching, _show_findings, _prove_with_cheap_forms, _prove_with_costly_forms]
    return [searching]


def settle(
    problem: Problem,
    target: Target,
    assignment: Assignment,
    first_row: int = 0,
    known: np.ndarray | None = None,
    run: Runner = at_once,
) -> tuple[np.ndarray, Certified | None]:
    """The records and their certificates."""
    batch = _Batch(problem, target, assignment, first_row, known, run)
    for stage in _stages(batch):
        stage(batch)
    return batch.records, batch.certified
