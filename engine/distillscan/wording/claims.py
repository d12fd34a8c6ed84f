"""What results claim, as plain data: which statement, for how many copies, on what evidence, for which matrices.

Every closing sentence is worded from these alone.
"""

import enum
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model.attachments import NO_KEY
from ..model.certificates import ALL_COPIES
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


def blank_outcomes(shape: tuple[int, ...], copies: int) -> np.ndarray:
    """An outcome is all that a summary needs to know of one cut of one state."""
    fields = [
        ("verdicts", np.int8, (copies,)),  # as reported
        ("undistillable_up_to", np.int64),
        ("ppt_scope", np.int8),  # it counts only where the verdict is `ppt`
        ("too_coarse", bool),
        ("refused", bool),  # by the referee, of a stored verdict
    ]
    return np.zeros(shape, fields)


class Lapse(enum.IntEnum):
    """Why a matrix has no verdict to speak of."""

    NONE = 0
    UNPHYSICAL = 1
    PENDING = 2
    REFUSED = 3


@dataclass(frozen=True)
class StateSummary:
    """All that is proved of one cut of one state. A claim that is not made has zero copies, or no scope."""

    searched: int  # copies
    distillable_from: int
    undistillable_up_to: int  # ALL_COPIES for every number
    ppt_scope: int  # a Scope
    lapse: int  # a Lapse
    too_coarse: bool  # something was found that would be a proof for a smaller δ
    precision: float = 0.0  # only of a state that is reported alone
    is_npt: bool = False  # likewise; it is proved only beside a certificate for all copies

    @property
    def claims(self) -> list[Claim]:
        claims = []
        if self.distillable_from:
            claims.append(Claim(Statement.DISTILLABLE, self.distillable_from))
        if self.ppt_scope:
            claims.append(Claim(Statement.PPT, None, Scope(self.ppt_scope)))
        if self.undistillable_up_to:
            copies = None if self.is_never_distillable else self.undistillable_up_to
            claims.append(Claim(Statement.UNDISTILLABLE, copies))
        return claims

    @property
    def is_never_distillable(self) -> bool:
        """By a certificate."""
        return self.undistillable_up_to >= ALL_COPIES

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


def _claimed(outcomes: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of each outcome's StateSummary. Here alone do verdicts become claims on states."""
    verdicts = outcomes["verdicts"]
    distils = verdicts == Verdict.DISTILLABLE
    is_ppt = verdicts[:, 0] == Verdict.PPT
    causes = {
        Lapse.REFUSED: outcomes["refused"] | (is_ppt & (outcomes["ppt_scope"] == Scope.NONE)),
        Lapse.NONE: distils.any(axis=1) | is_ppt,
        Lapse.UNPHYSICAL: verdicts[:, -1] == Verdict.UNPHYSICAL,
        Lapse.PENDING: verdicts[:, -1] == Verdict.PENDING,
    }
    claims = {
        "distillable_from": np.where(distils.any(axis=1), distils.argmax(axis=1) + 1, 0),
        "ppt_scope": np.where(is_ppt, outcomes["ppt_scope"], Scope.NONE),
        "undistillable_up_to": outcomes["undistillable_up_to"],
    }
    accepted = {name: np.where(outcomes["refused"], 0, values) for name, values in claims.items()}
    return accepted | {"lapse": np.select(list(causes.values()), list(causes)), "too_coarse": outcomes["too_coarse"]}


class Summary(NamedTuple):
    """What is proved of many states. A state counts once for each cut."""

    counts: Counter[StateSummary]
    cuts: int
    coarse: bool  # some δ is more than rounding
    error_is_unknown: bool  # some matrix was repaired, and nobody stated its precision
    basis: Basis

    @classmethod
    def of(
        cls, outcomes: np.ndarray, coarsest: float, error_is_unknown: bool = False, basis: Basis = Basis.CHECKED
    ) -> "Summary":
        """For outcomes of shape (states, cuts)."""
        columns = _claimed(outcomes.ravel())
        keys = np.zeros(outcomes.size, np.int64)  # sorting whole rows would take far longer
        for column in columns.values():
            keys = keys * (int(column.max()) + 1) + column
        _, examples, sizes = np.unique(keys, return_index=True, return_counts=True)
        counts = Counter[StateSummary]()
        for example, size in zip(examples.tolist(), sizes.tolist(), strict=True):
            fields = {name: column.item(example) for name, column in columns.items()}
            counts[StateSummary(outcomes["verdicts"].shape[-1], **fields)] = size
        return cls(counts, outcomes.shape[1], coarsest >= MERE_ROUNDING, error_is_unknown, basis)


Interval = tuple[float, float]  # with both its ends


class LineClaims(NamedTuple):
    """What is proved along one line, for one cut and copy number. Only an affine line has intervals."""

    span: Interval
    copies: int  # ALL_COPIES for every number; what is distillable is then so for some number
    distillable_at: float  # or NaN
    undistillable_at: float
    at_all_tried: bool  # every value that was tried is proved distillable
    distillable: tuple[Interval, ...] = ()
    undistillable: tuple[Interval, ...] = ()  # with the PPT part
    unphysical: tuple[Interval, ...] = ()
    is_ppt_up_to_rounding: bool = False


@dataclass(frozen=True, eq=False)
class EdgeClaims:
    """What is proved at the edges of some lines of states, for one cut.

    The arrays have shape (lines, copies), and NaN where there is no such value.
    """

    vary: tuple[str, float, float]
    distillable_at: np.ndarray
    undistillable_at: np.ndarray
    for_all_at: np.ndarray  # undistillable for every number of copies
    ppt_at: np.ndarray  # of the matrix as given, up to rounding
    at_all_tried: np.ndarray  # every value that was tried is distillable
    changes: np.ndarray
    coarse: bool  # δ is more than rounding
    estimates: tuple[CostEstimate, ...] = ()  # of a few lines that have a gap
    error_is_unknown: bool = False  # some matrix was repaired, and nobody stated its precision
    basis: Basis = Basis.CHECKED
    all_tried_is_proved: bool = True  # whether there are witnesses behind `at_all_tried`
    has_intervals: np.ndarray | bool = False  # for each line

    @classmethod
    def of(
        cls, column: Callable[[str], np.ndarray], vary: tuple[str, float, float], coarsest: float, **context: Any
    ) -> "EdgeClaims":
        """`column` gives a dataset of a threshold scan by its name. The context is any of the fields with a default."""
        return cls(
            vary=vary,
            distillable_at=column("threshold"),
            undistillable_at=column("undistillable_at"),
            for_all_at=column("undistillable_for_all_at"),
            ppt_at=column("ppt_at"),
            at_all_tried=(column("verdict") == Verdict.DISTILLABLE) & (column("crossings") == 0),
            changes=column("crossings"),
            coarse=coarsest >= MERE_ROUNDING,
            has_intervals=column("certificate/intervals") != NO_KEY,
            **context,
        )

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
