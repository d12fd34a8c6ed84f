"""A core for all copies as the data that `checker.all_copies_core` reads, in whole numbers and fractions."""

import itertools
from fractions import Fraction

import numpy as np

from ..referee.all_copies.blocks import InnerSpace, contents_of
from ..referee.all_copies.core import Core, choi_blocks, highest_weight, werner_eigenvalues
from ..referee.all_copies.weights import neighbours, squared_norm


def _exactly(doubles: np.ndarray) -> list[str]:
    return [str(Fraction(double)) for double in doubles.tolist()]


def _alpha(core: Core, space: InnerSpace) -> Fraction:
    """The shortest decimal of the stored double, unless that lies beyond what the maps give."""
    (stored,) = core.alpha.tolist()
    decimal = Fraction(repr(stored))
    if decimal <= stored:
        return decimal
    antisymmetric, symmetric = werner_eigenvalues(space, choi_blocks(space, core.left_map, core.right_map))
    if antisymmetric - symmetric >= decimal * (antisymmetric + symmetric):
        return decimal
    return Fraction(stored)


def _coupling(space: InnerSpace) -> list[str]:
    """Alice's, as Σ a_st x_s x_t†: the upper triangle of each block of a."""
    own_eigenvalues = [Fraction(content) for content in contents_of(space.highest)]
    entries = []
    for larger, acting in sorted(space.side_map(0, own_eigenvalues).items()):
        parts = [part for part in space.parts if larger in neighbours(part.weight, 1).values()]
        norms = [part.squared_norm * squared_norm(part.weight, larger) for part in parts]
        for row, column in itertools.combinations_with_replacement(range(len(parts)), 2):
            entries.append(str(acting[row, column] / norms[column]))
    return entries


def core_json(core: Core) -> dict:
    """The parts and the coupling are hints. They spare the checker the search, and it verifies them."""
    space = InnerSpace(highest_weight(core.inner_weight))
    return {
        "inner_weight": list(space.highest),
        "alpha": str(_alpha(core, space)),
        "left_map": _exactly(core.left_map),
        "right_map": _exactly(core.right_map),
        "part_weights": [list(part.weight) for part in space.parts],
        "part_norms": [str(part.squared_norm) for part in space.parts],
        "coupling": _coupling(space),
        "q_entries": _exactly(core.q_entries),
    }
