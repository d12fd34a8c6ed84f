"""A batch of bipartite states at one copy number, and the climbs that run on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..caching import cached_property
from ..kernels.numerics.lbfgs import Rules
from ..kernels.witnesses.climb import Climbs, climb
from ..kernels.witnesses.power import bounded_values, projected_blocks
from ..model.journal import Arrays, Journal, mark_of
from ..model.settings import LANES
from ..referee.witnesses.locality import Restriction
from ..referee.witnesses.ruling import rule_on_witnesses
from ..states.state import dagger, partial_transpose
from .hidden import HiddenFrame, hidden_frames

# Operators are scaled to mean eigenvalue 1, so these tolerances are relative to a typical value.
EVALUATE = Rules(tolerance=0.0, floor=0.0, evaluations=1)
ROUGH = Rules(tolerance=1e-5, floor=0.05, evaluations=100)
BRISK = Rules(tolerance=1e-7, floor=0.05, evaluations=100)
SEARCH = Rules(tolerance=1e-10, floor=0.05, evaluations=600)
POLISH = Rules(tolerance=1e-15, floor=1e-9, evaluations=2000)

HARMLESS = 1e-12  # a negative eigenvalue of ρ that no climb can exploit
FRAMED_AMPLITUDES = 729  # from so many on, it pays to look for a hidden frame


@dataclass(frozen=True, eq=False)
class Problem:
    rhos: np.ndarray  # (points, dA·dB, dA·dB)
    deltas: np.ndarray  # (points,): the uncertainty of each
    dims: tuple[int, int]
    copies: int = 1
    threads: int = 1
    journal: Journal | None = None
    # Random numbers are drawn for `drawn` points, and each point takes those at its place. None: one place each.
    places: np.ndarray | None = None
    drawn: int = 1

    def __len__(self) -> int:
        return len(self.rhos)

    def select(self, points: np.ndarray) -> Self:
        if points.dtype != bool and np.array_equal(points, np.arange(len(self))):  # it keeps what it has worked out
            return self
        places = None if self.places is None else self.places[points]
        return replace(self, rhos=self.rhos[points], deltas=self.deltas[points], places=places)

    def draw(self, sample: Callable[[tuple[int, ...]], np.ndarray], *shape: int) -> np.ndarray:
        """Random numbers of this shape for each point."""
        if self.places is None:
            return sample((len(self), *shape))
        return sample((self.drawn, *shape))[self.places]

    @property
    def order(self) -> int:
        return self.dims[0] * self.dims[1]

    @property
    def levels(self) -> tuple[int, int]:
        return self.dims[0] ** self.copies, self.dims[1] ** self.copies

    @cached_property
    def transposed(self) -> np.ndarray:
        return partial_transpose(self.rhos, self.dims)

    @cached_property
    def operators(self) -> np.ndarray:
        """What climbs see. Rounding can leave ρ slightly negative, which would make f unbounded, so that is cut off."""
        operators = self.order * self.transposed
        coarse = self.deltas > HARMLESS
        if coarse.any():
            coarse &= np.isfinite(self.rhos).all(axis=(1, 2))
            rhos = self.rhos[coarse]
            weights, vectors = np.linalg.eigh(rhos if rhos.imag.any() else rhos.real)
            negative = vectors * np.where(weights < -HARMLESS, weights, 0.0)[:, None] @ dagger(vectors)
            operators[coarse] -= self.order * partial_transpose(negative, self.dims)
        return operators

    @cached_property
    def _hidden(self) -> tuple[np.ndarray, HiddenFrame | None]:
        if self.copies == 1 or self.order**self.copies < FRAMED_AMPLITUDES:
            return np.zeros(len(self), bool), None
        return hidden_frames(self.operators, self.dims)

    @property
    def is_hidden(self) -> np.ndarray:
        """Which states are dense, but sparse behind local filters."""
        return self._hidden[0]

    def hidden_frames(self) -> HiddenFrame | None:
        """Those of the hidden states.

        Another CPU may find other frames, so a long search keeps its own. The step's mark also makes a journal
        that was begun without frames forget what follows.
        """
        frames = self._hidden[1]
        if frames is None or not (self.journal and self.journal.keeps_climbs):
            return frames
        return HiddenFrame(*self.journal.once(lambda: frames, mark_of("frames", self.is_hidden)))

    @property
    def local_dims(self) -> tuple[int, ...]:
        """The spaces, in one copy, over which a lift must be a product."""
        return self.dims

    @property
    def structure_slack(self) -> float | np.ndarray:
        """Slack in a proof for moving a stored unit ψ onto the exact structure that a restriction demands."""
        return 0.0

    @property
    def restriction(self) -> Restriction | None:
        """The structure that the referee demands of a witness."""
        return None

    @property
    def is_large(self) -> bool:
        return False

    def once(self, step: Callable[[], Arrays]) -> Arrays:
        """Run a step that a paused search need not repeat."""
        return self.journal.once(step) if self.journal else step()

    def blocks(self, planes: np.ndarray) -> np.ndarray:
        """σ for one pair of planes a point, V_A above V_B."""
        return projected_blocks(self.rhos, self.dims, self.copies, planes, self.threads)

    def bounded_values(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """⟨ψ|H^⊗n|ψ⟩ for one witness a point, and a rigorous bound on its error."""
        return bounded_values(self.transposed, self.deltas, self.dims, self.copies, factors)

    def proves(self, factors: np.ndarray, inherited: np.ndarray) -> np.ndarray:
        """Which witnesses, one a point, pass the kernel's test and then the referee's.

        The referee is spared the `inherited` points, for which fewer copies are proved already.
        """
        values, bounds = self.bounded_values(factors)
        proved = values < -bounds - self.structure_slack
        asked = proved & ~inherited
        if asked.all():  # the usual case, which needs no copy of the matrices
            return self.referee_accepts(slice(None), factors)
        if asked.any():
            proved[asked] = self.referee_accepts(asked, factors)
        return proved

    def referee_accepts(self, points: np.ndarray | slice, factors: np.ndarray) -> np.ndarray:
        """For these points; `factors` are those of all."""
        a, b = np.split(factors[points], [self.levels[0]], axis=1)
        h = self.transposed[points]
        return rule_on_witnesses(h, self.deltas[points], self.dims, self.copies, (a, b), self.restriction).proved

    def ppt_candidates(self) -> list[np.ndarray]:
        """Partial transposes of which any one being positive rules out a witness."""
        return [self.transposed]

    def climb(self, starts: np.ndarray, rules: Rules = SEARCH, easing: np.ndarray | None = None) -> Climbs:
        """Climb from starts (points, each, D_A + D_B, 2); results have the same two leading axes.

        `easing` (each,) is white noise to subtract from the state, as a share of its trace.
        """
        operators = self.operators
        owners = np.arange(len(self)).repeat(starts.shape[1])
        if easing is not None:
            shifts, which = np.unique(easing, return_inverse=True)
            shifted = operators[:, None] - shifts[:, None, None] * np.eye(self.order)
            operators = shifted.reshape(-1, self.order, self.order)
            owners = (len(shifts) * np.arange(len(self))[:, None] + which).ravel()
        flat = starts.reshape(-1, *starts.shape[2:])

        ends = self.once(lambda: self._climb_flat(operators, owners, flat, rules))
        return Climbs(*(part.reshape(*starts.shape[:2], *part.shape[1:]) for part in ends))

    def _climb_flat(self, operators: np.ndarray, owners: np.ndarray, starts: np.ndarray, rules: Rules) -> Climbs:
        # Real starts on real operators cost less, if there are enough of them to fill lanes of their own.
        cheap = np.zeros(len(starts), bool)
        if not operators.imag.any():
            cheap[:] = ~starts.imag.any(axis=(1, 2))
        if not LANES <= np.count_nonzero(cheap) < len(starts):
            ends = climb(operators, self.dims, self.copies, owners, starts, rules, self.threads)
            return ends._replace(factors=ends.factors.astype(complex, copy=False))
        ends = Climbs(np.empty(starts.shape, complex), np.empty(len(starts)), np.empty(len(starts), int))
        for group in (cheap, ~cheap):
            group_ends = climb(operators, self.dims, self.copies, owners[group], starts[group], rules, self.threads)
            for whole, part in zip(ends, group_ends, strict=True):
                whole[group] = part
        return ends


def joined(*climbs: Climbs) -> Climbs:
    return Climbs(*(np.concatenate(parts, axis=1) for parts in zip(*climbs, strict=True)))


def best(climbs: Climbs, count: int = 1) -> Climbs:
    """Each point's highest climbs, highest first."""
    if climbs.values.shape[1] == 1:
        return climbs
    points = np.arange(len(climbs.values))[:, None]
    winners = np.argsort(-climbs.values, axis=1, kind="stable")[:, :count]
    return Climbs(*(part[points, winners] for part in climbs))
