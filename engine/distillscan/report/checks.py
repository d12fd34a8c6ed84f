"""What `check` found, as text and as JSON."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..answers.cost_estimates import estimates_for_states
from ..answers.result import NO_WITNESS, Result, outcome_of, rates_are_far_apart, target_of
from ..answers.result_list import FIELDS, conclusion_of, row_of
from ..display import table
from ..model.scope import MERE_ROUNDING
from ..quantities import rounded_down, rounded_short_of, rounded_up
from ..states.entropies import ENTROPY_ROUNDING
from ..states.sources.custom import index_names
from ..wording.claims import Summary
from ..wording.conclusion import of_states
from ..wording.obstacles import size_obstacle
from ..wording.phrases import ON_COMMAND_LINE, copies_in_words, copies_or_fewer
from .undecided import UNDECIDED_NOTE, how_thorough

JSON_FIELDS = (
    *FIELDS,
    "reason",
    "radius",
    "min_pt_eigenvalue",
    "undistillable_up_to",
    "undistillable_for_all",
    "fidelity",
    "success_probability",
    "rate_lower",
    "rate_upper",
)
MOST_REASONS = 10  # for a stack

Results = Sequence[Sequence[Result]]  # for each state


def _reasons(states: Results, shape: tuple[int, ...]) -> Iterator[str]:
    for index, results in zip(np.ndindex(shape), states, strict=True):
        for result in results:
            place = f"{list(index)} {result.cut}" if index else result.cut
            if result.verdict == "undecided":
                line = f"  {place}, n = {result.copies}: {result.reason}"
                if result.reason.startswith(NO_WITNESS) and result.starts:
                    line += f"; {how_thorough(result.starts, result.hits)}"
                yield line
            elif result.state.error_is_unknown:
                if shape:  # a single state's conclusion says the same
                    yield f"  {place}, n = {result.copies}: {result.reason}"
            elif result.reason and result.copies == 1:
                yield f"  {place}, {result.verdict}: {result.reason}"


def _rates(result: Result) -> str:
    """Rounded outwards, beyond their own rounding error."""
    lower = max(0.0, result.rate_lower - ENTROPY_ROUNDING)
    upper = result.rate_upper + ENTROPY_ROUNDING
    target = target_of(result)
    if not target.cut.measured:
        upper = min(upper, math.log2(min(target.dims)))
    return f"Many copies yield between {rounded_down(lower, 3)} and {rounded_up(upper, 3)} ebits each."


def _protocol(result: Result) -> Iterator[str]:
    yield f"  {copies_in_words(result.copies).capitalize()} can be distilled."
    if result.state.precision >= MERE_ROUNDING and not result.state.error_is_unknown:
        yield "  The figures that follow are for the matrix as given, less any negative part, not for all within δ."
    if not target_of(result).is_large(result.copies) and result.fidelity and result.success_probability:
        probability = rounded_short_of(result.success_probability, 1.0, 3)
        excess = rounded_short_of(result.fidelity - 0.5, 0.5, 3)
        yield (
            f"  Each side applies a local filter that leaves a qubit. Both pass with probability {probability}, "
            f"and leave a singlet with fidelity 1/2 + {excess}."
        )
    yield f"  {_rates(result)}"
    if rates_are_far_apart(result):
        yield "  `distillscan rate` narrows that down, and gives the protocol."


def _proofs(results: Sequence[Result]) -> Iterator[str]:
    """What is proved of each cut of one state."""
    for cut, group in itertools.groupby(results, lambda result: result.cut):
        of_cut = list(group)
        target = target_of(of_cut[0])
        most = of_cut[0].undistillable_up_to
        distillable = [result for result in of_cut if result.verdict == "distillable"]
        is_repaired = of_cut[0].state.error_is_unknown
        lines = []
        if most:
            verb = "shows" if is_repaired else "proves"
            fact = f"{copies_or_fewer(most)} cannot"
            if of_cut[0].undistillable_for_all:
                fact = "no number of copies can"
            lines.append(f"  A certificate {verb} that {fact} be distilled.")
        if distillable:
            lines += _protocol(distillable[0])
        elif most == len(of_cut) and most < target.settings.proof_copies:
            limit = size_obstacle(target, most + 1)
            if limit:
                lines.append(f"  Beyond that, {limit}.")
        if lines:
            heading = f"Cut {cut} of the repaired matrix:" if is_repaired else f"Cut {cut}:"
            yield from ["", heading, *lines]


def _of_stack(states: Results) -> str:
    searched = target_of(states[0][0]).settings.copies
    targets = [target_of(result) for result in states[0][::searched]]
    results = list(itertools.chain.from_iterable(states))
    of_cuts = [outcome_of(results[first : first + searched]) for first in range(0, len(results), searched)]
    outcomes = np.concatenate(of_cuts).reshape(len(states), len(targets))
    margins = np.reshape([result.margin for result in results], (*outcomes.shape, searched))
    given = [of_state[0].state for of_state in states]
    estimates = estimates_for_states(targets, outcomes, margins, lambda row: (given[row].matrix, given[row].precision))
    coarsest = max(state.precision for state in given)
    summary = Summary.of(outcomes, coarsest, any(state.error_is_unknown for state in given))
    return of_states(summary, "state", targets, ON_COMMAND_LINE, estimates=estimates)


def as_text(states: Results, shape: tuple[int, ...]) -> str:
    """The states lie on `shape`, which is empty for a single state."""
    is_stack = bool(shape)
    rows = []
    for index, results in zip(np.ndindex(shape), states, strict=True):
        rows += [[*index, *row_of(result)] for result in results]
    lines = [table([*index_names(shape), *FIELDS], rows)]
    if is_stack:
        lines.append("")
        for column in zip(*states, strict=True):
            counts = Counter(result.verdict for result in column).most_common()
            shares = ", ".join(f"{count:,} {verdict}" for verdict, count in counts)
            lines.append(f"{column[0].cut}, n = {column[0].copies}: of {len(column):,} states, {shares}")
    else:
        lines += _proofs(states[0])
    most_reasons = MOST_REASONS if is_stack else None
    reasons = list(itertools.islice(_reasons(states, shape), most_reasons))
    if reasons:
        lines.append("")
        if any(result.verdict == "undecided" for results in states for result in results):
            lines.append(UNDECIDED_NOTE)
        lines += reasons
    conclusion = _of_stack(states) if is_stack else conclusion_of(states[0], ON_COMMAND_LINE)
    return "\n".join([*lines, "", conclusion])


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
