"""A batch of filtered states, and the way from a candidate certificate through the referee into its proofs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..caching import cached_property
from ..kernels.witnesses.sinkhorn import balancing_filters
from ..model.effort import Effort
from ..model.journal import Arrays, Journal, mark_of
from ..referee.certificate import radii
from ..referee.certificates import Certificates
from ..states.state import dagger, kron
from .proofs import Proofs

LEAST_SLACK = 2e-8  # allows for the referee's rounding
LARGEST_FILTER = 1e5  # entry; beyond it a marginal counts as singular
NOTABLE_DELTA = 1e-12  # above it, a filter's exact gain is worth working out


def single_precision(array: np.ndarray) -> np.ndarray:
    """Rounded so, which halves its size in a compressed file. Whole numbers stay as they are."""
    if array.dtype.kind not in "fc":
        return array
    with np.errstate(all="ignore"):
        return array.astype(np.complex64 if array.dtype.kind == "c" else np.float32).astype(array.dtype)


@dataclass(frozen=True, eq=False)
class ProverContext:
    """For one cut. With `maximises_radius`, a certificate is pushed on towards its largest radius."""

    rhos: np.ndarray
    deltas: np.ndarray
    dims: tuple[int, int]
    proofs: Proofs = field(repr=False)
    members: np.ndarray = field(repr=False)  # each state's place in `proofs`
    moved: int = 0
    maximises_radius: bool = True
    threads: int = 1
    journal: Journal | None = field(default=None, repr=False)
    is_costly: bool = False  # the costly forms have their turn, instead of the others
    effort: Effort = field(default_factory=Effort)
    are_neighbours: bool = False  # so that one state's solution may be the next one's start
    seeks_all_copies: bool = False  # they were asked for by name, so their certificate may take long
    reference: np.ndarray | None = field(default=None, repr=False)  # a state whose filters and symmetry all take

    @property
    def order(self) -> int:
        return self.dims[0] * self.dims[1]

    @property
    def proved_copies(self) -> np.ndarray:
        return self.proofs.copies[self.members]

    @cached_property
    def exact_filters(self) -> list[np.ndarray]:
        """F_A and F_B, which make both marginals maximally mixed."""
        if self.reference is not None:
            return [side.repeat(len(self.rhos), axis=0) for side in balancing_filters(self.reference[None], self.dims)]
        return balancing_filters(self.rhos, self.dims)

    @cached_property
    def filters(self) -> list[np.ndarray]:
        return [single_precision(side) for side in self.exact_filters]

    @cached_property
    def filtered(self) -> np.ndarray:
        """With a mean eigenvalue of 1, which is the unit of every slack."""
        with np.errstate(all="ignore"):
            both = kron(*self.filters)
            return both @ self.rhos @ dagger(both)

    @cached_property
    def widened(self) -> np.ndarray:
        """δ after the filters; infinite where a marginal is singular."""
        usable = np.all([(abs(side) < LARGEST_FILTER).all(axis=(1, 2)) for side in self.filters], axis=0)
        coarse = usable & (self.deltas > NOTABLE_DELTA)
        gains = np.where(usable, 1.0, np.inf)
        for side in self.filters:
            norms = np.linalg.norm(side[usable], axis=(1, 2))
            if coarse.any():
                norms[coarse[usable]] = np.linalg.norm(side[coarse], 2, axis=(1, 2))
            gains[usable] *= norms**2
        return np.where(usable, self.deltas * gains.clip(max=1e300), np.inf)

    def wanted_slack(self, points: np.ndarray) -> np.ndarray:
        """Before the lemma multiplies it."""
        return 1.001 * self.widened[points] + LEAST_SLACK

    @cached_property
    def _mark(self) -> int:
        return mark_of(self.rhos, self.deltas, self.dims, self.members, self.moved, self.is_costly)

    def once(self, step: Callable[[], Arrays], *inputs: ArrayLike) -> Arrays:
        """Run a step that a paused proof need not repeat."""
        if self.journal is None:
            return step()
        return self.proofs.once(self.journal, step, mark_of(self._mark, *inputs))

    def iterate(
        self, advance: Callable[[Arrays], Arrays], state: Arrays, is_done: Callable[[Arrays], bool], *inputs: ArrayLike
    ) -> Arrays:
        """Advance a state until it is done. It can pause between two stretches."""
        if self.journal:
            return self.journal.iterate(advance, state, is_done, mark_of(*inputs))
        while not is_done(state):
            state = advance(state)
        return state

    def tell(self, form: str, copies: int, doing: str) -> None:
        """Note for people what the prover is doing."""
        if self.journal:
            self.journal.note = f"proving n = {copies} in the {form.replace('_', '-')} form, {doing}"

    def offer(self, points: np.ndarray, batch: Certificates, least: np.ndarray | float = 0.0) -> np.ndarray:
        """Have certificates checked as they are, and keep those with a radius above δ and `least`."""

        def referee() -> Arrays:
            proved_radii = radii(self.rhos[points], self.dims, batch)
            needed = np.maximum(self.deltas[points], least)
            return (self.proofs.offer(self.members[points], batch, proved_radii, needed),)

        return self.once(referee, "offer", points, batch.copies)[0]

    def submit(self, points: np.ndarray, batch: Certificates) -> np.ndarray:
        """Offer them in single precision, and in full where that loses the proof. Returns which hold."""
        holds = self.offer(points, batch.mapped(single_precision))
        lost = ~holds
        if lost.any():
            holds[lost] = self.offer(points[lost], batch.select(lost))
        return holds
