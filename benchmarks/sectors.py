"""Witnesses that symmetry hides: which kinds of start find them, and how soon. One core each."""

import os

import numpy as np

import distillscan
from common import duration, print_table, timed
from detection import disguised, seesaw, time_to_99
from detection import portfolio as mixed_starts
from distillscan.search import portfolio, starts
from distillscan.search.problem import Problem
from distillscan.search.sector_climbs import climb_sectors
from distillscan.search.sectors import leading_sector, small_sector

# bc at c = 0, near its edge: d, b, copies, and starts of each kind.
CASES = [(3, 0.1787, 3, 512), (4, 0.09452, 3, 128), (5, 0.05814, 3, 128), (4, 0.0919, 4, 32)]
PATIENCE = 6.0  # seconds of our starts; four copies need them


def posed(d, b, copies):
    return Problem(distillscan.family("bc", d=d, b=b, c=0).matrix[None], np.zeros(1), (d, d), copies)


def label(kind):
    name = (kind.sector or kind.draw).__name__.replace("_", " ")
    return name + f", eased {kind.easing:.0%}" * bool(kind.easing)


def share_rows():
    kinds = {label(kind): kind for kind in (*portfolio.SECTOR_CYCLE, *portfolio.CYCLE) if kind.draw or kind.sector}
    for name, kind in kinds.items():
        rng = np.random.default_rng(0)
        ends = [portfolio.climb_portfolio(posed(*case), range(count), None, rng, [kind]) for *case, count in CASES]
        yield name, *(f"{(one.values > 0).mean():.1%}" for one in ends)


def time_rows():
    for d, b, copies, _ in CASES:
        rho = posed(d, b, copies).rhos[0]
        mixed_starts(rho, d, copies, 16, 0)  # compiles
        ours = time_to_99(mixed_starts, rho, d, copies, 64, PATIENCE)
        rival = time_to_99(seesaw, rho, d, copies, 4) if d**copies < 100 else "not run"
        yield d, b, copies, ours, rival


def cost_rows():
    for d, b, copies in [(3, 0.178, 4), (3, 0.178, 5), (3, 0.178, 6), (4, 0.0919, 4), (5, 0.058, 4)]:
        problem, rng = posed(d, b, copies), np.random.default_rng(0)
        full = timed(problem.climb, starts.haar(rng, problem, 8))[0] / 8
        own = [
            timed(climb_sectors, problem, choose, 96, rng, repeats=2)[0] / 96
            for choose in (leading_sector, small_sector)
        ]
        yield d, copies, duration(full), *(f"{duration(seconds)}, {full / seconds:.0f}×" for seconds in own)


def hidden_rows():
    """Default settings, with the same seeds for the plain state and the disguised ones."""
    state = distillscan.family("bc", d=4, b=0.0919, c=0)
    for condition in (None, 3):
        distillscan.check(disguised(state, condition, 0), (4, 4), 4, 16, threads=1)  # compiles
    plain = None
    for name, condition in [("as given", None), ("rotated", 1), ("filtered (3)", 3), ("filtered (10)", 10)]:
        runs = [
            timed(distillscan.check, disguised(state, condition, seed), (4, 4), 4, seed=seed, threads=1)
            for seed in range(3)
        ]
        seconds = np.median([seconds for seconds, _ in runs])
        plain = plain or seconds
        proved = sum(results[-1].verdict == "distillable" for _, results in runs)
        yield name, f"{proved} of {len(runs)}", duration(seconds), f"{seconds / plain:.1f}", 3 if condition else ""


def seed_rows():
    """Default settings. SEEDS=20 takes over an hour."""
    seeds = range(int(os.environ["SEEDS"]))
    for d, b, copies in [(3, 0.1787, 3), (4, 0.0942, 4), (4, 0.0919, 4)]:
        state, cells = distillscan.family("bc", d=d, b=b, c=0), []
        for condition in (None, 1, 3):
            hidden = [disguised(state, condition, seed) for seed in seeds]
            runs = [timed(distillscan.check, hidden[seed], (d, d), copies, seed=seed, threads=1) for seed in seeds]
            found = sum(results[-1].verdict == "distillable" for _, results in runs)
            cells.append(f"{found} of {len(seeds)}, {duration(np.median([seconds for seconds, _ in runs]))}")
        yield d, b, copies, *cells


def main():
    print_table("Starts that detect", ["kind", *(f"d = {d}, n = {n}" for d, _, n, _ in CASES)], share_rows())
    print_table("Time to 99% detection", ["d", "b", "n", "distillscan", "see-saw"], time_rows())
    print_table("Time for one start", ["d", "n", "full space", "leading sector", "other small sectors"], cost_rows())
    print_table("Hidden phases, d = 4, n = 4", ["state", "certified", "time", "ratio", "target"], hidden_rows())
    if "SEEDS" in os.environ:
        print_table("Seeds certified", ["d", "b", "n", "as given", "rotated", "filtered (3)"], seed_rows())
