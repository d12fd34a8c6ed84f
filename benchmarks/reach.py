"""One evaluation at record sizes on two cores, each in a process of its own so that its memory shows.

Dense states take minutes each, so they run only with DENSE=1.
"""

import os
import re
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import distillscan
from common import dense_state, duration, print_table
from distillscan.states.state import partial_transpose
from large import blocked_seconds

SIZES = [(3, 10), (4, 8), (5, 7), (6, 6), (3, 11)]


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


def main():
    print_table("Reach", ["d", "n", "amplitudes", "Werner", "memory", "dense", "memory"], rows())
