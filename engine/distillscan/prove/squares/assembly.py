"""From a solver's factors to the arrays that the referee reads."""

import numpy as np

from ...model.journal import Arrays
from ...referee.squares.bound import SumOfSquares
from ...symmetry.permutations import group_order, identity
from .programs import Program
from .unknowns import Block


def assembled(program: Program, cost: np.ndarray, state: Arrays) -> SumOfSquares:
    """The referee adds up all images of what is stored, so that is divided by their number."""
    unknowns = program.unknowns
    images = group_order(unknowns.steps)
    floor, squares = program.squares(cost, state)
    by_block: dict[int, list[np.ndarray]] = {}
    for block, factor in squares:
        by_block.setdefault(id(block), []).append(factor)

    residual = cost - floor * unknowns.trace
    kept: list[tuple[Block, np.ndarray]] = []
    for block in unknowns.blocks:
        factor = np.hstack([np.empty((len(block.rows), 0)), *by_block.get(id(block), [])])
        if factor.size:
            residual = residual - block.entries.T @ (factor @ factor.conj().T).ravel()
            kept.append((block, block.weights[:, None] * factor / images**0.5))
    factors = np.concatenate([factor.ravel() for _, factor in kept])
    multipliers = program.multipliers(residual) / images

    steps = unknowns.steps or [identity(unknowns.moments)[None]]
    return SumOfSquares(
        floor=floor,
        blocks=np.array([(block.cone, *factor.shape) for block, factor in kept]),
        block_rows=np.concatenate([block.rows for block, _ in kept]),
        squares=factors,
        relations=unknowns.relations.places,
        multipliers=multipliers,
        permutations=np.concatenate(steps),
        steps=np.array([len(step) for step in steps]),
    )
