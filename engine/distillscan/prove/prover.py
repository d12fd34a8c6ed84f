"""Certificates for as many copies as can be had, for a batch of states. Only the referee accepts one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..caching import cached_property
from ..kernels.sinkhorn import balancing_filters
from ..model.certificates import COUNTS, MOST_LEVELS, MOST_LEVELS_FOR_COPIES, Certificates
from ..model.journal import Arrays, Journal, mark_of
from ..referee.certificate import radii
from ..states.state import dagger, kron
from .attempt import Attempt
from .proofs import Proofs

LEAST_SLACK = 2e-8  # room for the referee's rounding
WITHIN_REACH = 0.06  # the normal-vector form rarely gains more slack than this over the reduction form
MOST_LEVELS_FOR_NORMAL = 64
FIRMING_GROWTH, FIRMING_ROUNDS = 5.0, 3


def _single(array: np.ndarray) -> np.ndarray:
    """Rounded to single precision, which halves its size in a compressed file."""
    with np.errstate(all="ignore"):
        return array.astype(np.complex64).astype(complex)


@dataclass(frozen=True, eq=False)
class Prover:
    """For one cut. With `firm`, a certificate is pushed on towards its largest radius."""

    rhos: np.ndarray
    deltas: np.ndarray
    dims: tuple[int, int]
    proofs: Proofs = field(repr=False)
    members: np.ndarray = field(repr=False)  # each state's place in `proofs`
    moved: int = 0
    firm: bool = True
    threads: int = 1
    journal: Journal | None = field(default=None, repr=False)

    @cached_property
    def _mark(self) -> int:
        return mark_of(self.rhos, self.deltas, self.dims, self.members, self.moved)

    def _once(self, step: Callable[[], Arrays], *inputs: ArrayLike) -> Arrays:
        """Run a step that a paused proof need not repeat."""
        if self.journal is None:
            return step()
        return self.proofs.once(self.journal, step, mark_of(self._mark, *inputs))

    def _attempt(self, many: bool, side: str) -> Attempt:
        return Attempt(self.dims, many, side, self.threads, self.journal)

    @cached_property
    def _filters(self) -> list[np.ndarray]:
        return list(map(_single, balancing_filters(self.rhos, self.dims)))

    @cached_property
    def _filtered(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            both = kron(*self._filters)
            return both @ self.rhos @ dagger(both)

    @cached_property
    def _widened(self) -> np.ndarray:
        """δ after the filters; infinite where a marginal is singular."""
        usable = np.all([(abs(one) < 1e5).all(axis=(1, 2)) for one in self._filters], axis=0)
        gains, coarse = np.where(usable, 1.0, np.inf), usable & (self.deltas > 1e-12)
        for one in self._filters:
            norms = np.linalg.norm(one[usable], axis=(1, 2))
            norms[coarse[usable]] = np.linalg.norm(one[coarse], 2, axis=(1, 2)) if coarse.any() else []
            gains[usable] *= norms**2
        return np.where(usable, self.deltas * gains.clip(max=1e300), np.inf)

    def _submit(self, attempt: Attempt, points: np.ndarray, copies: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """To the referee: in single precision, and in full where that loses the proof. Returns which it accepts."""
        found = attempt.certificates(ends, copies) | {"moved": np.full(len(points), self.moved)}
        found |= {"filter_a": self._filters[0][points], "filter_b": self._filters[1][points]}
        holds = self.offer(points, {name: one if name in COUNTS else _single(one) for name, one in found.items()})
        if (lost := ~holds).any():
            holds[lost] = self.offer(points[lost], {name: one[lost] for name, one in found.items()})
        return holds

    def offer(self, points: np.ndarray, batch: Certificates, least: np.ndarray | float = 0.0) -> np.ndarray:
        """Have certificates checked as they are, and keep those with a radius above δ and `least`."""

        def referee() -> Arrays:
            found = radii(self.rhos[points], self.dims, batch)
            return (self.proofs.offer(self.members[points], batch, found, np.maximum(self.deltas[points], least)),)

        return self._once(referee, "offer", points, batch["copies"])[0]

    def _firm_once(
        self, attempt: Attempt, points: np.ndarray, copies: np.ndarray, ends: np.ndarray, taus: np.ndarray
    ) -> Arrays:
        """The next ends and τ."""
        limit = 150 if attempt.many else 50
        endless = np.full(len(points), np.inf)

        def descend() -> Arrays:
            further, best = attempt.descend(self._filtered[points], copies, taus, endless, ends, limit)
            return further.points, 0.9 * np.maximum(best, taus / FIRMING_GROWTH)

        state = self._once(descend, "firming descent", points)
        self._submit(attempt, points, copies, state[0])
        return state

    def _firm_up(
        self, attempt: Attempt, points: np.ndarray, copies: np.ndarray, ends: np.ndarray, taus: np.ndarray
    ) -> None:
        taus = FIRMING_GROWTH * taus
        for number in range(1, FIRMING_ROUNDS + 1):
            attempt.tell(copies, f"widening the radius, round {number} of {FIRMING_ROUNDS}")
            ends, taus = self._once(partial(self._firm_once, attempt, points, copies, ends, taus), "firming", points)

    def _run(
        self, attempt: Attempt, points: np.ndarray, copies: np.ndarray, starts: np.ndarray | None = None
    ) -> Arrays:
        """Which points it proves, and how much slack each of the others lacks."""
        attempt.tell(copies, "starting")
        step = partial(self._descend_and_submit, attempt, points, copies, starts)
        return self._once(step, "attempt", attempt.side, points, copies)

    def _descend_and_submit(
        self, attempt: Attempt, points: np.ndarray, copies: np.ndarray, starts: np.ndarray | None
    ) -> Arrays:
        wanted = copies * (1.001 * self._widened[points] + LEAST_SLACK)
        ends, proved, best, taus = attempt.run(self._filtered[points], copies, wanted, starts)
        if proved.any():
            proved[proved] = self._submit(attempt, points[proved], copies[proved], ends[proved])
        if proved.any() and self.firm:
            self._firm_up(attempt, points[proved], copies[proved], ends[proved], taus[proved])
        return proved, wanted - best

    def _try(self, points: np.ndarray, copies: np.ndarray) -> np.ndarray:
        """The cheap form first. Either all have one copy, or all have more."""
        many, order = bool(copies[0] > 1), self.dims[0] * self.dims[1]
        proved, lacking = self._run(self._attempt(many, ""), points, copies)
        side = "a" if self.dims[0] == 3 else "b" if self.dims[1] == 3 else ""
        if side and order <= MOST_LEVELS_FOR_NORMAL and (near := ~proved & (lacking < WITHIN_REACH)).any():
            proved[near] = self._run(self._attempt(many, side), points[near], copies[near])[0]
        return proved

    def _reachable(self, ceilings: np.ndarray) -> np.ndarray:
        """The most copies that are worth trying. A slack cannot exceed the mean eigenvalue."""
        order = self.dims[0] * self.dims[1]
        if min(self.dims) < 3 or order > MOST_LEVELS:  # every NPT state of 2 × N levels distils
            return np.zeros_like(ceilings)
        most = np.minimum(ceilings, 1 / (self._widened + LEAST_SLACK)).astype(int)
        return most if order <= MOST_LEVELS_FOR_COPIES else most.clip(max=1)

    def prove(self, floors: np.ndarray, ceilings: np.ndarray) -> None:
        """For more copies than the floor, up to the ceiling: one first, then all, and then by bisection."""
        self._once(partial(self._bisect, floors, ceilings), "bisection", floors, ceilings)

    def _bisect(self, floors: np.ndarray, ceilings: np.ndarray) -> Arrays:
        low, high = np.maximum(floors, self.proofs.copies[self.members]), self._reachable(ceilings)
        if len(points := np.flatnonzero((low == 0) & (high > 0))):
            low[points] = proved = self._try(points, np.ones(len(points), int))
            high[points[~proved]] = 0
        goals = high.copy()
        while len(points := np.flatnonzero(low < high)):
            proved = self._try(points, goals[points])
            low[points[proved]], high[points[~proved]] = goals[points[proved]], goals[points[~proved]] - 1
            goals = np.maximum(low + 1, np.sqrt(low * (high + 1)).astype(int))
        return ()

    def prove_exactly(self, copies: int, known: Certificates | None = None) -> None:
        """For that many copies alone; from one state's certificate for them, if there is one."""
        wanted = np.full(len(self.rhos), copies)
        if not len(
            points := np.flatnonzero((self._reachable(wanted) == copies) & (self.proofs.copies[self.members] < copies))
        ):
            return
        if known is None:
            self._try(points, wanted[points])
        else:
            self.follow(points, {name: one.repeat(len(points), axis=0) for name, one in known.items()})

    def follow(self, points: np.ndarray, known: Certificates) -> None:
        """Try other states' certificates as they are, and then as starts."""
        left = ~self.offer(points, known) & np.isfinite(self._widened[points])
        if left.any():
            points, known = points[left], {name: one[left] for name, one in known.items()}
            side = next((name[-1] for name in known if name.startswith("normal")), "")
            attempt = self._attempt("a_left" in known, side)
            self._run(attempt, points, known["copies"], attempt.points(self._filtered[points], known))


def load_kernels() -> None:
    """Now, so that a timing does not include it."""
    one = np.ones(1, int)
    Prover(np.eye(9, dtype=complex)[None] / 9, np.zeros(1), (3, 3), Proofs(1), 0 * one, firm=False).prove(0 * one, one)
