"""What to search for, and its nominal cost."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from ..caching import cached_property
from ..errors import InputError, brief, whole_number
from ..names import choice, respelt
from ..quantities import parse_bytes
from ..states.affine import MOST_PARAMETERS, Ranges
from ..states.cuts import Cut, choose_cuts
from ..states.numbers import exact_number
from ..states.state import notify
from .certificates import MAX_PROVED_COPIES, MOST_LEVELS, MOST_LEVELS_FOR_COPIES, enclosing_cut, has_room_for_squares
from .effort import CHEAP_SECONDS, Effort, most_proof_bytes
from .questions import QUESTIONS, record_type
from .questions.question import Column, Question
from .records import MAX_COPIES
from .regions import DEFAULT_TOLERANCE

AUTO_STARTS = (64, 256, 2048)  # at most, for one, two and more copies
AUTO_SECONDS = 4.0  # nominal work for one point and copy number
LANES = 8  # climbs that run side by side in one thread
DEFAULT_MEMORY = 1_400_000_000  # with the interpreter and the vectors, about 2 GB
LARGE = 2**20  # amplitudes above which evaluations are blocked
LONG_SECONDS = 8.0  # nominal, for the shortest slice; above it a search keeps a journal
HARD_PROOF = 200  # how many nominal proofs one can cost that is alone in its lanes and near an edge
EDGE_PROOFS = 25  # such proofs, to find how far certificates reach along a line
THOROUGH_ROWS = 8  # points that are taken together, where each proof may take minutes
THOROUGH_SHARES = (64, 500_000)  # the fewest and the most pieces into which that cuts the points
FINEST_TOLERANCE = 1e-12  # a share of a box; rounding leaves gaps of about this size
DEFAULT_METHOD = "lbfgs"
SECTOR_METHOD = "sectors"  # the default method, with sector starts alone from three copies on
SECTOR_SLICE = 96  # starts, among which only the best is finished in the full space
METHODS = (DEFAULT_METHOD, SECTOR_METHOD, "nelder-mead", "annealing", "differential-evolution", "ucs-lbfgs")
LOCAL_REGIONS = "regions let each side act jointly, so they cannot be combined with restrict or pair"


def _number_or(word: str, name: str, value: Any, most: int) -> int | str:
    value = respelt(value, [word])
    if not isinstance(value, str):
        return whole_number(name, value, 1, most)
    if value != word:
        raise InputError(f'{name} must be a whole number or "{word}", not {brief(value)}')
    return value


def checked_range(vary: Any) -> tuple[str, float, float]:
    if not isinstance(vary, tuple | list) or len(vary) != 3 or not isinstance(vary[0], str):
        raise InputError(f'vary must be a name and two ends, such as ("b", 0.17, 0.2), not {brief(vary)}')
    name, *ends = vary
    low, high = sorted(float(exact_number(f"each end of {name}", end)) for end in ends)
    if low == high:
        raise InputError(f"the range of {name} is empty: both ends are {low}")
    return name, low, high


def _range_from_ends(name: Any, ends: Any) -> tuple[str, float, float]:
    if not isinstance(name, str):
        raise InputError(f"a parameter's name must be text, not {brief(name)}")
    if isinstance(ends, np.ndarray):
        ends = ends.tolist()
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {name} must be its two ends, such as [0.16, 0.2], not {brief(ends)}")
    return checked_range((name, *ends))


def checked_ranges(given: Any) -> Ranges:
    """From a mapping of each name to its two ends, or from a list with a name and two ends for each."""
    if isinstance(given, Mapping):
        ranges = tuple(_range_from_ends(name, ends) for name, ends in given.items())
    elif isinstance(given, tuple | list) and all(isinstance(item, tuple | list) for item in given):
        ranges = tuple(map(checked_range, given))
    else:
        raise InputError(f'vary must map each name to its two ends, as in {{"b": (0.16, 0.2)}}, not {brief(given)}')
    if not 1 <= len(ranges) <= MOST_PARAMETERS:
        raise InputError(f"regions need the ranges of 1 to {MOST_PARAMETERS} parameters, not of {len(ranges)}")
    names = [name for name, _, _ in ranges]
    for name, low, high in ranges:
        if names.count(name) > 1:
            raise InputError(f"{name} is varied twice; keep one of its ranges")
        if not math.isfinite(high - low):
            raise InputError(f"the range of {name} is too wide")
    return ranges


def _checked_tolerance(given: Any) -> float:
    tolerance = float(exact_number("tolerance", given))
    if not FINEST_TOLERANCE <= tolerance < 1:
        raise InputError(
            f"tolerance is a share of the volume, so it must be at least {FINEST_TOLERANCE} and below 1, "
            f"not {brief(given)}"
        )
    return tolerance


@dataclass(frozen=True)
class Settings:
    copies: int = 1
    starts: int | str = "auto"
    seed: int = 0
    skip_ppt: bool = True
    method: str = DEFAULT_METHOD
    restrict: str | None = None
    cut: Any = None
    pair: Any = None
    bound_starts: int | str | None = None  # None: no concurrence bound
    memory: int | str = DEFAULT_MEMORY  # bytes for the blocks of one search, or for one proof
    prove: bool = False
    prove_up_to: int | str | None = None
    stop_at_proof: bool = False
    vary: tuple[str, float, float] | None = None  # for a scan of thresholds: the parameter, and its range
    thorough: bool = False
    rate_copies: int | None = None  # the most that a filter takes at once. None: no bounds on the rate
    ranges: Ranges | None = None  # for regions: the box of parameters
    tolerance: float = DEFAULT_TOLERANCE  # the share of that box below which a gap is left alone
    others: tuple[tuple[str, Any], ...] = ()  # the settings of further questions, by name

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        """From the names that scan files and result files use."""
        own = {field.name for field in fields(cls)}
        others = tuple((name, value) for name, value in values.items() if name not in own)
        return cls(**{name: values[name] for name in own & values.keys()}, others=others)

    def by_name(self) -> dict[str, Any]:
        values = asdict(self)
        del values["others"]
        unasked = {question.setting: None for question in QUESTIONS if question.setting not in {"", *values}}
        return values | unasked | dict(self.others)

    def value_for(self, question: Question) -> Any:
        return getattr(self, question.setting, dict(self.others).get(question.setting))

    @property
    def questions(self) -> tuple[Question, ...]:
        """The main one first. Only the verdicts have others beside them."""
        asked = [question for question in QUESTIONS if not question.setting or self.value_for(question)]
        *_, main = (question for question in asked if question.is_main)
        return (main,) if main.setting else tuple(asked)

    @property
    def columns(self) -> list[Column]:
        """Those that a result file has."""
        return [column for question in self.questions for column in question.columns if column.dataset]

    def __post_init__(self) -> None:
        self._check_each()
        self._check_combinations()

    def _check_each(self) -> None:
        checked: dict[str, Any] = {
            "copies": whole_number("copies", self.copies, 1, MAX_COPIES),
            "starts": _number_or("auto", "starts", self.starts, 10**9),
            "seed": whole_number("seed", self.seed, 0),
            "memory": parse_bytes("memory", self.memory),
            "method": choice("method", self.method, METHODS),
        }
        if self.restrict is not None:
            checked["restrict"] = choice("restriction", self.restrict, ["local"])
        if self.bound_starts is not None:
            checked["bound_starts"] = _number_or("auto", "bound starts", self.bound_starts, 10**4)
        if self.prove_up_to is not None:
            checked["prove_up_to"] = _number_or("all", "prove_up_to", self.prove_up_to, MAX_PROVED_COPIES)
        if self.rate_copies is not None:
            checked["rate_copies"] = whole_number("copies", self.rate_copies, 1, MAX_COPIES)
        if self.vary is not None:
            checked["vary"] = checked_range(self.vary)
        if self.ranges is not None:
            checked["ranges"] = checked_ranges(self.ranges)
            checked["tolerance"] = _checked_tolerance(self.tolerance)
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # plain ints, whatever kind of integer was given
        for name in ("skip_ppt", "prove", "stop_at_proof", "thorough"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {brief(getattr(self, name))}")
        if self.prove_up_to is not None or self.thorough or self.ranges:
            object.__setattr__(self, "prove", True)

    def _check_combinations(self) -> None:
        if self.ranges and (self.vary or self.rate_copies or self.bound_starts):
            raise InputError("[regions] cannot be combined with [threshold], [rate] or [bound]; give each its own scan")
        if self.ranges and self.is_local:
            raise InputError(LOCAL_REGIONS)
        if self.ranges and not self.is_tuned:
            raise InputError("regions cannot be combined with one of the paper's optimisers")
        if self.is_local and self.method != DEFAULT_METHOD:
            raise InputError(
                f"method {self.method} does not keep the parties apart, so it cannot be combined with restrict or pair"
            )
        if self.vary and (self.bound_starts or not self.is_tuned):
            raise InputError("a threshold scan cannot be combined with [bound], or with one of the paper's optimisers")
        if self.rate_copies and self.vary:
            raise InputError("a threshold scan cannot be combined with [rate]; put the parameter in [grid] instead")
        if self.rate_copies and self.is_local:
            raise InputError("a rate lets each side act jointly, so it cannot be combined with restrict or pair")
        if self.stop_at_proof and self.bound_starts:
            raise InputError("the bound starts from the best planes, so it cannot be combined with stop_at_proof")
        if self.is_local and self.bound_starts:
            raise InputError(
                "the bound is over all local bases of a cut, so it cannot be combined with restrict or pair"
            )

    @property
    def varied_ranges(self) -> Ranges:
        """Those of the regions, or the one of the thresholds; else none."""
        if self.vary:
            return (self.vary,)
        return self.ranges or ()

    @property
    def is_tuned(self) -> bool:
        """Whether the method is our own, not one of the paper's."""
        return self.method in (DEFAULT_METHOD, SECTOR_METHOD)

    @property
    def is_local(self) -> bool:
        return self.restrict is not None or self.pair is not None

    @property
    def proof_copies(self) -> int:
        """The most copies for which a certificate is sought."""
        if not self.prove:
            return 0
        if self.seeks_all_copies:
            return MAX_PROVED_COPIES
        return max(self.copies, int(self.prove_up_to or 0))

    @property
    def seeks_all_copies(self) -> bool:
        return self.prove_up_to == "all"

    @property
    def memory_bytes(self) -> int:
        return int(self.memory)

    @property
    def effort(self) -> Effort:
        return Effort(math.inf if self.thorough else CHEAP_SECONDS, self.memory_bytes)

    def warn_if_idle(self, parties: tuple[int, ...]) -> None:
        """Name the settings that change nothing for a state with these dims."""
        targets = self.targets(parties)
        if self.restrict and len(parties) == 2:
            notify("restrict has no effect with two parties")
        elif self.restrict and self.pair is not None:
            notify("restrict has no effect on a pair")
        if self.pair is not None and len(parties) == 2:
            notify("pair has no effect with two parties, since nobody is left to measure")
        if self.vary and self.proof_copies > self.copies and not self.seeks_all_copies:
            notify("prove_up_to has no effect beyond prove here: thresholds are found for 1 to `copies` copies")
        if self.ranges and self.proof_copies > self.copies and not self.seeks_all_copies:
            notify('prove_up_to has no effect here unless it is "all": regions are proved for 1 to `copies` copies')
        if self.ranges and (self.stop_at_proof or not self.skip_ppt):
            notify("stop_at_proof and skip_ppt have no effect on regions")
        elif self.stop_at_proof and not self.skip_ppt:
            notify("skip_ppt = false has no effect with stop_at_proof, since PPT is a proof")
        if isinstance(self.prove_up_to, int) and self.prove_up_to < self.copies:
            notify(
                f"prove_up_to = {self.prove_up_to} has no effect beyond prove, which covers all {self.copies} copies"
            )
        uses_memory = any(target.is_large(self.copies) or target.proof_bytes for target in targets)
        if self.memory != DEFAULT_MEMORY and not uses_memory:
            notify("memory has no effect: this search is too small to be cut into blocks")

    def targets(self, parties: tuple[int, ...]) -> "list[Target]":
        cuts = choose_cuts(len(parties), self.cut, self.pair)
        if self.ranges and len(cuts) > 1:
            raise InputError(f"regions are for one cut at a time; choose one, such as {cuts[0].label!r}, with cut")
        return [Target(self, parties, cut) for cut in cuts]


@cache
def climb_seconds(dims: tuple[int, int], copies: int) -> float:
    """The nominal cost of one climb. It counts operations, never time, so plans are reproducible."""
    order = dims[0] * dims[1]
    return 2e-8 * ((copies * order + 6.0) * order**copies + 40.0 * (dims[0] ** copies + dims[1] ** copies))


def is_large(dims: tuple[int, int], copies: int, memory: float) -> bool:
    """Whether climbs side by side would be slower than one blocked climb, or would not fit."""
    amplitudes = (dims[0] * dims[1]) ** copies
    return copies > 1 and (amplitudes > LARGE or 80 * amplitudes > memory)


@dataclass(frozen=True)
class Target:
    """One cut of a state, with the settings of its search."""

    settings: Settings
    parties: tuple[int, ...]  # the dimension of each
    cut: Cut
    first_portfolio: bool = False  # a scan that was begun before sector starts existed goes on without them
    shares_cores: bool = False  # its scan seeks squares for two copies later, when it knows where they are needed

    @cached_property
    def dims(self) -> tuple[int, int]:
        return self.cut.dims(self.parties)

    @cached_property
    def dtype(self) -> np.dtype:
        return record_type(self.dims, self.settings.copies, self.settings.questions)

    @cached_property
    def for_rates(self) -> "Target":
        """The plain search whose witnesses the filters start from."""
        settings = Settings(self.settings.rate_copies or 1, seed=self.settings.seed, memory=self.settings.memory)
        return Target(settings, self.parties, self.cut)

    @cached_property
    def for_points(self) -> "Target":
        """Of regions: how each single state in the box is searched and proved."""
        up_to = "all" if self.settings.seeks_all_copies else None
        settings = replace(self.settings, ranges=None, prove_up_to=up_to, stop_at_proof=False, skip_ppt=True)
        return Target(settings, self.parties, self.cut)

    @property
    def is_local(self) -> bool:
        """Whether the restriction leaves out any planes."""
        return self.settings.is_local and len(self.parties) > 2

    @property
    def proof_seconds(self) -> float:
        """Nominal, for a point among many."""
        order = self.dims[0] * self.dims[1]
        most_copies = self.settings.proof_copies
        if not most_copies or order > MOST_LEVELS:
            return 0.0
        further_attempts = 0.0
        if most_copies > 1 and order <= MOST_LEVELS_FOR_COPIES:
            further_attempts = 15 * math.log2(most_copies)
        return 4e-7 * order**3 * (1 + further_attempts)

    @cached_property
    def proof_bytes(self) -> float:
        """Roughly the most that one squares certificate takes; 0 where none is sought."""
        needs = [0.0]
        for moved in range(2 ** len(self.cut.measured)):
            dims = enclosing_cut(self.cut, moved).dims(self.parties)
            for copies in (1, 2):
                if copies <= self.settings.proof_copies and has_room_for_squares(dims, copies):
                    needs.append(most_proof_bytes(dims, copies, self.settings.effort))
        return max(needs)

    def most_rows(self, points: int) -> int:
        """How many of these points one worker may take at a time, so that long proofs are shared out."""
        if not (self.settings.thorough and self.proof_bytes):
            return points
        fewest, most = THOROUGH_SHARES
        return max(1, min(THOROUGH_ROWS, points // fewest), points // most)

    def is_large(self, copies: int) -> bool:
        return not self.is_local and is_large(self.dims, copies, self.settings.memory_bytes)

    @property
    def is_long(self) -> bool:
        copies = self.settings.copies
        return self.is_large(copies) or LANES * self.start_seconds(copies) > LONG_SECONDS

    @property
    def has_long_proofs(self) -> bool:
        """Whether they may be. Unlike `is_long`, it changes no plan and no result."""
        if self.settings.thorough or self.settings.ranges:
            return True
        # For one copy of two qutrits the other forms leave next to nothing to the squares.
        if self.proof_bytes and (self.settings.proof_copies > 1 or self.dims != (3, 3)):
            return True
        seconds = HARD_PROOF * self.proof_seconds
        if self.settings.vary:
            seconds *= EDGE_PROOFS
        return seconds > LONG_SECONDS

    @property
    def keeps_journal(self) -> bool:
        return self.is_long or self.has_long_proofs

    def _only_sectors(self, copies: int) -> bool:
        return self.settings.method == SECTOR_METHOD and copies > 2

    def start_seconds(self, copies: int) -> float:
        seconds = climb_seconds(self.dims, copies)
        if not self.settings.is_tuned:
            return 0.5 + 2e4 * seconds
        if self._only_sectors(copies):
            return min(seconds, 0.02 + seconds / SECTOR_SLICE)
        if self.is_local:
            patterns = (2 ** len(self.cut.a) - 1) * (2 ** len(self.cut.b) - 1)
            return patterns * (3e-4 + 2 * seconds)
        return seconds

    def starts_within(self, seconds: float, copies: int) -> int:
        if self._only_sectors(copies):
            together = SECTOR_SLICE
        elif self.settings.is_tuned and not self.is_large(copies):
            together = LANES
        else:
            together = 1
        return together * max(1, int(seconds / self.start_seconds(copies) / together))

    def budget(self, copies: int) -> int:
        """The number of starts."""
        if isinstance(self.settings.starts, int):
            return self.settings.starts
        most = AUTO_STARTS[min(copies, len(AUTO_STARTS)) - 1]
        affordable = max(4, self.starts_within(AUTO_SECONDS, copies))
        return min(most, affordable)
