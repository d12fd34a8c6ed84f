"""One state, searched in this process."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import whole_number
from ..kernels.climb import workspace_length
from ..machine import require_memory, usable_cores
from ..states.admission import as_state
from ..states.state import State
from .engine import pose, search
from .problem import Problem
from .records import Verdict, blank, combine, levels_of, reported_hits, reported_x
from .settings import DEFAULT_METHOD, LANES, Settings, Slicing, Target


@dataclass(frozen=True, eq=False)
class Result:
    """What `check` found for one cut and copy number. Where no search ran, `margin` is NaN."""

    cut: str
    copies: int
    verdict: str
    x: float
    margin: float
    starts: int
    hits: int
    angles_a: np.ndarray | None = field(repr=False)
    angles_b: np.ndarray | None = field(repr=False)


def search_memory(dims: tuple[int, int], copies: int, threads: int) -> float:
    """Bytes that a search needs beyond the interpreter's own."""
    lanes = 8.0 * LANES * workspace_length(dims, copies)
    return max(threads * lanes, 80.0 * (dims[0] * dims[1]) ** copies)


def settle_threads(threads: int | None) -> int:
    return usable_cores() if threads is None else whole_number("threads", threads, 1, 4096)


def pose_state(state: State, target: Target, threads: int | None) -> Problem:
    return pose(target, state.matrix[None], np.array([state.precision]), settle_threads(threads))


def search_state(state: State, target: Target, threads: int | None = None) -> np.ndarray:
    """The state's record, in an array of length one."""
    records, problem = blank(target.dtype, 1), pose_state(state, target, threads)
    needed = search_memory(target.dims, problem.copies, problem.threads)
    require_memory(needed, f"searching {problem.copies} copies", "use fewer copies or threads")
    slicing = Slicing.of(target)
    for index in range(len(slicing)):
        combine(records, search(problem, target, slicing.shares(index), (0,)))
    return records


def results_of(target: Target, records: np.ndarray) -> list[Result]:
    results = []
    for copies, level in enumerate(levels_of(records), start=1):
        searched = np.isfinite(level["margin"][0])
        results.append(
            Result(
                cut=target.cut.label,
                copies=copies,
                verdict=Verdict(level["verdict"][0]).word,
                x=float(reported_x(level)[0]),
                margin=float(level["margin"][0]),
                starts=int(level["starts"][0]),
                hits=int(reported_hits(level)[0]),
                angles_a=level["angles_a"][0].copy() if searched else None,
                angles_b=level["angles_b"][0].copy() if searched else None,
            )
        )
    return results


def check_state(state: State, settings: Settings, threads: int | None) -> list[Result]:
    targets = settings.targets(state.dims)
    return [result for target in targets for result in results_of(target, search_state(state, target, threads))]


def check(
    rho: Any,
    dims: Any = None,
    copies: int = 1,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    method: str = DEFAULT_METHOD,
    cut: Any = None,
    restrict: str | None = None,
    pair: Any = None,
    skip_ppt: bool = True,
    threads: int | None = None,
) -> list[Result]:
    """Search for a proof that 1 to `copies` copies of ρ can be distilled; a result for each cut and count."""
    settings = Settings(copies, starts, seed, skip_ppt, method, restrict, cut, pair)
    return check_state(as_state(rho, dims), settings, threads)
