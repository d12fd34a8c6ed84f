"""Finding the best core that an inner space allows: `python -m distillscan.prove.all_copies.find 15,2,0 core.npz`."""

import math
import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import numpy as np

from ...referee.all_copies.blocks import InnerSpace, contents_of
from ...referee.all_copies.core import Core, check_core, highest_weight
from ...referee.all_copies.representation import Refusal
from ...referee.all_copies.weights import Weight
from .program import Program, Solution

MOST_ROUNDS = 12
SETTLED = 2e-2  # relative change of L's weights, below which α no longer gains
ALPHA_STEP = 1e-5  # α is a multiple of this
SPARE = 2e-6  # of α, given away so that every block has some slack
SOLVER_ERROR = 1e-7  # of α


def _first_maps(program: Program, highest: Weight) -> Solution:
    """Where L's weights are too unequal there is no Q at all, so they are evened out until there is one."""
    count = len(contents_of(highest))
    left_map = 0.36 ** np.arange(count)[::-1]  # a first guess, from the spaces that were tried
    left_map[0] = 0.18 / max(1, highest[0] - highest[1])
    for _ in range(MOST_ROUNDS):
        solution = program.solve(left_map, np.ones(count), step=0.0)
        if solution.alpha > 0:
            return solution
        left_map = left_map**0.8
    raise Refusal("the solver found no positive α")


def _best_maps(program: Program, highest: Weight, report: Callable[[str], None]) -> Solution:
    """α is linear in each map's weights, but not in both. So L's take small steps, beside M's and Q."""
    solution = _first_maps(program, highest)
    step = 0.25
    for _ in range(MOST_ROUNDS):
        report(f"α = {solution.alpha:.6f}, with L's weights {solution.left_map.round(5)}")
        last = solution
        solution = program.solve(last.left_map, last.right_map, step)
        change = abs(solution.left_map / last.left_map - 1).max()
        if change < SETTLED:
            break
        step = 0.7 * step if change > 0.99 * step else change / 2
    return program.solve(solution.left_map, solution.right_map, step=0.0)


def find_core(highest: Weight, report: Callable[[str], None] = lambda line: None) -> Core:
    """The referee has not seen it yet."""
    program = Program(InnerSpace(highest))
    best = _best_maps(program, highest, report)
    alpha = round(math.floor((best.alpha - SPARE) / ALPHA_STEP) * ALPHA_STEP, 10)
    with_slack = program.solve(best.left_map, best.right_map, step=0.0, alpha=alpha + SOLVER_ERROR)
    report(f"α = {alpha}, with a slack of {with_slack.slack:.2g}")
    return Core(
        np.array(highest), np.array([alpha]), with_slack.left_map, with_slack.right_map, program.q_entries(with_slack.q)
    )


@click.command()
@click.argument("weight")
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def main(weight: str, output: Path) -> None:
    """Find a core whose inner space has this highest WEIGHT, check it exactly, and save it as OUTPUT.

    WEIGHT has one whole number for each level of the Werner state, falling, such as 15,2,0.
    """
    if find_spec("clarabel") is None:
        raise click.ClickException("this needs the solver Clarabel, which `pip install clarabel` installs")
    if not os.access(output if output.exists() else output.parent, os.W_OK):  # before the solver's minutes are spent
        raise click.ClickException(f"cannot write {output}: its folder is missing, or it is read-only")
    try:
        entries = np.array(weight.split(","), float)
    except ValueError:
        raise click.ClickException(f"{weight!r} is no list of whole numbers") from None
    try:
        core = find_core(highest_weight(entries), click.echo)
        check_core(core)
    except Refusal as refusal:
        raise click.ClickException(f"no core: {refusal}") from None
    arrays: dict[str, Any] = core._asdict()
    with output.open("wb") as stream:
        np.savez_compressed(stream, **arrays)
    kind = "NPT" if core.alpha[0] * core.levels > 1 else "PPT"
    click.echo(f"The referee accepts it: no number of copies distils this {kind} state. It is in {output}.")


if __name__ == "__main__":
    main()
