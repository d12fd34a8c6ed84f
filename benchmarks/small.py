"""Time per Haar start, run to convergence, beside the see-saw method. One core each.

Each kind of code runs in a process of its own, where it takes turns with the see-saw.
"""

from collections import defaultdict

import numpy as np
from llvmlite import binding

import rivals
from common import RELEASED, cpu_timed, duration, in_process, print_table, small_cases
from distillscan.search import starts
from distillscan.search.problem import Problem

STARTS = {1: 1024, 2: 128, 3: 32}
ROUNDS = {1: 3, 2: 2, 3: 1}
TURNS = 3  # of each process; a shared host has slow spells that outlast one
NARROW = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
MEASURE = "import json, small; print(json.dumps(small.measure()))"


def climb_haar(rho, copies, count, seed=0):
    """Each start's margin. Drawing the starts is part of the time, as it is for the rivals."""
    problem = Problem(rho[None], np.zeros(1), (3, 3), copies)
    return problem.climb(starts.haar(np.random.default_rng(seed), problem, count)).values[0] / 9**copies


def side_by_side(rho, copies):
    """The shortest processor time for a start: ours, and the see-saw's."""
    count = STARTS[copies]
    climb_haar(rho, copies, 1)
    ours = []
    theirs = []
    for _ in range(ROUNDS[copies]):
        ours += [cpu_timed(climb_haar, rho, copies, count)[0] for _ in range(3)]
        theirs.append(cpu_timed(rivals.seesaw, rho, 3, copies, count)[0])
    return min(ours) / count, min(theirs) / count


def measure():
    return [side_by_side(rho, copies) for rho in small_cases().values() for copies in STARTS]


def main():
    widths = {"native": {}}
    if binding.get_host_cpu_features().get("avx2"):
        widths["256-bit"] = NARROW
    runs = defaultdict(list)
    for _ in range(TURNS):
        for width, variables in widths.items():
            runs[width].append(in_process(MEASURE, **variables))
            runs[f"{width}, {RELEASED}"].append(in_process(MEASURE, released=True, **variables))
    columns = {name: np.min(times, axis=0) for name, times in runs.items()}
    cases = [(name, copies, count) for name in small_cases() for copies, count in STARTS.items()]
    rows = []
    for case, *cells in zip(cases, *columns.values(), strict=True):
        seesaw = min(theirs for _, theirs in cells)  # one baseline for the row: its best showing
        rows.append([*case, duration(seesaw), *(f"{duration(ours)}, {seesaw / ours:.0f}×" for ours, _ in cells)])
    print_table("Time per start", ["state", "n", "starts", "see-saw", *columns], rows)
    print("\nTargets, dense: 35× for one copy; for two, 120× in 256-bit code and no loss in native code.")
