"""A boundary as one threshold scan."""

import tempfile

import numpy as np

import distillscan
from common import duration, print_table, timed

HEIGHTS, RANGE, COPIES = np.linspace(0, 0.024, 25).tolist(), (0.16, 0.2), 3


def main():
    scan = {"state": {"family": "bc"}, "grid": {"c": HEIGHTS}, "threshold": {"b": RANGE}, "search": {"copies": COPIES}}
    distillscan.threshold("bc", ("b", *RANGE), COPIES, 16, c=0)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = timed(distillscan.run_scan, scan, f"{folder}/curve.h5", progress=False)
    edges = COPIES * len(HEIGHTS)
    print_table(
        "A curve, on all cores", ["edges", "time", "each"], [(edges, duration(seconds), duration(seconds / edges))]
    )
