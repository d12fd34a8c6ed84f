"""All the work on a batch of states: the search and the prover, in full or only until each point is settled."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.attachments import Findings
from ..model.records import PROOF_FIELDS, by_copies, combine, open_copies
from ..model.settings import Target
from ..model.slicing import Assignment
from ..search.engine import build_upon, search, to_search
from ..search.lifting import lift_proofs
from ..search.problem import Problem
from ..search.verdicts import screen
from .cheap import settle_cheaply
from .costly import prove_further
from .proving import Certified, prove
from .running import Runner, as_one_step, at_once


def _blocks(problem: Problem, assignment: Assignment, first_row: int) -> Iterator[tuple[np.ndarray, tuple[int]]]:
    """Each block's points, and the key of its random numbers. Points that have places share the first key."""
    for first in range(0, len(problem), assignment.block_rows):
        rows = np.arange(first, min(first + assignment.block_rows, len(problem)))
        if problem.places is None:
            yield rows, (first_row + first,)
        else:
            yield rows, (first_row,)


def _uncounted(records: np.ndarray) -> np.ndarray:
    for n_copy in by_copies(records):
        n_copy["starts"] = n_copy["hits"] = 0
    return records


def _in_full(
    problem: Problem, target: Target, assignment: Assignment, first_row: int, known: np.ndarray | None, run: Runner
) -> np.ndarray:
    """Each slice is searched alone, so it finds the same whichever others it is run with."""
    blocks: list[np.ndarray] = []
    for rows, key in _blocks(problem, assignment, first_row):
        for index, shares in enumerate(assignment.slices):
            own = None if known is None or index else known[rows]
            earlier = blocks[-1] if index else None
            work = functools.partial(search, target=target, shares=shares, key=key, known=own, earlier=earlier)
            records = run(problem.select(rows), work)
            if index:
                combine(blocks[-1], records)
            else:
                blocks.append(records)
    return np.concatenate(blocks)


def _until_settled(
    problem: Problem, target: Target, assignment: Assignment, first_row: int, known: np.ndarray | None, run: Runner
) -> tuple[np.ndarray, Certified | None]:
    """The points that stay open get the very starts that a full search would give them."""
    records = screen(problem, target.dtype)
    wanted = to_search(records, target.settings)
    if known is not None:
        build_upon(records, known)
    certified = settle_cheaply(problem, target, records, problem.places is None, run)
    if not assignment.is_first:  # the first unit on these points has counted those starts
        _uncounted(records)
    tops = open_copies(records)
    if not tops.any():
        return records, certified
    for rows, key in _blocks(problem, assignment, first_row):
        searched = rows[wanted[rows]]
        for index, shares in enumerate(assignment.slices):
            places = np.flatnonzero(tops[searched])
            if not len(places) or not any(shares):
                break
            points = searched[places]
            part = problem.select(points)
            if problem.places is None:
                part = replace(part, places=places, drawn=len(searched))
            own = None
            if known is not None and index == 0:
                own = _uncounted(known[points])
            work = functools.partial(search, target=target, shares=shares, key=key, known=own, tops=tops[points])
            improved = records[points]
            combine(improved, run(part, work))
            lift_proofs(part, improved)
            records[points] = improved
            tops[points] = open_copies(improved)
    return records, certified


def settle(
    problem: Problem,
    target: Target,
    assignment: Assignment,
    first_row: int = 0,
    known: np.ndarray | None = None,
    run: Runner = at_once,
) -> tuple[np.ndarray, Certified | None]:
    """The records and their certificates. `first_row` names the random numbers, and `known` is built upon."""
    settings = target.settings
    arguments = problem, target, assignment, first_row, known, run
    # A journal that is kept for proofs alone takes a whole search as one step.
    journal = None
    if problem.journal and not problem.journal.keeps_climbs:
        journal = problem.journal
    if settings.stop_at_proof and not settings.prove:
        return as_one_step(journal, problem, target, lambda: _until_settled(*arguments)[0]), None
    on_grid = problem.places is None
    certified = None
    if settings.stop_at_proof:
        records, certified = _until_settled(*arguments)
        if not assignment.is_first:
            for name in PROOF_FIELDS:
                records[name] = 0
    elif known is not None and not any(map(any, assignment.slices)):  # a finished scan that only lacks its proofs
        records = known.copy()
    else:
        records = as_one_step(journal, problem, target, lambda: _in_full(*arguments))
    if not (settings.prove and assignment.is_first):
        return records, None
    if problem.journal:
        problem.journal.findings = records
    if not settings.stop_at_proof:
        certified = run(problem, lambda posed: prove(posed, target, records, on_grid))
    if certified:
        run(
            problem,
            functools.partial(prove_further, target=target, records=records, certified=certified, on_grid=on_grid),
        )
    return records, certified


def settle_unit(
    problem: Problem, target: Target, assignment: Assignment, key: tuple[int], known: np.ndarray | None = None
) -> Findings:
    """What a scan's worker runs."""
    records, certified = settle(problem, target, assignment, key[0], known)
    attachments = certified.attach(records) if certified else {}
    if target.settings.rate_copies and assignment.is_first:
        from .rating import rate_points  # with its kernels and HDF5, which a check would wait for

        attachments |= rate_points(problem, target, records, key)
    return Findings(records, attachments)
