"""A batch of bipartite states at one copy number, and the climbs that run on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kernels.climb import Climbs, climb
from ..kernels.lbfgs import Rules
from ..states.state import partial_transpose

# Forms are scaled to mean eigenvalue 1, so these tolerances are relative to a typical value.
SEARCH = Rules(tolerance=1e-10, floor=0.05, evaluations=600)
POLISH = Rules(tolerance=1e-15, floor=1e-12, evaluations=2000)


@dataclass(frozen=True, eq=False)
class Problem:
    rhos: np.ndarray  # (points, dA·dB, dA·dB)
    deltas: np.ndarray  # (points,): the uncertainty of each
    dims: tuple[int, int]
    copies: int = 1
    threads: int = 1

    def __len__(self) -> int:
        return len(self.rhos)

    def select(self, points: np.ndarray) -> "Problem":
        return replace(self, rhos=self.rhos[points], deltas=self.deltas[points])

    @property
    def levels(self) -> tuple[int, int]:
        return self.dims[0] ** self.copies, self.dims[1] ** self.copies

    @cached_property
    def transposed(self) -> np.ndarray:
        return partial_transpose(self.rhos, self.dims)

    @cached_property
    def forms(self) -> np.ndarray:
        return self.dims[0] * self.dims[1] * self.transposed

    def climb(self, starts: np.ndarray, rules: Rules = SEARCH) -> Climbs:
        """Climb from starts (points, each, D_A + D_B, 2); results have the same two leading axes."""
        owners = np.repeat(np.arange(len(self)), starts.shape[1])
        flat = starts.reshape(-1, *starts.shape[2:])
        ends = climb(self.forms, self.dims, self.copies, owners, flat, rules, self.threads)
        return Climbs(*(part.reshape(*starts.shape[:2], *part.shape[1:]) for part in ends))


def joined(*climbs: Climbs) -> Climbs:
    return Climbs(*(np.concatenate(parts, axis=1) for parts in zip(*climbs, strict=True)))


def best(climbs: Climbs) -> Climbs:
    """Each point's highest climb, still with an axis for the starts."""
    points, winners = np.arange(len(climbs.values))[:, None], climbs.values.argmax(axis=1)[:, None]
    return Climbs(*(part[points, winners] for part in climbs))
