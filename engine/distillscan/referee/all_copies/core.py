"""A core for all copies: one Werner state, with the maps L and M and the matrix Q that prove it undistillable."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .blocks import Blocks, InnerSpace, contents_of, is_positive_definite
from .representation import Refusal
from .weights import Weight, dimension, is_dominant

MOST_LEVELS = 16  # of the Werner state
# These lie beyond any that a solver reaches. With `parts.MOST_PARTS`, they bound the time that a forged file can take.
MOST_INNER_LEVELS = 4000
LARGEST_WEIGHT = 64  # in size, of each entry; the fractions' lengths grow with it


class Core(NamedTuple):
    """Every double stands for the fraction that it is exactly."""

    inner_weight: np.ndarray  # the highest of R, with one entry for each of the d levels
    alpha: np.ndarray  # of length one
    left_map: np.ndarray  # the eigenvalues of L's Choi matrix, by falling eigenvalue of the coupling
    right_map: np.ndarray  # likewise M's
    q_entries: np.ndarray  # as in `InnerSpace.free_entries`

    @property
    def levels(self) -> int:
        return len(self.inner_weight)


def _fractions(values: np.ndarray) -> list[Fraction]:
    return [Fraction(value) for value in values.tolist()]


def _is_list_of_reals(array: object) -> bool:
    """Only of the types that `tolist` turns into Python's own numbers."""
    if type(array) is not np.ndarray or array.dtype.kind not in "iuf" or array.itemsize > 8:
        return False
    return array.ndim == 1 and bool(np.isfinite(array).all())


def highest_weight(entries: np.ndarray) -> Weight:
    if not all(abs(entry) <= LARGEST_WEIGHT for entry in entries.tolist()):
        raise Refusal(f"the entries of a highest weight lie between −{LARGEST_WEIGHT} and {LARGEST_WEIGHT}")
    weight = tuple(map(int, entries))
    is_weight = 2 <= len(weight) <= MOST_LEVELS and weight == tuple(entries) and is_dominant(weight)
    if not is_weight or weight[0] == weight[-1]:
        raise Refusal(f"a highest weight is 2 to {MOST_LEVELS} whole numbers that fall")
    if dimension(weight) > MOST_INNER_LEVELS:
        raise Refusal(f"its inner space has more than {MOST_INNER_LEVELS:,} levels")
    return weight


def _require_form(core: Core) -> None:
    if not all(map(_is_list_of_reals, core)):
        raise Refusal("its arrays are not lists of real numbers")
    weight = highest_weight(core.inner_weight)
    if len(core.alpha) != 1 or not core.alpha[0] > 0:
        raise Refusal("its α is not one positive number")
    if not len(core.left_map) == len(core.right_map) == len(contents_of(weight)):
        raise Refusal("its maps do not fit its inner space")
    if not ((core.left_map >= 0).all() and (core.right_map >= 0).all()):
        raise Refusal("its maps are not completely positive")


def choi_blocks(space: InnerSpace, left_map: np.ndarray, right_map: np.ndarray) -> Blocks:
    return space.choi_matrix(space.side_map(0, _fractions(left_map)), space.side_map(1, _fractions(right_map)))


def werner_eigenvalues(space: InnerSpace, choi: Blocks) -> tuple[Fraction, Fraction]:
    """Of ρ = u†Ju, on the antisymmetric and on the symmetric vectors. The row of u comes first in those two blocks."""
    antisymmetric, symmetric = (
        choi[weight][0, 0] * space.squared_norm(rows[0]) for weight, rows in space.rows[1].items() if not rows[0].part
    )
    return antisymmetric, symmetric


def q_blocks(space: InnerSpace, choi: Blocks, q_entries: np.ndarray) -> Blocks:
    """Q has J's entries in the rows of u, so that (J − Q)(u ⊗ 1) = 0."""
    places = list(space.free_entries())
    if len(places) != len(q_entries):
        raise Refusal(f"its inner space calls for {len(places):,} entries of Q, not {len(q_entries):,}")
    blocks = {weight: block.copy() for weight, block in choi.items()}
    for (weight, first, second), entry in zip(places, _fractions(q_entries), strict=True):
        blocks[weight][first, second] = blocks[weight][second, first] = entry
    return blocks


def check_core(core: Core, tell: Callable[[float], None] = lambda share: None) -> None:
    """Raises Refusal unless no number of copies of 1 − αF can be distilled. `tell` gets the share that is done."""
    _require_form(core)
    space = InnerSpace(highest_weight(core.inner_weight), lambda share: tell(0.6 * share))
    choi = choi_blocks(space, core.left_map, core.right_map)
    antisymmetric, symmetric = werner_eigenvalues(space, choi)
    (alpha,) = _fractions(core.alpha)
    # A smaller α than the maps' own only adds white noise, which is separable.
    if not (symmetric > 0 and antisymmetric - symmetric >= alpha * (antisymmetric + symmetric)):
        raise Refusal("its maps give a Werner state with a smaller α")
    tell(0.7)

    q = q_blocks(space, choi, core.q_entries)
    conditions = [("Q^Γ", block) for block in space.partial_transpose(q).values()]
    for weight, rows in space.rows[1].items():
        off_u = np.flatnonzero([row.part for row in rows])
        conditions.append(("J + Q", choi[weight] + q[weight]))
        conditions.append(("J − Q", (choi[weight] - q[weight])[np.ix_(off_u, off_u)]))
    for done, (name, block) in enumerate(conditions):
        if len(block) and not is_positive_definite(block):
            raise Refusal(f"{name} is not positive")
        tell(0.8 + 0.2 * done / len(conditions))
