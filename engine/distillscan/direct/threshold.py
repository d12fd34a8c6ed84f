"""One line of states, traced for its thresholds in this process."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..answers.cost_estimates import with_estimates
from ..answers.line_claims import line_claims
from ..answers.threshold_list import Threshold, ThresholdList
from ..errors import InputError
from ..model.attachments import Attachment, key_of
from ..model.certificates import ALL_COPIES
from ..model.records import Verdict, blank, by_copies
from ..model.settings import DEFAULT_MEMORY, Settings, checked_range
from ..settle.lines.earlier_lines import copies_with_edges
from ..settle.lines.edge_steps import NO_EDGE
from ..settle.lines.edges import distils_everywhere, trace_certificates, trace_witnesses
from ..settle.lines.intervals import intervals_of
from ..settle.lines.line import SURVEY, Line
from ..settle.lines.single_line import SingleLine
from ..states.families.members import family
from ..states.sources.functions import FunctionLine
from ..states.sources.lines import FormulaLine, StateLine
from ..states.sources.source import Source
from ..states.state import Cuts, Dims, Pairs, StateLike, all_exceed
from ..wording.claims import EdgeClaims, LineClaims
from .check import Report, require_memory_for, run_to_end, settle_threads
from .varied import source_of


class TracedLine(NamedTuple):
    """For one cut."""

    record: np.ndarray  # as in a threshold scan, in an array of length one
    branches: SingleLine
    certificates: dict[float, Attachment]
    claims: list[LineClaims]

    def column(self, name: str) -> np.ndarray:
        """With the shape (1, copies)."""
        name = name.removeprefix("certificate/")
        parts = [n_copy if name in (n_copy.dtype.names or ()) else self.record for n_copy in by_copies(self.record)]
        return np.stack([part[name] for part in parts], axis=1)

    def threshold(self, cut: str, copies: int) -> Threshold:
        n_copy = by_copies(self.record)[copies - 1][0]
        crossing = self.branches.first_crossings[copies - 1]
        inside, outside = map(float, crossing) if crossing else (None, None)
        if n_copy["side"]:
            note = f"distillable {'above' if n_copy['side'] > 0 else 'below'}"
        elif n_copy["verdict"] == Verdict.DISTILLABLE:
            tried = self.branches.values_tried[copies - 1]
            note = f"no change in this range: distillable at every value tried, {tried} in all"
        else:
            note = "no change in this range: no witness found"
        undistillable_at = _finite_or_none(n_copy["undistillable_at"])
        ppt_at = _finite_or_none(self.record["ppt_at"][0])
        for_all_at = _finite_or_none(self.record["undistillable_for_all_at"][0])
        is_for_all = bool(n_copy["undistillable_at"] == for_all_at)
        changes = int(n_copy["crossings"])
        values = undistillable_at, ppt_at, for_all_at, is_for_all
        claims = self.claims[copies - 1]
        for_all = self.claims[-1].undistillable if self.claims[-1].copies == ALL_COPIES else ()
        intervals = claims.distillable, claims.undistillable, for_all
        return Threshold(cut, copies, inside, outside, changes, note, *values, *intervals)


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _trace(line: Line, report: Report | None) -> TracedLine:
    """The stages of a threshold scan's line."""
    require_memory_for(line.target, line.threads)
    record = blank(line.target.dtype, 1)
    branches = SingleLine(line)
    witnesses = trace_witnesses(line, branches, record, previous=record[:0])
    edges = [NO_EDGE] * len(copies_with_edges(line.target.settings))
    if not distils_everywhere(record):
        edges = run_to_end(line, partial(trace_certificates, record=record, hints=edges), line.target, report)
    attachments = {key_of(certificate): certificate for _, certificate in edges if certificate}
    proofs = intervals_of(line, record, witnesses, attachments)
    if proofs:
        record["intervals"], _ = proofs.attachments()
    certificates = {value: certificate for value, certificate in edges if certificate}
    claims = line_claims(line.target, (line.low, line.high), record, proofs, all_tried_is_proved=True)
    return TracedLine(record, branches, certificates, claims)


def _require_states(line: FormulaLine, low: float, high: float) -> None:
    description = line.source.description
    for value in (low, high, *np.linspace(low, high, SURVEY).tolist()):  # the ends first
        if "family" in description:
            family(description["family"], **description["parameters"] | {line.name: value})  # may refuse
        (matrix,), (delta,) = line.at(np.array([value]))
        if not all_exceed(matrix, -delta):
            raise InputError(f"at {line.name} = {value:.10g} the mixture is not a state")


def _line_of(source: Source, name: str, low: float, high: float) -> StateLine:
    """A function need not give a state everywhere, as in a scan."""
    if not source.has_formula:
        return FunctionLine(source, {}, name)
    line = FormulaLine(source, {}, name)
    _require_states(line, low, high)
    return line


def trace_thresholds(
    source: Source,
    vary: tuple[str, float, float],
    settings: Settings,
    threads: int | None,
    report: Report | None = None,
) -> tuple[ThresholdList, list[TracedLine]]:
    name, low, high = vary
    states = _line_of(source, name, low, high)
    settings = replace(settings, vary=vary)
    settings.warn_if_idle(source.dims)
    results = []
    claims = []
    lines = []
    rows = []
    for target in settings.targets(source.dims):
        traced = _trace(Line(states, target, low, high, settle_threads(threads)), report)
        lines.append(traced)
        rows += [(target.cut.label, line) for line in traced.claims]
        results += [traced.threshold(target.cut.label, copies) for copies in range(1, settings.copies + 1)]
        edges = EdgeClaims.of(traced.column, vary, source.coarsest_precision, error_is_unknown=source.error_is_unknown)
        claims.append((target, with_estimates(edges, target, lambda _: states)))
    return ThresholdList(results, claims, rows), lines


def threshold(
    name: str | os.PathLike[str] | StateLike | Callable[..., StateLike],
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
    prove_up_to: int | str | None = None,
    dims: Dims | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
    memory: int | str = DEFAULT_MEMORY,
    thorough: bool = False,
    **parameters: Any,
) -> list[Threshold]:
    """Find where along one parameter a state can be distilled, and where it cannot.

    Parameters
    ----------
    name : str, Path, a function, a SymPy matrix or a state
        A family's name; a function that takes the parameter by name and returns a state, or "FILE.py:NAME" for one;
        a SymPy matrix with the parameter as a symbol; or a file or any state, to be mixed with white noise.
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
    prove_up_to : int or "all", optional
        Implies `prove`. Edges are still found for 1 to `copies` copies only, and with "all" for every number at once.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.
    memory : int or str
        The most that a large search or one proof may hold at a time, in bytes or as in "1.4GB".
    thorough : bool
        Also seek certificates that take more than a few seconds, as far as `memory` allows. Implies `prove`.
    **parameters : float
        The other parameters of the family, the function or the SymPy matrix.

    Returns
    -------
    list of Threshold
        One for each cut and copy number. `threshold` is proved distillable, `undistillable_at` is the nearest value
        proved undistillable, and `ppt_at` is where PPT begins. Each is None if the range holds no such edge.
        If the states are affine in the parameter, `distillable_intervals` and `undistillable_intervals` are proved too.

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
    typed_span = checked_range(vary)
    settings = Settings(
        copies,
        starts,
        seed,
        restrict=restrict,
        cut=cut,
        pair=pair,
        prove=prove,
        prove_up_to=prove_up_to,
        memory=memory,
        thorough=thorough,
    )
    source, (span,) = source_of(
        name, (typed_span,), parameters, dims=dims, precision=precision, nearest=nearest, kind=kind
    )
    thresholds, _ = trace_thresholds(source, span, settings, threads)
    return thresholds
