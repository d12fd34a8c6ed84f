"""How far along a line witnesses reach.

A fixed witness holds up to a root of ⟨ψ|H^⊗n|ψ⟩, which is solved for. A climb there gives a better witness, and so on:
that converges quadratically to the end of its branch. Then fresh starts just beyond look for another branch.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...kernels.witnesses.schmidt import balanced
from ...model.records import Verdict, adopted, blank, by_copies, copies_field
from ...model.settings import Target
from ...model.slicing import Slicing
from ...search.lifting import lift_proofs
from ...search.polish import BRIEF
from ...search.problem import POLISH, Problem, best
from ...search.verdicts import judge
from ..batch import settle
from .earlier_lines import searched_copies
from .line import Line, is_npt, last_negative

SURVEY_STARTS = 32
SURVEY_SECONDS = 0.05  # nominal, for one value; costlier copy numbers are searched at the edges only
STEPS = 40  # along one branch, and branches
CLEARANCE = 1e-3  # of the line's width: how far inside its root a witness is reported


def search_at(line: Line, values: np.ndarray, target: Target, row: int, spent: tuple[int, ...] = ()) -> np.ndarray:
    """Records, each searched until it has a witness. The `spent` starts of each copy number are left out."""
    problem = line.problem_at(values, target.settings.copies)
    slicing = Slicing.of(target, spent[: target.settings.copies])
    records, _ = settle(problem, target, slicing.everything(len(values)), row)
    return records


def _climbed(problem: Problem, starts: np.ndarray) -> np.ndarray:
    """The best end, (1, D_A + D_B, 2), of some starts on one state."""
    starts = balanced(starts[None], problem.levels[0], least=1e-3)
    rules = BRIEF._replace(evaluations=30) if problem.is_large else POLISH
    return best(problem.climb(starts, rules)).factors[:, 0]


def _holds(n_copy: np.ndarray) -> bool:
    return bool(n_copy["verdict"][0] == Verdict.DISTILLABLE)


def carried(line: Line, copies: int, value: float, guesses: np.ndarray) -> np.ndarray | None:
    """The result at this value, if a climb from these witnesses gives a proof."""
    guesses = guesses[np.isfinite(guesses[:, 0, 0])]
    if not len(guesses) or not is_npt(line.screened(value))[0]:
        return None
    problem = line.problem_at(value, copies)
    n_copy = judge(problem, _climbed(problem, guesses))
    return n_copy if _holds(n_copy) else None


def slide(line: Line, copies: int, inside: float, n_copy: np.ndarray, outside: float) -> tuple[float, np.ndarray]:
    """From a proved value and its result, the last one of that branch towards `outside`, which may be reached."""

    def negative_if_npt(value: float) -> float:
        return -1.0 if is_npt(line.screened(value))[0] else 1.0

    for _ in range(STEPS):

        def height(value: float, factors: np.ndarray = n_copy["factors"]) -> float:
            problem = line.problem_at(value, copies)
            if not np.isfinite(problem.rhos).all():
                return np.nan
            (value,), (bound,) = problem.bounded_values(factors)
            return float((value + bound + np.max(problem.structure_slack)) * problem.order**copies)

        root = last_negative(height, inside, outside, CLEARANCE * line.width)
        if abs(root - inside) <= 2 * CLEARANCE * line.width and root != outside:
            break
        value = root
        if root != outside:
            value = root + np.copysign(CLEARANCE * line.width, inside - root)
        if not is_npt(line.screened(value))[0]:  # beyond the edge of the states
            value = last_negative(negative_if_npt, inside, value, line.width)
        problem = line.problem_at(value, copies)
        judged = judge(problem, _climbed(problem, n_copy["factors"]))
        if not _holds(judged):
            judged = judge(problem, n_copy["factors"])
        if value == inside or not _holds(judged):
            break
        inside = value
        n_copy = judged
        if value == outside:
            break
    return inside, n_copy


def _seen_to_distil(n_copy: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which values a stored result puts on a distillable stretch that reaches the line's end."""
    side = n_copy["side"][0]
    if not side:
        return np.full(len(values), _holds(n_copy))
    if side > 0 and n_copy["crossings"][0] > 1:
        return np.zeros(len(values), bool)
    return side * (values - n_copy["threshold"][0]) > 0


def _survey(line: Line, row: int, stored: Sequence[np.ndarray], spent: tuple[int, ...]) -> np.ndarray:
    """Records at evenly spaced values, for the cheap copy numbers. What stored results tell is not searched again."""
    counts = range(1, line.target.settings.copies + 1)
    cheap = max(n for n in counts if n == 1 or SURVEY_STARTS * line.target.start_seconds(n) <= SURVEY_SECONDS)
    starts = min(SURVEY_STARTS, *map(line.target.budget, range(1, cheap + 1)))
    target = line.searching(cheap, starts=starts)
    if not stored or any(n_copy["crossings"][0] > 1 for n_copy in stored):  # only the first crossing is stored
        return search_at(line, line.survey, target, row)
    records = adopted(target.dtype, line.screened(line.survey))
    unsettled = is_npt(records)
    records["n1"]["verdict"][unsettled] = Verdict.UNDECIDED
    surveyed = (min(starts, *spent[:cheap]),) * len(spent)
    done = searched_copies(target, surveyed)
    unsettled &= ~_seen_to_distil(stored[max(0, done - 1)], line.survey)
    if done < cheap and unsettled.any():
        records[unsettled] = search_at(line, line.survey[unsettled], target, row, surveyed)
    return records


class Branches:
    """The values of one line at which something is known, for one copy number after another.

    `stored` are the results that an earlier scan found for the first copy numbers, with its `spent` starts.
    """

    def __init__(self, line: Line, row: int, stored: Sequence[np.ndarray] = (), spent: tuple[int, ...] = ()) -> None:
        self._line = line
        self._row = row
        self._stored = stored
        self._spent = spent
        self._survey = self._surveyed()
        self._copies = 0
        self._stored_edge = np.nan  # for the present copy number; it is the end of its branch already
        self._distilling: set[float] = set()  # values behind a stored edge, whose own witnesses were not kept
        self.values = line.survey[self._survey["n1"]["verdict"] != Verdict.UNPHYSICAL].tolist()
        self.witnesses: dict[float, np.ndarray] = {}  # results for the present copy number

    def _surveyed(self) -> np.ndarray:
        return _survey(self._line, self._row, self._stored, self._spent)

    def _searched(self, value: float) -> np.ndarray:
        """The result of all the starts, for the present copy number."""
        target = self._line.searching(self._copies)
        return by_copies(search_at(self._line, np.array([value]), target, self._row, self._spent))[-1]

    def _beyond(self, edge: float, outside: float) -> float:
        """Where to look for another branch."""
        if abs(outside - edge) < self._line.width:
            return outside
        return float(edge + np.copysign(self._line.width, outside - edge))

    @property
    def verdict(self) -> int:
        if self.witnesses or self._distilling:
            return Verdict.DISTILLABLE
        return int(self._survey["n1"]["verdict"].max())

    def add_copy(self) -> None:
        """What is proved stays so."""
        self._copies += 1
        n = self._copies
        for value, n_copy in self.witnesses.items():
            records = blank(self._line.searching(n).dtype, 1)
            records[copies_field(n - 1)] = n_copy
            lift_proofs(self._line.problem_at(value, n), records)
            self.witnesses[value] = records[copies_field(n)]
        surveyed = by_copies(self._survey)
        if n <= len(surveyed):
            n_copy = surveyed[n - 1]
            for place in np.flatnonzero(n_copy["verdict"] == Verdict.DISTILLABLE):
                self.witnesses.setdefault(float(self._line.survey[place]), n_copy[place : place + 1])
        self._stored_edge = np.nan
        if n <= len(self._stored):
            self._adopt(self._stored[n - 1])

    def _add_witness(self, value: float, n_copy: np.ndarray) -> None:
        self.witnesses[value] = n_copy
        self.values = sorted({*self.values, value})

    def _adopt(self, n_copy: np.ndarray) -> None:
        if n_copy["side"][0]:
            self._stored_edge = float(n_copy["threshold"][0])
            dtype = self._line.searching(self._copies).dtype[copies_field(self._copies)]
            self._add_witness(self._stored_edge, adopted(dtype, n_copy))
        values = np.array(self.values)
        self._distilling.update(values[_seen_to_distil(n_copy, values)].tolist())

    def _find(self, value: float, guesses: np.ndarray) -> bool:
        """From other lines' witnesses, and then from all the starts."""
        if not is_npt(self._line.screened(value))[0]:
            return False
        n_copy = carried(self._line, self._copies, value, guesses)
        if n_copy is None:
            n_copy = self._searched(value)
        if _holds(n_copy):
            self._add_witness(value, n_copy)
        return value in self.witnesses

    def crossings(self) -> list[tuple[float, float]]:
        """Neighbouring values of which the first distils and the second is not known to, lowest first."""
        distilling = self._distilling | self.witnesses.keys()
        pairs = [pair for pair in itertools.pairwise(self.values) if len(set(pair) & distilling) == 1]
        return [(low, high) if low in distilling else (high, low) for low, high in pairs]

    def settle_first_crossing(self, guesses: np.ndarray) -> None:
        line = self._line
        lowest = np.nan_to_num(self._survey["min_pt_eigenvalue"])
        for value in line.survey[np.argsort(lowest, kind="stable")].tolist():
            if self.witnesses or self._distilling or self._find(value, guesses):
                break
        for _ in range(STEPS):
            crossings = self.crossings()
            if not crossings:
                return
            inside, outside = crossings[0]
            edge = inside
            n_copy = self.witnesses[inside]
            if inside != self._stored_edge:
                edge, n_copy = slide(line, self._copies, inside, n_copy, outside)
            self._add_witness(edge, n_copy)
            if edge != outside and not self._find(self._beyond(edge, outside), guesses):
                return


def slide_from_guesses(
    line: Line, copies: int, edge: float, side: int, guesses: np.ndarray
) -> tuple[float, np.ndarray] | None:
    """A better edge than this one, if other lines' witnesses lead to one."""
    beyond = edge - side * line.width
    if not line.low < beyond < line.high:
        return None
    n_copy = carried(line, copies, beyond, guesses)
    if n_copy is None:
        return None
    return slide(line, copies, beyond, n_copy, line.low if side > 0 else line.high)
