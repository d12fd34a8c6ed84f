"""Where along one parameter distillability is first proved: bisection that carries its witnesses."""

import itertools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..display import Displayed, View
from ..errors import InputError
from ..model.attachments import Attachment
from ..model.records import Verdict, combine, levels_of
from ..model.scope import MERE_ROUNDING
from ..model.settings import Settings, Target, checked_range
from ..names import choice, respelt
from ..search.engine import improve
from ..search.verdicts import screen
from ..settle.line import Line, ppt_edge
from ..settle.proof_edges import NO_EDGE, certificate_edges
from ..states.admission import as_state, checked_precision
from ..states.aliases import Cuts, Dims, Pairs, StateLike
from ..states.catalogue import FAMILIES
from ..states.custom import mixture_source
from ..states.families import family, parameter_names, plain_parameters
from ..states.files import Address
from ..states.grid import Grid
from ..states.lines import NOISE, FormulaLine
from ..states.sources import Source, family_source
from ..states.state import State, all_exceed, notify, white_noise
from .check import Report, pose_state, run_to_end, search_state, settle_threads
from .claims import EdgeClaims
from .edge_conclusion import of_edges
from .phrases import IN_PYTHON
from .reading import read_state


@dataclass(frozen=True)
class Threshold:
    """The edges along one parameter, for one cut and copy number.

    Attributes
    ----------
    cut, copies
        What was asked.
    threshold, other_end
        A value that is proved distillable, and one just beside it where no witness was found. None without a change.
    changes
        How many such changes were seen; the lowest is reported.
    note
        On which side the state can be distilled, or why there is no threshold.
    undistillable_at
        With `prove`, the value nearest to the threshold that is proved undistillable, or None.
    ppt_at
        The value at which the state becomes PPT, or None.
    """

    cut: str
    copies: int
    threshold: float | None
    other_end: float | None
    changes: int
    note: str
    undistillable_at: float | None = None
    ppt_at: float | None = None


class ThresholdList(Displayed, list[Threshold]):
    """The thresholds of one line: a plain list that displays as a table."""

    spelling = IN_PYTHON

    def __init__(self, thresholds: Iterable[Threshold] = (), claims: Iterable[tuple[Target, EdgeClaims]] = ()) -> None:
        super().__init__(thresholds)
        self._claims = list(claims)
        self._as_found = list(self)  # once its owner changes the list, no conclusion is drawn from it

    def _view(self) -> View:
        """Values are given in full: a rounded one is not the one that was proved, and may lie across the edge."""
        name = "value"
        if self._claims:
            _, claims = self._claims[0]
            name = claims.vary[0]
        columns = {f"distillable at {name}": "threshold", "no witness at": "other_end"}
        if any(target.settings.prove for target, _ in self._claims):
            columns["undistillable at"] = "undistillable_at"
        columns["PPT at"] = "ppt_at"
        rows = []
        for edge in self:
            values = [getattr(edge, attribute) for attribute in columns.values()]
            note = edge.note
            if edge.changes > 1:
                note += f" (the first of {edge.changes} changes)"
            rows.append([edge.cut, edge.copies, *("-" if value is None else value for value in values), note])
        conclusion = ""
        if self._claims and self == self._as_found:
            conclusion = of_edges(self._claims, self.spelling)
        return View("", ["cut", "copies", *columns, ""], rows, conclusion)


class Visits:
    """The records of the values visited so far."""

    def __init__(self, state_at: Callable[[float], State], target: Target, threads: int | None) -> None:
        self._state_at = state_at
        self.target = target
        self._threads = threads
        self.records: dict[float, np.ndarray] = {}
        self.searched: set[float] = set()
        self.certificates: dict[float, Attachment] = {}

    def distils(self, value: float, copies: int) -> bool:
        return bool(levels_of(self.records[value])[copies - 1]["verdict"][0] == Verdict.DISTILLABLE)

    def all_distil(self, copies: int) -> bool:
        return all(self.distils(value, copies) for value in self.records)

    def changes(self, copies: int) -> list[tuple[float, float]]:
        pairs = itertools.pairwise(sorted(self.records))
        return [(low, high) for low, high in pairs if self.distils(low, copies) != self.distils(high, copies)]

    def visit(self, value: float, thoroughly: bool) -> None:
        """Search a value, with all the starts or only one, and trade witnesses with its neighbours."""
        target = self.target
        if not thoroughly:
            target = replace(target, settings=replace(target.settings, starts=1))
        record = search_state(self._state_at(value), target, self._threads)
        if value in self.records:
            combine(self.records[value], record)
        else:
            self.records[value] = record
        if thoroughly:
            self.searched.add(value)
        waiting = [*self._neighbours(value), value]
        while waiting:
            borrower = waiting.pop()
            if self._borrow(borrower):
                waiting += self._neighbours(borrower)

    def _neighbours(self, value: float) -> list[float]:
        values = sorted(self.records)
        place = values.index(value)
        return values[max(0, place - 1) : place] + values[place + 1 : place + 2]

    def _borrow(self, value: float) -> bool:
        records = self.records[value]
        others = [self.records[other] for other in self._neighbours(value)]
        if not others or records["n1"]["verdict"][0] < Verdict.UNDECIDED:
            return False
        problem = pose_state(self._state_at(value), self.target, self._threads)
        guesses = [level["factors"][None] for level in levels_of(np.concatenate(others))]
        better, _, gained = improve(problem, self.target, records, guesses)
        records[gained] = better
        return bool(len(better))


def _locate(visits: Visits, copies: int, width: float) -> Threshold:
    while changes := visits.changes(copies):
        low, high = changes[0]
        inside, outside = (low, high) if visits.distils(low, copies) else (high, low)
        middle = (low + high) / 2
        if high - low > width and low < middle < high:
            visits.visit(middle, thoroughly=False)
        elif outside not in visits.searched:  # another family of witnesses may go on from here
            visits.visit(outside, thoroughly=True)
        else:
            note = f"distillable {'above' if inside > outside else 'below'}"
            return Threshold(visits.target.cut.label, copies, inside, outside, len(changes), note)
    outcome = "no witness found"
    if visits.distils(min(visits.records), copies):
        outcome = f"distillable at every value tried, {len(visits.records)} in all"
    return Threshold(visits.target.cut.label, copies, None, None, 0, f"no change in this range: {outcome}")


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _with_other_edges(visits: Visits, line: Line, located: list[Threshold], report: Report | None) -> list[Threshold]:
    """The PPT edge and, with `prove`, how far certificates reach. Those values count as visited."""
    thresholds = np.array([edge.threshold for edge in located], float)
    other_ends = np.array([edge.other_end for edge in located], float)
    sides = np.nan_to_num(np.sign(thresholds - other_ends))
    ppt = ppt_edge(line, thresholds[-1])
    ppt_value, _ = ppt
    proved = [NO_EDGE] * len(located)
    if line.target.settings.prove and not visits.all_distil(1):
        settings = replace(line.target.settings, vary=("", line.low, line.high))
        target = replace(line.target, settings=settings)
        proved = run_to_end(
            line, lambda posed: certificate_edges(posed, thresholds, sides, ppt, proved), target, report
        )
    visits.certificates = {value: certificate for value, certificate in proved if certificate}
    for value in {ppt_value, *visits.certificates} - visits.records.keys():
        if np.isfinite(value):
            visits.records[value] = screen(line.posed(value), visits.target.dtype)
    return [
        replace(edge, undistillable_at=_finite_or_none(value), ppt_at=_finite_or_none(ppt_value))
        for edge, (value, _) in zip(located, proved, strict=True)
    ]


def _claims(visits: Visits, vary: tuple[str, float, float], edges: list[Threshold], coarsest: float) -> EdgeClaims:
    return EdgeClaims(
        vary=vary,
        distillable_at=np.array([[edge.threshold for edge in edges]], float),
        undistillable_at=np.array([[edge.undistillable_at for edge in edges]], float),
        ppt_at=np.array([[edge.ppt_at for edge in edges]], float),
        at_all_tried=np.array([[visits.all_distil(edge.copies) for edge in edges]]),
        changes=np.array([[edge.changes for edge in edges]]),
        coarse=coarsest >= MERE_ROUNDING,
    )


def varied_source(
    state: State | str, parameters: dict[str, Any], name: str, precision: float | None = None
) -> tuple[Source, str]:
    """From a family's name with its other parameters, or from one state that is to be mixed with noise.

    The varied parameter's name comes back in our spelling.
    """
    name = respelt(name, [NOISE])
    if isinstance(state, str):
        family_name = choice("family", state, FAMILIES)
        parameters, precision = plain_parameters(family_name, parameters, checked_precision(precision), (name,))
        name = respelt(name, parameter_names(family_name, parameters))
        if name != NOISE:
            if name in parameters:
                notify(f"the fixed value of {name} has no effect, because it is varied")
            fixed = {key: value for key, value in parameters.items() if key != name}
            return family_source(family_name, fixed, (name,), precision), name
        state = as_state(family(family_name, **parameters), precision=precision)
    elif name != NOISE or parameters:
        unknown = next(iter(parameters), name)
        raise InputError(f"this state has no parameter {unknown!r}; only {NOISE} can be varied")
    return mixture_source({NOISE: white_noise(state.dims)}, state, {}, Grid({NOISE: np.zeros(1)})), name


def _means_family(name: str) -> bool:
    """A file wins over every spelling of a family but our own; a folder does not."""
    path = Address.of(name).path
    if name in FAMILIES or not path.exists():
        return True
    return path.is_dir() and respelt(name, FAMILIES) in FAMILIES


def trace_thresholds(
    source: Source,
    vary: tuple[str, float, float],
    settings: Settings,
    threads: int | None,
    report: Report | None = None,
) -> tuple[ThresholdList, list[Visits]]:
    name, low, high = vary
    states = FormulaLine(source, {}, name)

    def state_at(value: float) -> State:
        if "family" in source.description:
            family(source.description["family"], **source.description["parameters"] | {name: value})  # may refuse
        (matrix,), (delta,) = states.at(np.array([value]))
        if not all_exceed(matrix, -delta):
            raise InputError(f"at {name} = {value:.10g} the mixture is not a state")
        return State(matrix, source.dims, float(delta))

    for end in (low, high):
        state_at(end)  # refuses an unphysical end before any search
    replace(settings, vary=vary).warn_if_idle(source.dims)
    results = []
    claims = []
    visited = []
    for target in settings.targets(source.dims):
        line = Line(states, target, low, high, settle_threads(threads))
        visits = Visits(state_at, line.searching(settings.copies, stop_at_proof=False), threads)
        visited.append(visits)
        for value in line.survey.tolist():
            visits.visit(value, thoroughly=True)
        located = [_locate(visits, copies, line.width) for copies in range(1, settings.copies + 1)]
        edges = _with_other_edges(visits, line, located, report)
        results += edges
        claims.append((target, _claims(visits, vary, edges, source.coarsest_precision)))
    return ThresholdList(results, claims), visited


def threshold(
    name: str | os.PathLike[str] | StateLike,
    vary: tuple[str, float | str, float | str],
    /,
    copies: int = 1,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    cut: Cuts | None = None,
    restrict: str | None = None,
    pair: Pairs | None = None,
    threads: int | None = None,
    prove: bool = False,
    prove_up_to: int | None = None,
    dims: Dims | None = None,
    precision: float | None = None,
    nearest: bool = False,
    **parameters: Any,
) -> list[Threshold]:
    """Find where along one parameter a state can be distilled, and where it cannot.

    Parameters
    ----------
    name : str, Path or a state
        A family's name; or a file or any state, to be mixed with white noise.
    vary : (str, float, float)
        The parameter and its range, such as ("b", 0.17, 0.2). "noise" is the weight of white noise, for any state.
    copies : int
        Ask about 1 to this many copies.
    starts : int or "auto"
        How many random starting points the search tries for each copy number. More find rarer witnesses.
    seed : int
        Of the random starts. The same seed gives the same answer.
    cut : str or list of str, optional
        For more than two parties: how to split them into two sides, such as "0|1,2". By default every way.
    restrict : "local", optional
        Search only what unitaries of single parties reach, as the paper does.
    pair : pair of int, or a list of pairs, optional
        Ask whether these two parties can distil while the others only measure.
    threads : int, optional
        By default, one for each core that this process may use.
    prove : bool
        Also find how far certificates prove that the state cannot be distilled.
    prove_up_to : int, optional
        Implies `prove`. Edges are still found for 1 to `copies` copies only.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.
    **parameters : float
        The family's other parameters.

    Returns
    -------
    list of Threshold
        One for each cut and copy number. `threshold` is proved distillable, `undistillable_at` is the nearest value
        proved undistillable, and `ppt_at` is where PPT begins. Each is None if the range holds no such edge.

    Examples
    --------
    >>> import distillscan as ds
    >>> one, two = ds.threshold("bc", ("b", 0.16, 0.2), copies=2, c=0)
    >>> round(one.threshold, 6), round(two.threshold, 6), round(two.ppt_at, 6)
    (0.190476, 0.184262, 0.166667)
    >>> (bell,) = ds.threshold([1, 0, 0, 1], ("noise", 0, 1), dims=(2, 2))
    >>> round(bell.threshold, 6)
    0.666667
    """
    typed_name, low, high = checked_range(vary)
    settings = Settings(
        copies, starts, seed, restrict=restrict, cut=cut, pair=pair, prove=prove, prove_up_to=prove_up_to
    )
    if isinstance(name, str) and _means_family(name):
        if dims is not None or nearest:
            notify("dims and nearest have no effect on a family")
        state: State | str = name
    elif isinstance(name, str | os.PathLike):
        state = read_state(name, dims, precision=precision, nearest=nearest)
    else:
        state = as_state(name, dims, precision, nearest)
    source, varied = varied_source(state, parameters, typed_name, precision)
    thresholds, _ = trace_thresholds(source, (varied, low, high), settings, threads)
    return thresholds
