"""One state, searched in this process."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, whole_number
from ..kernels.climb import workspace_length
from ..machine import require_memory, usable_cores
from ..states.state import State, as_state
from .engine import search
from .problem import Problem
from .records import Verdict, blank, combine, levels_of, record_type, reported_hits, reported_x
from .settings import LANES, Settings, Slicing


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


def bipartite(dims: tuple[int, ...]) -> tuple[int, int]:
    if len(dims) != 2:
        raise InputError(f"dims must give two parties, not {len(dims)}")
    return dims[0], dims[1]


def settle_threads(threads: int | None) -> int:
    return usable_cores() if threads is None else whole_number("threads", threads, 1, 4096)


def search_state(state: State, settings: Settings, threads: int | None = None) -> np.ndarray:
    """The state's record, in an array of length one."""
    dims = bipartite(state.dims)
    threads = settle_threads(threads)
    needed = search_memory(dims, settings.copies, threads)
    require_memory(needed, f"searching {settings.copies} copies", "use fewer copies or threads")
    problem = Problem(state.matrix[None], np.array([state.precision]), dims, settings.copies, threads)
    slicing = Slicing.of(dims, settings.budgets(dims))
    records = blank(record_type(dims, settings.copies), 1)
    for index in range(len(slicing)):
        combine(records, search(problem, settings, slicing.shares(index), (0,)))
    return records


def results_of(records: np.ndarray) -> list[Result]:
    results = []
    for copies, level in enumerate(levels_of(records), start=1):
        searched = np.isfinite(level["margin"][0])
        results.append(
            Result(
                cut="0|1",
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


def check(
    rho: Any,
    dims: Any = None,
    copies: int = 1,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    skip_ppt: bool = True,
    threads: int | None = None,
) -> list[Result]:
    """Search for a proof that 1 to `copies` copies of ρ can be distilled; one result for each."""
    return results_of(search_state(as_state(rho, dims), Settings(copies, starts, seed, skip_ppt), threads))
