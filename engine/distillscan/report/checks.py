"""What `check` found, as text and as JSON."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..direct.claims import Tally
from ..direct.conclusion import of_tally
from ..direct.obstacles import size_obstacle
from ..direct.phrases import ON_COMMAND_LINE, copies_in_words, copies_or_fewer
from ..direct.result import FIELDS, NO_WITNESS, Result, conclusion_of, standing_of
from ..display import table
from ..model.scope import MERE_ROUNDING
from ..quantities import rounded_down, rounded_short_of, rounded_up
from ..states.custom import index_names
from ..states.rates import ENTROPY_ROUNDING
from .undecided import UNDECIDED_NOTE, how_thorough

JSON_FIELDS = (
    *FIELDS,
    "reason",
    "radius",
    "min_pt_eigenvalue",
    "undistillable_up_to",
    "fidelity",
    "success_probability",
    "rate_lower",
    "rate_upper",
)
MOST_REASONS = 10  # for a stack

Results = Sequence[Sequence[Result]]  # for each state


def _reasons(states: Results, shape: tuple[int, ...]) -> Iterator[str]:
    for index, results in zip(np.ndindex(shape), states, strict=True):
        for one in results:
            place = f"{list(index)} {one.cut}" if index else one.cut
            if one.verdict == "undecided":
                how = (
                    f"; {how_thorough(one.starts, one.hits)}"
                    if one.reason.startswith(NO_WITNESS) and one.starts
                    else ""
                )
                yield f"  {place}, n = {one.copies}: {one.reason}{how}"
            elif one.reason and one.copies == 1:
                yield f"  {place}, {one.verdict}: {one.reason}"


def _rates(result: Result) -> str:
    """Rounded outwards, beyond their own rounding error."""
    lower = max(0.0, result.rate_lower - ENTROPY_ROUNDING)
    upper = result.rate_upper + ENTROPY_ROUNDING
    if not result._target.cut.measured:
        upper = min(upper, math.log2(min(result._target.dims)))
    return f"Many copies yield between {rounded_down(lower, 3)} and {rounded_up(upper, 3)} ebits each."


def _protocol(result: Result) -> Iterator[str]:
    yield f"  {copies_in_words(result.copies).capitalize()} can be distilled."
    if result.state.precision >= MERE_ROUNDING:
        yield "  The figures that follow are for the matrix as given, less any negative part, not for all within δ."
    if not result._target.is_large(result.copies) and result.fidelity and result.success_probability:
        probability = rounded_short_of(result.success_probability, 1.0, 3)
        excess = rounded_short_of(result.fidelity - 0.5, 0.5, 3)
        yield (
            f"  Each side applies a local filter that leaves a qubit. Both pass with probability {probability}, "
            f"and leave a singlet with fidelity 1/2 + {excess}."
        )
    yield f"  {_rates(result)}"


def _proofs(results: Sequence[Result]) -> Iterator[str]:
    """What is proved of each cut of one state."""
    for cut, group in itertools.groupby(results, lambda one: one.cut):
        some, lines = list(group), []
        if most := some[0].undistillable_up_to:
            lines.append(f"  A certificate proves that {copies_or_fewer(most)} cannot be distilled.")
        if first := next((one for one in some if one.verdict == "distillable"), None):
            lines += _protocol(first)
        elif most == len(some) < some[0]._target.settings.proof_copies and (
            limit := size_obstacle(some[0]._target, most + 1)
        ):
            lines.append(f"  Beyond that, {limit}.")
        if lines:
            yield from ["", f"Cut {cut}:", *lines]


def _of_stack(states: Results) -> str:
    searched = states[0][0]._target.settings.copies
    firsts = range(0, len(states[0]), searched)
    targets = [states[0][first]._target for first in firsts]
    standings = [standing_of(results[first : first + searched]) for results in states for first in firsts]
    return of_tally(Tally.of_standings(standings, len(targets)), "state", targets, ON_COMMAND_LINE)


def as_text(states: Results, shape: tuple[int, ...]) -> str:
    """The states lie on `shape`, which is empty for a single state."""
    is_stack = bool(shape)
    indexed = zip(np.ndindex(shape), states, strict=True)
    rows = [[*index, *result._row()] for index, results in indexed for result in results]
    lines = [table([*index_names(shape), *FIELDS], rows)]
    if is_stack:
        lines.append("")
        for column in zip(*states, strict=True):
            counts = Counter(one.verdict for one in column).most_common()
            shares = ", ".join(f"{count:,} {verdict}" for verdict, count in counts)
            lines.append(f"{column[0].cut}, n = {column[0].copies}: of {len(column):,} states, {shares}")
    else:
        lines += _proofs(states[0])
    if reasons := list(itertools.islice(_reasons(states, shape), MOST_REASONS if is_stack else None)):
        undecided = any(one.verdict == "undecided" for results in states for one in results)
        lines += ["", *[UNDECIDED_NOTE] * undecided, *reasons]
    return "\n".join([*lines, "", _of_stack(states) if is_stack else conclusion_of(states[0], ON_COMMAND_LINE)])


def as_json(states: Results, shape: tuple[int, ...]) -> dict[str, Any]:
    """For a stack or a grid, each result names its state, and the precision at the top is the coarsest."""
    rows = []
    for index, results in zip(np.ndindex(shape), states, strict=True):
        for result in results:
            row: dict[str, Any] = {}
            if shape:
                row["index"] = index[0] if len(shape) == 1 else list(index)
                row["precision"] = result.state.precision
            rows.append(row | {name: getattr(result, name) for name in JSON_FIELDS})
    precision = max(results[0].state.precision for results in states)
    return {"dims": states[0][0].state.dims, "precision": precision, "results": rows}
