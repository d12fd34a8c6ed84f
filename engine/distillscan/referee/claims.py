"""The referee's front door: it takes matrices, their δ and proofs, and returns claims. It assumes nothing else.

Every array has a leading axis of points.
"""

from collections.abc import Sequence

import numpy as np

from ..model.attachments import Attachment
from ..model.certificates import ALL_COPIES
from ..model.rates import Recipe, Sigma
from ..model.scope import Scope
from ..model.settings import Target
from .certificate import radii_for
from .certificates import by_kind, is_certificate
from .hypotheses import Hypotheses
from .ppt import proved_scopes
from .rates.entropy import Ball
from .rates.protocol import performance
from .rates.rains import upper_bound
from .tensors import transpose_b
from .verification import Claims, Fault
from .witnesses.locality import restriction_of
from .witnesses.ruling import exact_sign, rule_on_witnesses

UNFOUNDED_PPT = (
    "it is marked ppt, but its partial transpose is not positive, "
    "and its negative part as a whole is too large for the precision to excuse"
)


class Referee:
    """For a batch of matrices whose parties are in their given order.

    Each method takes the proofs of the `asked` points, adds what they prove to `claims`, and returns its refusals.
    """

    def __init__(self, target: Target, matrices: np.ndarray, deltas: np.ndarray, exact: bool = False) -> None:
        self.target = target
        self.hypotheses = Hypotheses(matrices, deltas)
        self.claims = Claims.none(len(matrices))
        self._matrices = matrices
        self._deltas = deltas
        self._exact = exact

    def _admit(self, asked: np.ndarray) -> tuple[np.ndarray, list[Fault]]:
        """The asked points that meet the hypotheses, and the refusals of the others."""
        refusals = [(asked & is_faulty, reason) for is_faulty, reason in self.hypotheses.faults]
        return np.flatnonzero(asked & self.hypotheses.hold), refusals

    def _at(self, points: np.ndarray) -> np.ndarray:
        flags = np.zeros(len(self._matrices), bool)
        flags[points] = True
        return flags

    def _regrouped(self, points: np.ndarray) -> np.ndarray:
        return self.target.cut.regroup(self._matrices[points], self.target.parties)

    def on_ppt(self, asked: np.ndarray) -> list[Fault]:
        """The matrix is its own proof."""
        points, refusals = self._admit(asked)
        scopes = proved_scopes(self.target, self._matrices[points], self._deltas[points], self._exact)
        self.claims.ppt_scopes[points] = scopes
        return [*refusals, (self._at(points[scopes == Scope.NONE]), UNFOUNDED_PPT)]

    def on_witnesses(self, asked: np.ndarray, copies: int, a: np.ndarray, b: np.ndarray) -> list[Fault]:
        """For the finite factors of ψ = A Bᵀ. Where fewer copies are proved already, ψ needs no sign of its own."""
        points, refusals = self._admit(asked)
        if not len(points):
            return refusals
        dims = self.target.dims
        operators = transpose_b(self._regrouped(points), dims)
        factors = a[points], b[points]
        ruling = rule_on_witnesses(operators, self._deltas[points], dims, copies, factors, restriction_of(self.target))
        known = self.claims.distillable_from[points]
        is_new = (known == 0) | (known > copies)
        faults = [
            (~ruling.allowed, "its witness is not of the local form that the scan demands"),
            (~ruling.negative & is_new, "its witness is not below zero by more than the error bound"),
        ]
        if self._exact:
            signs = np.zeros(len(points), int)
            for place in np.flatnonzero(is_new):
                signs[place] = exact_sign(operators[place], dims, copies, a[points[place]], b[points[place]])
            faults.append(((signs >= 0) & is_new, "its witness is not negative in exact arithmetic"))
        refused = np.any([is_faulty for is_faulty, _ in faults], axis=0)
        self.claims.distillable_from[points[is_new & ~refused]] = copies
        return refusals + [(self._at(points[is_faulty]), reason) for is_faulty, reason in faults]

    def on_certificates(self, asked: np.ndarray, certificates: Sequence[Attachment]) -> list[Fault]:
        """`certificates` has one for each point; those of the points that are not asked about are not read."""
        points, refusals = self._admit(asked)
        self._enter_certificates(points, certificates)
        unproved = points[self.claims.undistillable_up_to[points] == 0]
        return [*refusals, (self._at(unproved), "its certificate does not hold for every matrix within its precision")]

    def _enter_certificates(self, points: np.ndarray, certificates: Sequence[Attachment]) -> None:
        try:
            with np.errstate(all="ignore"):
                for members, batch in by_kind([certificates[point] for point in points]):
                    owners = points[members]
                    radii = radii_for(self.target, self._matrices[owners], batch, self._exact)
                    holds = radii > self._deltas[owners]
                    self.claims.undistillable_up_to[owners[holds]] = batch.copies[holds]
                    self.claims.certificate_radii[owners[holds]] = radii[holds]
        except (LookupError, ValueError, TypeError, OverflowError):
            if len(points) > 1:  # halving finds the malformed ones, and leaves the rest in batches
                for half in np.array_split(points, 2):
                    self._enter_certificates(half, certificates)

    def on_rates(self, asked: np.ndarray, protocols: Sequence[Attachment], sigmas: Sequence[Attachment]) -> list[Fault]:
        """Each point has a protocol and a σ, which are empty where it has none.

        A certificate for all copies may take the place of σ.
        """
        points, refusals = self._admit(asked)
        is_certified = np.array([is_certificate(sigma) for sigma in sigmas], bool)
        self._enter_certificates(points[is_certified[points]], sigmas)
        dims = self.target.dims
        for point, rho in zip(points, self._regrouped(points), strict=True):
            states = Ball(rho, float(self._deltas[point]))
            lower = 0.0
            if protocols[point]:
                lower = performance(states, dims, Recipe.from_attachment(protocols[point])).rate
            sigma = Sigma.from_attachment(sigmas[point]) if sigmas[point] and not is_certified[point] else None
            self.claims.ebits_lower[point] = lower
            self.claims.ebits_upper[point] = upper_bound(states, dims, sigma)
        self.claims.ebits_upper[is_certified & asked & (self.claims.undistillable_up_to >= ALL_COPIES)] = 0.0
        is_vacuous = self.claims.ebits_lower > self.claims.ebits_upper
        self.claims.ebits_lower[is_vacuous] = self.claims.ebits_upper[is_vacuous] = np.nan
        return [*refusals, (is_vacuous, "no state lies within its precision")]
