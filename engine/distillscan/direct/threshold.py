"""One line of states, traced for its thresholds in this process."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..answers.cost_estimates import with_estimates
from ..answers.threshold_list import Threshold, ThresholdList
from ..errors import InputError
from ..model.scope import MERE_ROUNDING
from ..model.settings import DEFAULT_MEMORY, Settings, checked_range
from ..names import choice, respelt
from ..settle.lines.line import Line
from ..states.admission import as_state, checked_precision
from ..states.families.catalogue import FAMILIES
from ..states.families.members import family, parameter_names, plain_parameters
from ..states.grid import Grid
from ..states.readers.files import Address
from ..states.sources.custom import mixture_source
from ..states.sources.lines import NOISE, FormulaLine
from ..states.sources.source import Source, family_source
from ..states.state import Cuts, Dims, Pairs, State, StateLike, all_exceed, notify, white_noise
from ..wording.claims import EdgeClaims
from .bisection import Visits, locate, with_other_edges
from .check import Report, require_memory_for, settle_threads
from .reading import read_state


def _claims(visits: Visits, vary: tuple[str, float, float], edges: list[Threshold], source: Source) -> EdgeClaims:
    return EdgeClaims(
        vary=vary,
        distillable_at=np.array([[edge.threshold for edge in edges]], float),
        undistillable_at=np.array([[edge.undistillable_at for edge in edges]], float),
        ppt_at=np.array([[edge.ppt_at for edge in edges]], float),
        at_all_tried=np.array([[visits.all_distil(edge.copies) for edge in edges]]),
        changes=np.array([[edge.changes for edge in edges]]),
        coarse=source.coarsest_precision >= MERE_ROUNDING,
        error_is_unknown=source.error_is_unknown,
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
        require_memory_for(target, line.threads)
        visits = Visits(state_at, line.searching(settings.copies, stop_at_proof=False), threads)
        visited.append(visits)
        for value in line.survey.tolist():
            visits.visit(value, thoroughly=True)
        located = [locate(visits, copies, line.width) for copies in range(1, settings.copies + 1)]
        edges = with_other_edges(visits, line, located, report)
        results += edges
        claims.append((target, with_estimates(_claims(visits, vary, edges, source), target, lambda _: states)))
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
    memory: int | str = DEFAULT_MEMORY,
    thorough: bool = False,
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
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    memory : int or str
        The most that a large search or one proof may hold at a time, in bytes or as in "1.4GB".
    thorough : bool
        Also seek certificates that take more than a few seconds, as far as `memory` allows. Implies `prove`.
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
