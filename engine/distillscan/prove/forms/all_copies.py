"""Finding certificates for all copies.

One filtered core has to supply the most negative direction of ρ^Γ, and that tells its filters.
Where what it leaves is not plainly separable, a descent starts from there.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...kernels.certificates.core_descent import split_off_core
from ...kernels.certificates.cores import CoreShape
from ...kernels.certificates.descent import Descents
from ...model.certificates import ALL_COPIES, MOST_LEVELS, MOST_LEVELS_FOR_COPIES
from ...model.journal import Arrays
from ...referee.all_copies.core import Core
from ...referee.certificates import Certificates
from ...referee.forms.all_copies import AllCopiesForm, identity_weight_of
from ...referee.tensors import transpose_b
from ...states.state import dagger
from ..all_copies.shipped import most_levels, shipped_cores
from ..attempt import LARGEST_TAU, STAGES, Outcome
from ..context import ProverContext
from ..separables import random_products
from ..split_attempt import SplitAttempt
from .werner import REST, TERMS

MOST_ORDER = 1024  # for a single filtered core
NEGATIVITY_BEYOND_CORE = 2.0  # a state with more than so many times a core's is not tried with it
NOTABLE_WEIGHT = 0.3  # of the largest Schmidt coefficient
BRIEF_STAGES = 6  # of a descent that was not asked for by name
LEADING_SHARE = 0.9  # of the first guess, that a descent starts with
FAINT = 0.05  # the size of the other terms' vectors at the start


def _leading_term(transposed: np.ndarray, dims: tuple[int, int], levels: int) -> np.ndarray:
    """The columns of K above those of L, such that KL† is the lowest eigenvector, at the depth that it has."""
    values, vectors = np.linalg.eigh(transposed)
    depths = values[:, 1:].mean(axis=1) - values[:, 0]
    left, weights, right = np.linalg.svd(vectors[..., 0].reshape(-1, *dims))
    roots = np.sqrt(weights[:, None, :levels] * np.sqrt(depths)[:, None, None])
    return np.concatenate([left[..., :levels], dagger(right)[..., :levels]], axis=1) * roots


def _form(core: Core, terms: np.ndarray, dims: tuple[int, int], rest: list[np.ndarray]) -> AllCopiesForm:
    """`terms` has the axes (point, term, levels of A and then of B, column)."""
    sides = (side.reshape(*terms.shape[:2], -1) for side in np.split(terms, [dims[0]], axis=2))
    return AllCopiesForm(*sides, *rest, *(array[None] for array in core))


@dataclass(frozen=True)
class AllCopiesAttempt(SplitAttempt):
    FORM = AllCopiesForm
    POWER = ALL_COPIES

    core: Core

    @property
    def shape(self) -> CoreShape:
        return CoreShape(*self.context.dims, TERMS, self.core.levels, REST * self.context.order, 0)

    @property
    def stages(self) -> tuple[int, ...]:
        return STAGES if self.context.seeks_all_copies else STAGES[:BRIEF_STAGES]

    @property
    def warm_tau(self) -> float:
        return LARGEST_TAU / 40

    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        no_core = np.zeros((self.context.order, self.context.order))
        rhos = self.context.filtered[points]
        weight = identity_weight_of(self.core)
        return split_off_core(self.shape, rhos, no_core, aims, unknowns, limit, self.context.threads, weight)

    def form_from(self, weights: np.ndarray, terms: np.ndarray, rest: list[np.ndarray]) -> AllCopiesForm:
        return _form(self.core, terms.swapaxes(2, 3), self.context.dims, rest)

    def starts_around(self, leading: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng(0)
        dims = self.context.dims
        others = FAINT * random_products(rng, (TERMS - 1) * self.core.levels, dims)
        rest = (1 - LEADING_SHARE) ** 0.25 * random_products(rng, self.shape.rest, dims)
        first = LEADING_SHARE**0.25 * leading.swapaxes(1, 2).reshape(len(leading), -1)
        return np.hstack([np.zeros((len(first), 1)), first, np.tile(np.append(others, rest), (len(first), 1))])


def _prove_with(context: ProverContext, points: np.ndarray, core: Core) -> Arrays:
    dims = context.dims
    copies = np.full(len(points), ALL_COPIES)
    leading = _leading_term(transpose_b(context.filtered[points], dims), dims, core.levels)
    no_rest = [np.zeros((len(points), 1, side), complex) for side in dims]
    filter_a, filter_b = (side[points] for side in context.filters)
    moved = np.full(len(points), context.moved)
    alone = Certificates(copies, moved, filter_a, filter_b, _form(core, leading[:, None], dims, no_rest))
    proved = context.submit(points, alone)

    left = ~proved
    if left.any() and context.order <= (MOST_LEVELS if context.seeks_all_copies else MOST_LEVELS_FOR_COPIES):
        attempt = AllCopiesAttempt(context, False, core)
        proved[left], _ = attempt.prove(points[left], copies[left], attempt.starts_around(leading[left]))
    return (proved,)


def _allowed_cores(context: ProverContext, levels: int) -> tuple[Core, ...]:
    cores = shipped_cores(levels)
    return cores if context.seeks_all_copies else cores[:1]


def _negativity_of_core(core: Core) -> float:
    levels = core.levels
    weight = identity_weight_of(core)
    return (levels - weight) / (levels**2 * weight - levels)


def _cores_to_try(context: ProverContext, points: np.ndarray) -> np.ndarray:
    """Two choices of levels for each point, with 0 for none: all that fit, and those that the negativity occupies."""
    choices = np.zeros((len(points), 2), int)
    fitting = range(3, min(*context.dims, most_levels()) + 1)
    if not fitting or context.order > MOST_ORDER:
        return choices
    usable = np.flatnonzero(np.isfinite(context.widened[points]))
    transposed = transpose_b(context.filtered[points[usable]], context.dims)
    negativities = -np.linalg.eigvalsh(transposed).clip(max=0).sum(axis=1) / context.order
    of_cores = [_negativity_of_core(_allowed_cores(context, levels)[-1]) for levels in fitting]
    limits = NEGATIVITY_BEYOND_CORE * np.array([0, 0, 0, *of_cores])
    is_faint = negativities < limits.max()

    _, vectors = np.linalg.eigh(transposed[is_faint])
    weights = np.linalg.svd(vectors[..., 0].reshape(-1, *context.dims), compute_uv=False)
    occupied = (weights > NOTABLE_WEIGHT * weights[:, :1]).sum(axis=1).clip(fitting[0], fitting[-1])
    levels = np.stack([occupied, np.where(occupied < fitting[-1], fitting[-1], 0)], axis=1)
    choices[usable[is_faint]] = np.where(negativities[is_faint, None] < limits[levels], levels, 0)
    return choices


def seek(context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
    proved = np.zeros(len(points), bool)
    for choice in _cores_to_try(context, points).T:
        for levels in np.unique(choice[~proved & (choice > 0)]).tolist():
            for core in _allowed_cores(context, levels):
                chosen = ~proved & (choice == levels)
                if chosen.any():
                    step = partial(_prove_with, context, points[chosen], core)
                    (proved[chosen],) = context.once(step, "all copies", points[chosen], core.alpha)
    return Outcome(proved, lacking)


def follow(context: ProverContext, points: np.ndarray, known: Certificates) -> None:
    """A state's own lowest eigenvector is as good a start as a neighbour's certificate."""
    seek(context, points, known.copies, np.zeros(len(points)))
