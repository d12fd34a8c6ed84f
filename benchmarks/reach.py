"""One evaluation at record sizes on two cores, each in a process of its own so that its memory shows. And how
many Bell-diagonal states without a witness are proved undistillable.

Dense states take minutes each, so they run only with DENSE=1.
"""

import itertools
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import distillscan
from common import dense_state, duration, print_table
from distillscan.states.state import partial_transpose
from large import blocked_seconds

SIZES = [(3, 10), (4, 8), (5, 7), (6, 6), (3, 11)]
BELL_SAMPLES = [(4, 60, "prove"), (5, 20, "thorough")]  # d, states, option


def measure(d, copies, dense):
    rho = dense_state(d * d) if dense else distillscan.family("werner", d=d, alpha=0.5).matrix
    form = partial_transpose(rho, (d, d))
    blocked_seconds(form, d, 2, 2, 1)  # loads the kernels
    seconds = blocked_seconds(form, d, copies, 2, 1)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())  # rusage would count the parent's
    return duration(seconds), f"{int(peak[1]) * 1024 / 1e9:.2f} GB"


def rows():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as apart:
        for d, copies in SIZES:
            dense = os.environ.get("DENSE") and copies < 11
            figures = apart.submit(measure, d, copies, True).result() if dense else ("-", "-")
            yield (
                d,
                copies,
                f"{float(d * d) ** copies:.1e}",
                *apart.submit(measure, d, copies, False).result(),
                *figures,
            )


def open_bell_diagonal_states(d):
    """Uniform on the simplex, and kept if they are NPT and the search finds no witness."""
    rng = np.random.default_rng(d)
    while True:
        state = distillscan.family("bell-diagonal", d=d, weights=rng.dirichlet(np.ones(d * d)))
        if distillscan.check(state, threads=1)[0].verdict == "undecided":
            yield state


def bell_row(d, count, option):
    proved = 0
    seconds = []
    for state in itertools.islice(open_bell_diagonal_states(d), count):
        began = time.process_time()
        (result,) = distillscan.check(state, threads=1, **{option: True})
        seconds.append(time.process_time() - began)
        proved += result.verdict == "undistillable"
    return d, f"`{option}`", f"{proved} of {count}", duration(np.median(seconds)), duration(max(seconds))


def bell_table():
    header = ["d", "with", "proved", "median CPU time", "longest"]
    print_table("Bell-diagonal states without a witness", header, itertools.starmap(bell_row, BELL_SAMPLES))


def main():
    print_table("Reach", ["d", "n", "amplitudes", "Werner", "memory", "dense", "memory"], rows())
    bell_table()
