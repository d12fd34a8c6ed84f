"""The search of a batch of states, for one copy upwards."""

from dataclasses import replace

import numpy as np

from . import starts
from .lifting import lifted
from .problem import POLISH, Problem, best
from .records import Verdict, combine, combine_level, levels_of, same_optimum
from .settings import Settings, Shares
from .verdicts import judge, screen


def search_level(problem: Problem, share: range, guesses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The best that a share of the random starts and some guesses (points, each, D_A + D_B, 2) reach."""
    ends = problem.climb(np.concatenate([starts.haar(rng, problem, len(share)), guesses], axis=1))
    summit = best(ends)
    level = judge(problem, problem.climb(summit.factors, POLISH).factors[:, 0])
    level["starts"] = len(share)
    level["hits"] = same_optimum(ends.values[:, : len(share)], summit.values).sum(axis=1)
    return level


def search(
    problem: Problem,
    settings: Settings,
    shares: Shares,
    key: tuple[int, ...],
    known: np.ndarray | None = None,
) -> np.ndarray:
    """Records for 1 to `problem.copies` copies. `key` names the random stream; `known` is built upon."""
    records = screen(problem)
    ppt = records["n1"]["verdict"] == Verdict.PPT
    wanted = (records["n1"]["verdict"] == Verdict.PENDING) | (ppt & (not settings.skip_ppt))
    if known is not None:
        combine(records, known)
    levels = levels_of(records)
    for n, (level, share) in enumerate(zip(levels, shares, strict=True), start=1):
        below = levels[n - 2] if n > 1 else None
        liftable = wanted & (below is not None and np.isfinite(below["factors"][:, 0, 0]))
        points = np.flatnonzero(wanted if share else liftable)
        if not len(points):
            continue
        part = replace(problem.select(points), copies=n)
        guesses = np.empty((len(points), 0, sum(part.levels), 2))
        if below is not None and liftable.any():
            guesses = lifted(part, below[points])[:, None]
        rng = np.random.default_rng([settings.seed, n, share.start, *key])
        found = search_level(part, share, guesses, rng)
        found["verdict"][ppt[points] & (found["verdict"] == Verdict.UNDECIDED)] = Verdict.PPT
        if below is not None:
            found["verdict"] = np.maximum(found["verdict"], below["verdict"][points])
        merged = level[points]
        combine_level(merged, found)
        level[points] = merged
    return records
