"""What results claim, as plain data: which statement, for how many copies, on what evidence, for which matrices.

Every closing sentence is worded from these alone.
"""

import enum
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.edges import MEETING, certificate_resolution, witness_resolution
from ..model.records import Verdict
from ..model.scope import MERE_ROUNDING, Scope


class Statement(enum.Enum):
    """Each with the evidence that the referee demands for it."""

    DISTILLABLE = "a witness"
    UNDISTILLABLE = "a certificate"
    PPT = "the partial transpose"


class Basis(enum.Enum):
    """What stands behind the claims of a result."""

    CHECKED = "the referee has just accepted every claim"
    STORED = "a file holds the proofs, and is too large to check each time that it is shown"
    NOT_KEPT = "a scan found the proofs, and did not keep them"


class Claim(NamedTuple):
    statement: Statement
    copies: int | None  # the fewest that can be distilled, or the most that cannot; None for any number
    scope: Scope = Scope.EVERY_MATRIX


class Finding(NamedTuple):
    """What holds for a repaired matrix itself."""

    statement: Statement
    copies: int
    radius: float  # the largest error that it survives


@dataclass(frozen=True)
class StateSummary:
    """All that is proved of one cut of one state."""

    claims: tuple[Claim, ...]
    searched: int  # copies
    lapse: str = ""  # "unphysical", "pending" or "unfounded" (the referee refuses a stored verdict)
    too_coarse: bool = False  # something was found that would be a proof for a smaller δ
    precision: float = 0.0

    @classmethod
    def of(cls, verdicts: list[int], up_to: int, scope: Scope, too_coarse: bool, precision: float) -> "Standing":
        """From the verdict for each copy number, the copies that a certificate covers, and the scope of a `ppt`."""
        claims = []
        lapse = ""
        if Verdict.DISTILLABLE in verdicts:
            claims.append(Claim(Statement.DISTILLABLE, verdicts.index(Verdict.DISTILLABLE) + 1))
        elif verdicts[0] == Verdict.PPT and scope == Scope.NONE:
            lapse = "unfounded"
        elif verdicts[0] == Verdict.PPT:
            claims.append(Claim(Statement.PPT, None, scope))
        elif verdicts[-1] in (Verdict.UNPHYSICAL, Verdict.PENDING):
            lapse = Verdict(verdicts[-1]).word
        if up_to:
            claims.append(Claim(Statement.UNDISTILLABLE, up_to))
        return cls(tuple(claims), len(verdicts), lapse, too_coarse, precision)

    def _claim(self, statement: Statement) -> Claim:
        """With no copies and no scope if it is not made."""
        made = (claim for claim in self.claims if claim.statement == statement)
        return next(made, Claim(statement, 0, Scope.NONE))

    @property
    def distillable_from(self) -> int:
        return self._claim(Statement.DISTILLABLE).copies or 0

    @property
    def undistillable_up_to(self) -> int:
        return self._claim(Statement.UNDISTILLABLE).copies or 0

    @property
    def ppt_scope(self) -> Scope:
        return self._claim(Statement.PPT).scope

    @property
    def open_copies(self) -> range:
        """Those that were searched, and are decided neither way."""
        if self.lapse or self.ppt_scope:
            return range(0)
        return range(self.undistillable_up_to + 1, self.distillable_from or self.searched + 1)


class CostEstimate(NamedTuple):
    """A way to a squares certificate that the settings have ruled out. It may still fail."""

    copies: int
    seconds: float  # nominal, for one core
    memory: float  # bytes
    needs_thorough: bool
    needs_memory: bool


class Summary(NamedTuple):
    """What is proved of many states. A state counts once for each cut."""

    counts: Counter[StateSummary]
    cuts: int
    coarse: bool  # some δ is more than rounding
    error_is_unknown: bool = False  # some matrix was repaired, and nobody stated its precision
    basis: Basis = Basis.CHECKED

    @classmethod
    def of(
        cls,
        verdicts: np.ndarray,
        ppt_scopes: np.ndarray,
        too_coarse: np.ndarray,
        coarsest: float,
        error_is_unknown: bool = False,
        basis: Basis = Basis.CHECKED,
    ) -> "Tally":
        """For verdicts of shape (states, cuts, copies). The scopes and flags have no axis of copies."""
        rows = verdicts.reshape(-1, verdicts.shape[2])
        keys = 2 * ppt_scopes.ravel().astype(np.int64) + too_coarse.ravel()
        for column in (rows[:, 0], rows[:, -1]):
            keys = keys * len(Verdict) + column
        for verdict in (Verdict.DISTILLABLE, Verdict.UNDISTILLABLE):
            keys = keys * (rows.shape[1] + 1) + np.count_nonzero(rows == verdict, axis=1)
        _, examples, sizes = np.unique(keys, return_index=True, return_counts=True)
        counts = Counter[StateSummary]()
        for example, size in zip(examples.tolist(), sizes.tolist(), strict=True):
            row = rows[example].tolist()
            scope = Scope(ppt_scopes.flat[example])
            state = StateSummary.of(row, row.count(Verdict.UNDISTILLABLE), scope, bool(too_coarse.flat[example]), 0.0)
            counts[state] += size
        return cls(counts, verdicts.shape[1], coarsest >= MERE_ROUNDING, error_is_unknown, basis)

    @classmethod
    def of_standings(cls, states: list[StateSummary], cuts: int, error_is_unknown: bool = False) -> "Tally":
        coarsest = max(state.precision for state in states)
        return cls(Counter(states), cuts, coarsest >= MERE_ROUNDING, error_is_unknown)


@dataclass(frozen=True, eq=False)
class EdgeClaims:
    """What is proved along some lines of states, for one cut: something at single values, never between them.

    The arrays have shape (lines, copies), and NaN where there is no such value.
    """

    vary: tuple[str, float, float]
    distillable_at: np.ndarray
    undistillable_at: np.ndarray
    ppt_at: np.ndarray  # of the matrix as given, up to rounding
    at_all_tried: np.ndarray  # every value that was tried is distillable
    changes: np.ndarray
    coarse: bool  # δ is more than rounding
    estimates: tuple[CostEstimate, ...] = ()  # of a few lines that have a gap
    error_is_unknown: bool = False  # some matrix was repaired, and nobody stated its precision
    basis: Basis = Basis.CHECKED
    all_tried_is_proved: bool = True  # whether there are witnesses behind `at_all_tried`

    @property
    def meets_ppt(self) -> np.ndarray:
        _, low, high = self.vary
        return abs(self.distillable_at - self.ppt_at) <= MEETING * witness_resolution(low, high)

    @property
    def meets_certificate(self) -> np.ndarray:
        _, low, high = self.vary
        steps = np.array([certificate_resolution(low, high, n + 1) for n in range(self.changes.shape[1])])
        return abs(self.distillable_at - self.undistillable_at) <= MEETING * steps

    @property
    def gaps(self) -> np.ndarray:
        """From each threshold to the nearest value that is proved on the other side."""
        return np.fmin(abs(self.distillable_at - self.undistillable_at), abs(self.distillable_at - self.ppt_at))

    @property
    def settled(self) -> np.ndarray:
        return self.meets_ppt | self.meets_certificate
