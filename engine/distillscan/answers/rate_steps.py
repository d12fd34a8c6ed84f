"""A protocol's steps, in figures and in words."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.rates import Recipe, Scheme
from ..model.scope import MERE_ROUNDING
from ..quantities import rounded_down
from ..referee.rates.protocol import Performance, filters_of
from ..referee.witnesses.large import evaluator
from ..states.entropies import positive_part
from ..states.state import dagger
from ..wording.phrases import copies_in_words
from .result import SINGLET

UNITARY = 1e-6  # how far below 1 a singular value may be, for a filter to be called a rotation
ACTIONS = {
    "twirl": "Both sides apply the same random Pauli matrix, which leaves a mixture of the four Bell states",
    "recurrence": "Both sides rotate two pairs, apply a CNOT, measure one pair, and keep the other if they agree",
    "hashing": "One-way hashing turns many of these into perfect Bell pairs",
}


@dataclass(frozen=True)
class Step:
    """One step of a protocol. The product of probability / copies over the steps, times `ebits`, is the yield.

    Attributes
    ----------
    name
        "filter", "twirl", "recurrence" or "hashing".
    copies
        How many of the previous step's outputs it takes for one try.
    probability
        That it passes.
    fidelity
        With the singlet, of what it leaves; None if that is more than two qubits.
    weights
        Of the four Bell states, falling, after a twirl or a round of recurrence; otherwise None.
    ebits
        What hashing takes from each of its inputs; None for other steps.
    action, leaves
        What is done, and what that leaves, in words.
    """

    name: str
    copies: int
    probability: float
    fidelity: float | None
    weights: tuple[float, ...] | None
    ebits: float | None
    action: str
    leaves: str


def fidelity_in_words(fidelity: float) -> str:
    if 0 < fidelity - 0.5 < 1e-3:
        return f"1/2 + {fidelity - 0.5:.3g}"
    return f"{fidelity:.6g}"


def _pair(fidelity: float) -> str:
    return f"a pair of fidelity {fidelity_in_words(fidelity)}"


def _filter_step(rho: np.ndarray, dims: tuple[int, int], recipe: Recipe, probability: float) -> Step:
    a, b = filters_of(recipe)
    fidelity = None
    leaves = f"a state of {len(a)} × {len(b)} levels"
    if len(a) == len(b) == 2:
        blocks = evaluator(dims, recipe.copies).blocks
        (pair,) = blocks(positive_part(rho)[None], dims, recipe.copies, dagger(a)[None], dagger(b)[None])
        fidelity = min(1.0, float((SINGLET @ pair @ SINGLET).real / pair.trace().real))
        leaves = _pair(fidelity)
    action = f"Each side applies its filter to its half of {copies_in_words(recipe.copies)}"
    if all(math.isclose(np.vdot(side, side).real, side.shape[1], abs_tol=UNITARY) for side in (a, b)):
        action += "; here both are mere rotations"
    return Step("filter", recipe.copies, probability, fidelity, None, None, action, leaves)


def steps_of(
    rho: np.ndarray, delta: float, dims: tuple[int, int], recipe: Recipe, proved: Performance
) -> tuple[Step, ...]:
    steps = []
    if recipe.scheme != Scheme.HASH:
        steps.append(_filter_step(rho, dims, recipe, proved.probability))
    if recipe.scheme == Scheme.FILTER_RECUR_AND_HASH:
        action = ACTIONS["twirl"]
        if delta >= MERE_ROUNDING:
            action += ", and add the noise that takes it to the worst case within δ"
        weights = proved.weights
        steps.append(Step("twirl", 1, 1.0, weights[0], weights, None, action, _pair(weights[0])))
    for probability, weights in proved.rounds:
        action = ACTIONS["recurrence"]
        steps.append(Step("recurrence", 2, probability, weights[0], weights, None, action, _pair(weights[0])))
    leaves = f"{rounded_down(proved.hashed, 6)} ebits for each"
    steps.append(Step("hashing", 1, 1.0, 1.0, None, proved.hashed, ACTIONS["hashing"], leaves))
    return tuple(steps)
