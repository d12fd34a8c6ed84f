"""What both solvers share. A program depends on the symmetry alone, so states that have the same one share it.

The program is to minimise ⟨ψ|K|ψ⟩ over all moments that obey the cones and the relations. Its dual is a certificate.
"""

import enum
import itertools
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ...model.journal import Arrays
from ...referee.squares.bound import SumOfSquares
from ...referee.squares.moments import MOMENTS_SQUARED_NORM
from ...symmetry.permutations import group_order, identity
from .unknowns import Block, Unknowns

REACH = MOMENTS_SQUARED_NORM**0.5  # how far a residual of norm one can lower the bound


class Status(enum.IntEnum):
    GOING = 0
    PROVED = 1
    HOPELESS = 2


class Square(NamedTuple):
    """The factor G of one block, with tr(GG† · block) ≥ 0."""

    block: Block
    factor: np.ndarray


class Program(Protocol):
    """A solver's state is a tuple of arrays, so that it can be saved, or handed to a neighbour."""

    unknowns: Unknowns

    def start(self, cost: np.ndarray) -> Arrays: ...

    def for_neighbour(self, state: Arrays) -> Arrays:
        """A start for a state nearby; empty if a cold one is as good."""

    def advance(self, cost: np.ndarray, wanted: float, state: Arrays, threads: int) -> tuple[Status, Arrays]:
        """One stretch of work. It ends early once the bound exceeds `wanted`, or cannot."""

    def squares(self, cost: np.ndarray, state: Arrays) -> tuple[float, list[Square]]:
        """The floor t, and the factors."""

    def multipliers(self, residual: np.ndarray) -> np.ndarray:
        """Those of the relations that cancel the most of this vector."""


class Run(NamedTuple):
    """Consecutive matrices of one size in a flat vector. They go to LAPACK together."""

    span: slice
    size: int

    def of(self, flat: np.ndarray) -> np.ndarray:
        return flat[self.span].reshape(-1, self.size, self.size)


def runs_of(sizes: Iterable[int], most_entries: float = np.inf) -> list[Run]:
    runs = []
    end = 0
    for size, group in itertools.groupby(sizes):
        left = len(list(group))
        while left:
            count = int(min(left, max(1, most_entries / size**2)))
            runs.append(Run(slice(end, end + count * size**2), size))
            end += count * size**2
            left -= count
    return runs


def flattened(stacks: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([stack.ravel() for stack in stacks])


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
