"""The two bounds on one state's rate, and the steps of its protocol, as users see them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..display import Displayed, View
from ..model.attachments import NO_KEY, Attachment
from ..model.rates import MOST_RAINS_LEVELS, Recipe, Scheme, Sigma
from ..model.records import Verdict
from ..model.scope import MERE_ROUNDING, Scope, ppt_scopes
from ..model.settings import Target
from ..quantities import rounded_down, rounded_up
from ..referee.certificates import is_certificate
from ..referee.rates.claims import reported_performance
from ..referee.rates.protocol import Performance, filters_of
from ..referee.rates.rains import dimension_ceiling
from ..referee.witnesses.large import evaluator
from ..states.entropies import positive_part
from ..states.state import State, dagger
from ..wording.phrases import UNKNOWN_ERROR, copies_in_words, copies_or_fewer
from .near_proofs import best_witness_radii
from .result import SINGLET

DIGITS = 6
SHOWN_AT_EACH_END = 5  # steps of a long protocol
UPPER_METHODS = {
    "rains": "Rains' bound",
    "negativity": "the logarithmic negativity",
    "dimension": "log₂ of the smaller side's number of levels",
}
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


@dataclass(frozen=True, eq=False, repr=False)
class Rate(Displayed):
    """How many ebits a copy of a state yields: at least `lower` and at most `upper`, for every state within δ.

    Filters and σ are in the cut's order: all of A's copies, then B's.

    Attributes
    ----------
    lower, upper
        In ebits a copy.
    protocol
        The steps that reach `lower`, in order; empty if that is 0.
    filters
        Each side's Kraus operator in the step "filter", with a row for each level that it keeps; None without one.
    upper_method
        What `upper` is: "rains", "negativity", "dimension"; or, if it is 0, "ppt" or "all copies".
    sigma
        The σ of Rains' bound; None for the other methods.
    notes
        Sentences on what limits the bounds.
    cut, copies
        What was asked. Two parties have the one cut "0|1".
    state
        One copy, with its parties as given.
    """

    lower: float
    upper: float
    protocol: tuple[Step, ...]
    filters: tuple[np.ndarray, np.ndarray] | None
    upper_method: str
    sigma: np.ndarray | None
    notes: tuple[str, ...]
    cut: str
    copies: int
    state: State = field(repr=False)
    _is_zero_up_to_rounding: bool = field(default=False, repr=False)  # of `upper`

    _repr_pretty_ = Displayed._repr_pretty_

    def _view(self) -> View:
        lower, upper = printed_bounds(self.lower, self.upper)
        subject = "Each copy of the repaired matrix" if self.state.error_is_unknown else "Each copy"
        heading = f"{subject} yields at least {lower} and at most {upper} ebits"
        if len(self.state.dims) > 2:
            heading += f" across the cut {self.cut}"
        if self._is_zero_up_to_rounding:
            heading += ", up to rounding"
        rows: list[list[object]] = []
        for number, step in enumerate(self.protocol, start=1):
            rows.append([number, step.name, step.copies, f"{step.probability:.6g}", step.leaves])
        if len(rows) > 2 * SHOWN_AT_EACH_END + 2:
            rows[SHOWN_AT_EACH_END:-SHOWN_AT_EACH_END] = [["…", "recurrence", 2, "…", "…"]]
        actions = {step.name: f"{step.name}: {step.action}." for step in self.protocol}
        note = "\n".join([*actions.values(), *self.notes])
        header = ["step", "name", "copies", "passes", "leaves"] if rows else []
        return View(f"{heading}.", header, rows, note)


def is_zero_up_to_rounding(rate: Rate) -> bool:
    return rate._is_zero_up_to_rounding


def printed_bounds(lower: float, upper: float) -> tuple[str, str]:
    """Rounded outwards."""
    return rounded_down(lower, DIGITS), rounded_up(upper, DIGITS)


def _is_on_ppt_edge(state: State, record: np.ndarray) -> bool:
    """Of a PPT state: whether δ reaches NPT matrices, whose rate need not be 0."""
    (scope,) = ppt_scopes(record["min_pt_eigenvalue"], np.array([state.precision]), len(state.matrix))
    return bool(scope < Scope.EVERY_MATRIX)


def _notes(state: State, target: Target, record: np.ndarray, method: str) -> Iterator[str]:
    delta = state.precision
    if method == "ppt":
        caveat = ", up to rounding" if _is_on_ppt_edge(state, record) else ""
        yield f"The partial transpose is positive{caveat}, so nothing can be distilled."
        return
    if method == "all copies":
        yield "A certificate shows that no number of copies can be distilled, so the yield is exactly zero."
        return
    yield f"The upper bound is {UPPER_METHODS[method]}."
    if len(state.matrix) > MOST_RAINS_LEVELS:
        yield f"Rains' bound, which may be lower, is sought only up to {MOST_RAINS_LEVELS} levels."
    if record["protocol"][0] == NO_KEY:
        copies = target.for_rates.settings.copies
        (radius,) = best_witness_radii(target, state.matrix[None], record, copies)
        if record["n1"]["verdict"][0] == Verdict.PPT:
            yield "A PPT state, which yields nothing, lies within δ."
        elif radius > 0:
            obstacle = "δ" if delta >= MERE_ROUNDING else "rounding"
            yield (
                f"No protocol is proved: a witness was found, but {obstacle} is too coarse for it. "
                f"The witness survives an error of up to {rounded_down(radius, 2)}."
            )
        else:
            yield f"No protocol was found whose filters take {copies_or_fewer(copies)}; more copies may give one."


def _scope_notes(state: State, method: str) -> Iterator[str]:
    reach = rounded_down(state.precision, 2)
    if state.error_is_unknown:
        yield f"Both bounds are for the repaired matrix, and survive an error of up to {reach}."
        yield f"{UNKNOWN_ERROR}: give its precision (--precision)."
    elif state.precision >= MERE_ROUNDING and method != "ppt":
        yield f"Both bounds hold for every state within δ = {reach}."


def _upper_method(upper: float, evidence: Attachment, dims: tuple[int, int]) -> str:
    if evidence:
        return "all copies" if is_certificate(evidence) else "rains"
    if not upper:
        return "ppt"
    return "dimension" if upper == dimension_ceiling(dims) else "negativity"


def rate_of(state: State, target: Target, record: np.ndarray, attachments: Mapping[int, Attachment]) -> Rate:
    """From a record in an array of length one."""
    steps: tuple[Step, ...] = ()
    filters = None
    if record["protocol"][0] != NO_KEY:
        rho = target.cut.regroup(state.matrix, target.parties)
        recipe = Recipe.from_attachment(attachments[int(record["protocol"][0])])
        proved = reported_performance(rho, state.precision, target.dims, recipe)
        steps = steps_of(rho, state.precision, target.dims, recipe, proved)
        if recipe.scheme != Scheme.HASH:
            filters = filters_of(recipe)
    upper = float(record["ebits_upper"][0])
    evidence = attachments[int(record["sigma"][0])] if record["sigma"][0] != NO_KEY else {}
    method = _upper_method(upper, evidence, target.dims)
    sigma = None
    if method == "rains":
        weights, vectors = Sigma.from_attachment(evidence)
        sigma = vectors * weights @ dagger(vectors)
    return Rate(
        lower=float(record["ebits_lower"][0]),
        upper=upper,
        protocol=steps,
        filters=filters,
        upper_method=method,
        sigma=sigma,
        notes=(*_notes(state, target, record, method), *_scope_notes(state, method)),
        cut=target.cut.label,
        copies=target.for_rates.settings.copies,
        state=state,
        _is_zero_up_to_rounding=method == "ppt" and _is_on_ppt_edge(state, record),
    )
