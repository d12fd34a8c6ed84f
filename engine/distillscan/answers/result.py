"""One cut and copy number of one state, as users see it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..caching import cached_property
from ..display import Displayed, View
from ..errors import InputError
from ..model.attachments import Attachment
from ..model.certificates import ALL_COPIES, reported_up_to
from ..model.records import (
    Verdict,
    by_copies,
    provable_copies,
    proved_copies,
    reported_hits,
    reported_verdicts,
    reported_x,
    shows_witness,
)
from ..model.scope import Scope, spectral_rounding
from ..model.settings import Target
from ..quantities import rounded_down, rounded_up
from ..referee.certificate import radii_for
from ..referee.certificates import Certificates, from_attachments
from ..referee.ppt import ppt_candidates, proved_scopes, proves_npt
from ..referee.witnesses.large import evaluator
from ..referee.witnesses.witness import planes
from ..states.entropies import hashing_bound, positive_part, reduced
from ..states.state import State, dagger, partial_transpose
from ..wording.claims import (
    CostEstimate,
    Finding,
    Lapse,
    Statement,
    StateSummary,
    Summary,
    blank_outcomes,
)
from ..wording.conclusion import LAPSES, in_words
from ..wording.obstacles import obstacle, reason_from
from ..wording.phrases import copies_in_words
from .cost_estimates import cost_estimate_of
from .near_proofs import best_witness_radii, finer_precision_helps, found_witness_radii

SINGLET = np.array([0, 1, -1, 0]) / np.sqrt(2)
FAR_APART = 0.9  # the ratio of the two cheap bounds below which better ones are worth seeking
NO_WITNESS = "no witness was found"
MEANINGS = {
    "distillable": "A witness proves that this many copies can be distilled",
    "undistillable": "A certificate proves that this many copies cannot be distilled; more may be",
    "undecided": "Nothing is proved either way",
    "unphysical": "This matrix is not a state",
    "pending": "This point is not computed yet",
}
PPT_MEANINGS = {
    Scope.EVERY_MATRIX: "The partial transpose is positive, so no number of copies can be distilled",
    Scope.AS_GIVEN: "For the matrix exactly as given, the partial transpose is positive",
    Scope.UP_TO_ROUNDING: "Up to rounding, the partial transpose is positive, so no number of copies can be distilled",
    Scope.SOME_MATRIX: "Within the input's precision, the partial transpose is positive",
    Scope.NONE: "Nothing is proved",
}
NEVER_DISTILLABLE = "A certificate proves that no number of copies can be distilled"
NOTHING_OF_TRUE_STATE = "Nothing is proved of the true state"
BOUND_ROUNDINGS = {"radius": rounded_down, "rate_lower": rounded_down, "rate_upper": rounded_up}


@dataclass(frozen=True, eq=False)
class Result(Displayed):
    """The verdict on one cut and copy number of one state, with its proof.

    Vectors and filters are in the cut's order: all of A's copies, then B's. D is one side's number of levels.
    The verdict holds within δ. The protocol's figures and the rates are those of the matrix as given, less any
    negative part. Where `state.error_is_unknown`, all of it is about the repaired matrix, and `reason` says so.

    Attributes
    ----------
    cut, copies
        What was asked. Two parties have the one cut "0|1".
    verdict
        "distillable", "undistillable", "ppt" or "undecided"; in a scan also "unphysical" or "pending".
    margin, x
        The best score found, positive for a witness, and NaN where no search ran. `x` is the margin where the verdict
        is "distillable", and otherwise 0.
    starts, hits
        How many random starts were tried, and how many of them reached that margin.
    angles_a, angles_b
        The best planes as U_CS angles, or None where no search ran.
    coordinates
        In a scan, the point's value on each axis.
    state
        One copy, with its parties as given.
    """

    cut: str
    copies: int
    verdict: str
    x: float
    margin: float
    starts: int
    hits: int
    angles_a: np.ndarray | None = field(repr=False)
    angles_b: np.ndarray | None = field(repr=False)
    coordinates: dict[str, float] = field(repr=False)  # in a scan
    state: State = field(repr=False)  # one copy, its parties as given
    _target: Target = field(repr=False)
    _record: np.ndarray = field(repr=False)  # of length one
    _certificates: dict[str, Attachment] = field(repr=False)  # by the record's field
    _fault: str = field(repr=False)
    _from_file: bool = field(repr=False)

    _repr_pretty_ = Displayed._repr_pretty_  # or IPython would prefer the dataclass's one line

    @property
    def _n_copy(self) -> np.ndarray:
        return by_copies(self._record)[self.copies - 1]

    @cached_property
    def _regrouped(self) -> np.ndarray:
        return self._target.cut.regroup(self.state.matrix, self._target.parties)

    @cached_property
    def _physical(self) -> np.ndarray:
        """What figures are worked out for: a negative part would give impossible ones."""
        return positive_part(self.state.matrix)

    @cached_property
    def _physical_regrouped(self) -> np.ndarray:
        return self._target.cut.regroup(self._physical, self._target.parties)

    @cached_property
    def _ppt_scope(self) -> Scope:
        if self.verdict != "ppt":
            return Scope.NONE
        return Scope(proved_scopes(self._target, self.state.matrix[None], np.array([self.state.precision]))[0])

    @property
    def min_pt_eigenvalue(self) -> float:
        """The lowest eigenvalue of one copy's partial transpose."""
        return float(self._record["min_pt_eigenvalue"][0])

    @property
    def undistillable_up_to(self) -> int:
        """The most copies that a certificate proves undistillable; 0 if none, and a million if all."""
        return int(reported_up_to(proved_copies(self._record))[0])

    @property
    def undistillable_for_all(self) -> bool:
        """Whether a certificate proves that no number of copies can be distilled. A `ppt` state needs none."""
        return bool(proved_copies(self._record)[0] >= ALL_COPIES)

    @cached_property
    def rate_lower(self) -> float:
        """Ebits a copy that many copies yield at least: the hashing bound."""
        if self.verdict == "unphysical":
            return math.nan
        if self._target.cut.measured:  # the others may be ignored, but cannot help one side as a cut assumes
            return hashing_bound(*reduced(self._physical_regrouped, self._target.cut.parties(self._target.parties)))
        return hashing_bound(self._physical_regrouped, self._target.dims)

    @cached_property
    def rate_upper(self) -> float:
        """Ebits a copy that no protocol exceeds: the logarithmic negativity, or 0 if `undistillable_for_all`."""
        if self.undistillable_for_all:
            return 0.0
        negativity = self._record["negativity"][0]
        if math.isnan(negativity):
            return math.nan
        rounded_to_zero = self.verdict == "ppt" and self._ppt_scope < Scope.UP_TO_ROUNDING
        if rounded_to_zero or self._physical is not self.state.matrix:
            (form,), _ = ppt_candidates(self._target, self._physical[None])
            negativity = -np.linalg.eigvalsh(form).clip(max=0).sum()
        bound = math.log2(1 + 2 * negativity)
        if self._target.cut.measured:
            return bound
        return min(bound, math.log2(min(self._target.dims)))

    def _covering(self) -> Certificates | None:
        """The certificate for this many copies, as a batch of one. One that is a proof comes first."""
        for attachment in self._certificates.values():
            if attachment["copies"][0] >= self.copies:
                return from_attachments([attachment])
        return None

    def _certificate_radius(self) -> float | None:
        batch = self._covering()
        if not batch:
            return None
        (radius,) = radii_for(self._target, self.state.matrix[None], batch)
        return float(radius) if radius > 0 else None

    @property
    def certificate(self) -> dict[str, Any] | None:
        """The arrays, by name, that prove `undistillable`; None for any other verdict. The manual explains each."""
        if self.verdict != "undistillable":
            return None
        batch = self._covering()
        return batch.as_dictionary(0) if batch else None

    @cached_property
    def radius(self) -> float | None:
        """The largest δ for which the witness or the certificate is a proof; None without one."""
        return self._certificate_radius() or self._witness_radius()

    def _witness_radius(self) -> float | None:
        """A witness for fewer copies counts too."""
        (radius,) = best_witness_radii(self._target, self.state.matrix[None], self._record, self.copies)
        return float(radius) if radius > 0 else None

    @cached_property
    def _found_witness_radius(self) -> float | None:
        """Of a witness that the search found, be it a proof or not."""
        (radius,) = found_witness_radii(self._target, self.state.matrix[None], self._record, self.copies)
        return float(radius) if radius > 0 else None

    def _kept(self, name: str) -> np.ndarray:
        if not np.isfinite(self._n_copy["factors"]).all():
            raise InputError(f"no witness is stored for this point, which is {self.verdict}")
        return self._n_copy[name]

    @property
    def planes(self) -> tuple[np.ndarray, np.ndarray]:
        """V_A and V_B, each D × 2."""
        return planes(self._kept("angles_a"))[0], planes(self._kept("angles_b"))[0]

    @property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """A and B, each D × 2, of the witness ψ = A Bᵀ."""
        a, b = np.split(self._kept("factors")[0], [self._target.dims[0] ** self.copies])
        return a, b

    @property
    def witness(self) -> np.ndarray:
        """ψ, with ⟨ψ|(ρ^⊗n)^Γ|ψ⟩ < 0 where distillable."""
        a, b = self.factors
        return (a @ b.T).ravel()

    @property
    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """Each side's 2 × D Kraus operator. Where distillable, they leave a singlet fidelity above 1/2."""
        a, b = self.factors
        return dagger(a) / np.linalg.norm(a, 2), b.T / np.linalg.norm(b, 2)

    @cached_property
    def _filtered(self) -> np.ndarray:
        dims = self._target.dims
        a, b = map(dagger, self.filters)
        blocks = evaluator(dims, self.copies).blocks
        return blocks(self._physical_regrouped[None], dims, self.copies, a[None], b[None])[0]

    @property
    def _has_witness(self) -> bool:
        is_witness = self.verdict == "distillable" or self._found_witness_radius
        return bool(is_witness and np.isfinite(self._n_copy["factors"]).all())

    @property
    def success_probability(self) -> float | None:
        """That both filters pass. Without a witness it is None, or in a result file that of the best planes."""
        if not self._has_witness and not self._from_file:
            return None
        return min(float(np.trace(self._filtered).real), 1.0)

    @property
    def fidelity(self) -> float | None:
        """Of what the filters leave with the singlet (|01⟩ − |10⟩)/√2; None without a witness."""
        if not self._has_witness:
            return None
        return min(float((SINGLET @ self.two_qubit_state @ SINGLET).real), 1.0)

    @property
    def two_qubit_state(self) -> np.ndarray:
        """What the filters leave, normalised."""
        return self._filtered / np.trace(self._filtered).real

    @cached_property
    def _near_proof_radius(self) -> float | None:
        """Of an undecided state: that of a witness or a certificate which does not reach δ."""
        return self._found_witness_radius or self._certificate_radius()

    @property
    def _is_too_coarse(self) -> bool:
        """Of an undecided state: something was found that would be a proof for a smaller δ."""
        if not self._near_proof_radius:
            return False
        deltas = np.array([self.state.precision])
        return bool(finer_precision_helps(self.state.matrix[None], deltas, np.array([self._near_proof_radius]))[0])

    @cached_property
    def _cost_estimate(self) -> CostEstimate | None:
        """Only the fewest open copies have one, since a certificate for two copies needs one for a single copy."""
        is_next = self.verdict == "undecided" and self.copies == self.undistillable_up_to + 1
        if not is_next or self._near_proof_radius or provable_copies(self._record, self.copies)[0] < self.copies:
            return None
        return cost_estimate_of(self._target, self.state.matrix, self.state.precision, self.copies)

    @cached_property
    def _finding(self) -> Finding | None:
        """What holds for the matrix itself, whatever δ is."""
        if self.verdict == "ppt":
            if self._ppt_scope < Scope.AS_GIVEN:
                return None
            _, (lowest,) = ppt_candidates(self._target, self.state.matrix[None])
            return Finding(Statement.PPT, self.copies, float(lowest) - 3 * spectral_rounding(len(self.state.matrix)))
        radius = self._near_proof_radius if self.verdict == "undecided" else self.radius
        if not radius:
            return None
        statement = Statement.DISTILLABLE if self._distils else Statement.UNDISTILLABLE
        return Finding(statement, self.copies, radius)

    @property
    def _distils(self) -> bool:
        """Whether the matrix itself has a witness."""
        return self.verdict == "distillable" or bool(self._found_witness_radius)

    @property
    def reason(self) -> str:
        """Why the verdict is `undecided` or `unphysical`, or what a `ppt` or that of a repaired matrix rests on.

        Otherwise it is empty.
        """
        if self.state.error_is_unknown and self._finding:
            return f"for {in_words(self._finding)}; the input's error is unknown, so give its precision"
        if self.state.error_is_unknown and self._ppt_scope:
            return "the repaired matrix is near a PPT matrix; the input's error is unknown, so give its precision"
        if self.verdict == "ppt":
            return self._ppt_reason()
        if self.verdict != "undecided":
            return self._fault
        if self._near_proof_radius:
            return self._near_proof_reason(self._near_proof_radius)
        if shows_witness(self._n_copy)[0]:
            return f"{NO_WITNESS}: the margin is positive, but by no more than its rounding error"
        if not self._target.settings.proof_copies:
            return NO_WITNESS
        reason = f"{NO_WITNESS}, and {obstacle(self._target, self._regrouped, self.state.precision, self.copies)}"
        if self._cost_estimate:
            reason += f"; {reason_from(self._cost_estimate)}"
        return reason

    def _near_proof_reason(self, radius: float) -> str:
        discovery = f"a {'witness' if self._found_witness_radius else 'certificate'} was found"
        reach = rounded_down(radius, 2)
        if self._is_too_coarse:
            too_coarse = f"{self._precision_in_words}, is too coarse for it"
            return f"{discovery}, but {too_coarse}; it would be a proof for δ below {reach}"
        return f"{discovery}, but its radius, {reach}, is lost in the matrix's own rounding or negative part"

    @property
    def _precision_in_words(self) -> str:
        return f"the input's precision, δ = {rounded_up(self.state.precision, 3)}"

    def _ppt_reason(self) -> str:
        eigenvalue = f"its partial transpose has an eigenvalue {rounded_down(self.min_pt_eigenvalue, 2)}"
        if self._ppt_scope == Scope.NONE:
            return LAPSES[Lapse.REFUSED]
        if self._ppt_scope == Scope.SOME_MATRIX:
            return f"this rests on {self._precision_in_words}: as given, {eigenvalue}"
        if self._ppt_scope == Scope.AS_GIVEN:
            return f"this rests on the matrix as given: {eigenvalue}, less than {self._precision_in_words}"
        return ""

    def _view(self) -> View:
        spectral = ["min_pt_eigenvalue", "rate_lower", "rate_upper"]
        if self.verdict == "distillable" and not self._target.is_large(self.copies):  # these cost an evaluation
            names = ["x", "fidelity", "success_probability", "radius", *spectral]
        elif self.verdict == "undistillable":
            names = ["undistillable_up_to", "radius", "margin", *spectral]
        else:
            names = ["margin", *spectral]
        known = self.coordinates | {name: getattr(self, name) for name in names}
        rows = []
        for name, value in known.items():
            if value is None or not math.isfinite(value):
                continue
            if name in BOUND_ROUNDINGS and name not in self.coordinates:
                rows.append([name, BOUND_ROUNDINGS[name](value, 8)])
            else:
                rows.append([name, f"{value:.8g}"])
        note = PPT_MEANINGS[self._ppt_scope] if self.verdict == "ppt" else MEANINGS[self.verdict]
        if self.undistillable_for_all:
            note = NEVER_DISTILLABLE
        if self.state.error_is_unknown and self.verdict not in ("unphysical", "pending"):
            note = NOTHING_OF_TRUE_STATE
        if self.reason:
            note += f" ({self.reason})"
        if self.verdict == "distillable" and rates_are_far_apart(self):
            note += ". `rate` bounds its yield more closely"
        return View(f"{self.verdict}: {copies_in_words(self.copies)}, cut {self.cut}", [], rows, f"{note}.")


def rates_are_far_apart(result: Result) -> bool:
    """Whether `rate` is worth a call. It does not take pairs."""
    return result.rate_lower < FAR_APART * result.rate_upper and not result._target.cut.measured


def target_of(result: Result) -> Target:
    """The cut and the settings that were asked for."""
    return result._target


def radius_plainly_exceeds(result: Result, error: float) -> bool:
    """A shortcut past the radius, which for one copy is at least −⟨ψ|H|ψ⟩ of a unit ψ, less 1%."""
    if result.copies > 1 or result.verdict != "distillable" or result.angles_a is None:
        return False
    dims = result._target.dims
    a, b = np.split(result._n_copy["factors"][0], [dims[0]])
    psi = (a @ b.T).ravel()
    value = np.vdot(psi, partial_transpose(result._regrouped, dims) @ psi)
    return bool(-value.real > 1.02 * error * np.vdot(psi, psi).real)


def outcomes_of(records: np.ndarray, target: Target) -> np.ndarray:
    """As far as records tell: the scope of a `ppt`, and whether δ is too coarse, depend on the states too."""
    outcomes = blank_outcomes(records.shape, target.settings.copies)
    for n in range(1, target.settings.copies + 1):
        outcomes["verdicts"][:, n - 1] = reported_verdicts(records, n)
    outcomes["undistillable_up_to"] = proved_copies(records)
    return outcomes


def outcome_of(results: Sequence[Result]) -> np.ndarray:
    """For the results of one cut of one state, from one copy upwards. It is an array of length one."""
    first = results[0]
    outcome = outcomes_of(first._record, first._target)
    outcome["ppt_scope"] = first._ppt_scope
    outcome["too_coarse"] = any(result._is_too_coarse for result in results if result.verdict == "undecided")
    return outcome


def summary_of(results: Sequence[Result]) -> StateSummary:
    """Likewise."""
    precision = results[0].state.precision
    (summary,) = Summary.of(outcome_of(results)[None], precision).counts
    first = results[0]
    is_npt = first.undistillable_for_all and proves_npt(first._target, first.state.matrix, precision)
    return replace(summary, precision=precision, is_npt=is_npt)


def findings_of(results: Sequence[Result]) -> list[Finding]:
    """For one cut: the fewest copies of the matrix itself that distil, the most that do not, or that it is PPT."""
    findings = [result._finding for result in results if result._finding]
    distillable = [finding for finding in findings if finding.statement == Statement.DISTILLABLE]
    others = [finding for finding in findings if finding.statement != Statement.DISTILLABLE]
    return distillable[:1] + others[-1:]


def cost_estimates_of(results: Sequence[Result]) -> list[CostEstimate]:
    return [result._cost_estimate for result in results if result._cost_estimate]


def result_of(
    state: State,
    target: Target,
    record: np.ndarray,
    copies: int,
    attachments: Mapping[int, Attachment],
    coordinates: dict[str, float] | None = None,
    fault: str = "",
) -> Result:
    """From a record in an array of length one. Only a point of a result file has coordinates."""
    n_copy = by_copies(record)[copies - 1]
    certificates = {}
    if target.settings.proof_copies:
        for name in ("certificate", "weak_certificate"):
            key = int(record[name][0])
            if key in attachments:
                certificates[name] = attachments[key]
    searched = np.isfinite(n_copy["factors"][0, 0, 0])
    return Result(
        cut=target.cut.label,
        copies=copies,
        verdict=Verdict(reported_verdicts(record, copies)[0]).word,
        x=float(reported_x(n_copy)[0]),
        margin=float(n_copy["margin"][0]),
        starts=int(n_copy["starts"][0]),
        hits=int(reported_hits(n_copy)[0]),
        angles_a=n_copy["angles_a"][0].copy() if searched else None,
        angles_b=n_copy["angles_b"][0].copy() if searched else None,
        coordinates=coordinates or {},
        state=state,
        _target=target,
        _record=record,
        _certificates=certificates,
        _fault=fault,
        _from_file=coordinates is not None,
    )


def results_of(state: State, target: Target, record: np.ndarray, attachments: Mapping[int, Attachment]) -> list[Result]:
    return [result_of(state, target, record, copies, attachments) for copies in range(1, len(by_copies(record)) + 1)]
