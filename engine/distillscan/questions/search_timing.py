"""How long the search of one point takes on this machine."""

import time
from dataclasses import replace

import numpy as np

from ..kernels.witnesses.large import power_of
from ..model.settings import DEFAULT_METHOD, Target, climb_seconds
from ..model.slicing import Shares
from ..search.engine import search
from ..search.problem import EVALUATE, Problem
from ..search.starts import haar
from .sample import LONGEST_SAMPLE

SAMPLE_SECONDS = 0.4  # nominal, for each copy number
LONGEST_EVALUATION = 3.0  # seconds; a longer one is predicted from those of fewer copies
TYPICAL_EVALUATIONS = 120
CLOSING_EVALUATIONS = 20  # to polish and to prove


def _timed_search(problem: Problem, target: Target, shares: Shares) -> float:
    began = time.perf_counter()
    search(problem, target, shares, (0,))
    return (time.perf_counter() - began) / len(problem)


def _predicted_evaluation(known: dict[int, float], dims: tuple[int, int], copies: int) -> float:
    """Seconds, from those for fewer copies; 0 if there are none. Structure can make them grow slower than nominally."""
    if copies - 1 not in known:
        return 0.0
    growth = climb_seconds(dims, copies) / climb_seconds(dims, copies - 1)
    if copies - 2 in known:
        growth = float(np.clip(known[copies - 1] / known[copies - 2], 2, growth))
    return known[copies - 1] * growth


def _evaluation_seconds(problem: Problem, target: Target, starts: int, known: dict[int, float]) -> float:
    """For evaluating so many starts of one point once. `known` gains the seconds for a single large one."""
    if problem.is_large:
        predicted = _predicted_evaluation(known, problem.dims, problem.copies)
        if predicted > LONGEST_EVALUATION:
            known[problem.copies] = predicted
            return starts * predicted
        x, y = (np.eye(d * d, 2) for d in problem.dims)
        power = power_of(problem.operators[0], problem.dims, 2, target.settings.memory_bytes, 1)
        power.contract(x, y)  # loads its kernel
    timed_starts = 1 if problem.is_large else starts  # large ones run one after another
    began = time.perf_counter()
    problem.climb(haar(np.random.default_rng(0), problem, timed_starts), EVALUATE)
    seconds = (time.perf_counter() - began) / timed_starts
    if problem.is_large:
        known[problem.copies] = seconds
    return starts * seconds


def search_seconds(
    problem: Problem, target: Target, copies: int, starts: int, slices: int, evaluations: dict[int, float]
) -> float:
    """For one point. Timing a few starts and then more tells the cost of each from that of a slice.

    `evaluations` carries the seconds of one large evaluation from each copy number to the next.
    """
    nominal = target.start_seconds(copies)
    few = target.starts_within(0.0, copies)
    if (few * nominal > LONGEST_SAMPLE or target.is_large(copies)) and target.settings.method == DEFAULT_METHOD:
        problem = replace(problem.select(np.arange(1)), copies=copies)
        seconds = _evaluation_seconds(problem, target, few, evaluations)
        return seconds * (TYPICAL_EVALUATIONS * starts / few + CLOSING_EVALUATIONS * slices)
    many = min(starts, 8 * few if 8 * few * nominal < LONGEST_SAMPLE / 4 else few)
    points = max(1, int(SAMPLE_SECONDS / (many * nominal)))
    problem = problem.select(np.arange(len(problem))[:points])
    target = replace(target, settings=replace(target.settings, copies=copies))
    idle_levels = (range(0),) * (copies - 1)
    seconds = _timed_search(problem, target, (*idle_levels, range(many)))
    if many <= few or many == starts:
        return seconds * starts / many
    fixed = min(_timed_search(problem, target, (*idle_levels, range(1))), seconds / 2)
    return (seconds - fixed) * starts / many + fixed * slices
