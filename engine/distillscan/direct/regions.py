"""The regions in one box of parameters, proved in this process."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..answers.regions import Regions
from ..errors import InputError, ScanError
from ..model.regions import DEFAULT_TOLERANCE
from ..model.settings import DEFAULT_MEMORY, LOCAL_REGIONS, Settings, checked_ranges
from ..referee.regions.check import check_regions
from ..referee.regions.map import RegionMap
from ..settle.regions.task import BoxTask, prove_box
from ..states.sources.affine_fit import affine_family
from ..states.sources.source import Source
from ..states.state import Dims, StateLike
from .check import Report, require_memory_for, run_to_end, settle_threads
from .varied import source_of


def prove_regions(source: Source, settings: Settings, threads: int | None, report: Report | None = None) -> Regions:
    (target,) = settings.targets(source.dims)
    settings.warn_if_idle(source.dims)
    box = BoxTask(affine_family(source, {}, settings.varied_ranges), settle_threads(threads))
    require_memory_for(target, box.threads)
    proofs = run_to_end(box, partial(prove_box, target=target), target, report)
    ruling = check_regions(target.for_points, proofs)
    if ruling.faults:
        raise ScanError(f"the regions that were found do not pass the check: {ruling.faults[0]}")
    return Regions(RegionMap(proofs, settings.copies), target, ruling.ppt_scope, source.error_is_unknown)


def regions(
    state: str | os.PathLike[str] | StateLike | Callable[..., Any],
    vary: Mapping[str, Sequence[float | str]],
    copies: int = 1,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    prove_up_to: int | str | None = None,
    thorough: bool = False,
    dims: Dims | None = None,
    precision: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    cut: str | None = None,
    nearest: bool = False,
    kind: str | None = None,
    memory: int | str = DEFAULT_MEMORY,
    **fixed: Any,
) -> Regions:
    """Prove verdicts for whole regions of one to four parameters, not only for the points of a grid.

    The states must be affine in those parameters, up to a positive factor, as mixtures are in their weights.

    Parameters
    ----------
    state : str, Path, a state, a function or a SymPy matrix
        A family's name; a function of the varied names, or a SymPy matrix in them; or a file or any state,
        to be mixed with white noise.
    vary : dict
        Each parameter and its two ends, such as {"b": (0.16, 0.2)}. "noise" is the weight of white noise.
    copies : int
        Ask about 1 to this many copies.
    tolerance : float
        The share of the ranges' volume below which a gap is left alone.
    prove_up_to : "all", optional
        Also seek the region in which no number of copies can be distilled. A whole number has no effect.
    thorough : bool
        Also seek certificates that take more than a few seconds, as far as `memory` allows.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    precision : float, optional
        δ, how far each matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    seed : int
        Of the random starts. The same seed gives the same answer.
    threads : int, optional
        By default, one for each core that this process may use.
    cut : str, optional
        Needed with more than two parties: how to split them into two sides, such as "0|1,2".
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.
    memory : int or str
        The most that a large search or one proof may hold at a time, in bytes or as in "1.4GB".
    **fixed : float
        The other parameters of the family, the function or the matrix.

    Returns
    -------
    Regions
        `verdicts(b=…, c=…)` gives the proved verdicts anywhere, with a last axis for the copies.
        `shares` has, for each verdict, the share of the ranges' volume that is proved to have it.

    Examples
    --------
    >>> import distillscan as ds
    >>> proved = ds.regions("werner", {"alpha": (0, 1)}, d=3)
    >>> proved.verdicts(alpha=[0.3, 0.4, 0.6])[:, 0].tolist()
    ['ppt', 'undistillable', 'distillable']
    >>> print(proved.shares["distillable"].round(3))
    [0.5]
    """
    if "restrict" in fixed or "pair" in fixed:
        raise InputError(LOCAL_REGIONS)
    settings = Settings(
        copies,
        seed=seed,
        cut=cut,
        memory=memory,
        prove_up_to=prove_up_to,
        thorough=thorough,
        ranges=checked_ranges(vary),
        tolerance=tolerance,
    )
    source, ranges = source_of(
        state, settings.varied_ranges, fixed, dims=dims, precision=precision, nearest=nearest, kind=kind
    )
    return prove_regions(source, replace(settings, ranges=ranges), threads)
