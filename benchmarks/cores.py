"""What cores settle, and at what price, beside the last release without them. Two cores, and warm kernels.

GRID=9x5 shrinks the map, and STATES sets how many random states are drawn.
"""

import os
import tempfile
import tomllib
from pathlib import Path

import numpy as np

from common import duration, in_process, print_table
from verdicts import random_states

WITHOUT_CORES = "9cc19f9"
STATES = int(os.environ.get("STATES", 8000))

MAP = """
import json, os, common, distillscan
seconds, run = common.timed(distillscan.run_scan, {scan}, {output!r}, workers=2, progress=False)
verifying, verification = common.timed(distillscan.verify, run.output)
assert verification
verdicts = distillscan.open_results(run.output).verdicts
counts = {{word: (verdicts == word).sum(axis=(0, 1)).tolist() for word in ("distillable", "undecided")}}
print(json.dumps(counts | {{"seconds": seconds, "verifying": verifying, "bytes": os.path.getsize(run.output)}}))
"""
CENSUS = """
import json, numpy, distillscan
options = {{"prove": True, "stop_at_proof": True, "progress": False}}
print(json.dumps(distillscan.check_many(numpy.load({path!r}), (3, 3), 2, **options).verdicts.tolist()))
"""


def readme_map(grid=None):
    scan = tomllib.loads((Path(__file__).parents[1] / "scans/quickstart.toml").read_text())
    if grid:
        for axis, count in zip(scan["grid"].values(), grid.split("x"), strict=True):
            axis["num"] = int(count)
    return scan


def measured_map(folder, released):
    """After a small map, which compiles the kernels."""
    for name, scan in [("small", readme_map("5x3")), ("map", readme_map(os.environ.get("GRID")))]:
        program = MAP.format(scan=scan, output=f"{folder}/{name}-{released}.h5")
        figures = in_process(program, released, WITHOUT_CORES)
    return figures


def map_rows(folder):
    ours, theirs = (measured_map(folder, released) for released in (False, True))
    ratio = ours["seconds"] / theirs["seconds"]
    yield "time", f"{duration(ours['seconds'])}, {ratio:.2f} times as long", duration(theirs["seconds"]), "2 at most"
    yield "two-copy points open", ours["undecided"][1], theirs["undecided"][1], "150 at most"
    yield "distillable with one and two copies", ours["distillable"], theirs["distillable"], "the same"
    yield "file", f"{ours['bytes'] / 1e6:.1f} MB", f"{theirs['bytes'] / 1e6:.1f} MB", "12 MB at most"
    yield "`verify`", duration(ours["verifying"]), duration(theirs["verifying"]), "less than the scan"


def census(rhos, folder, released):
    """Verdicts by state, for one copy and two."""
    path = f"{folder}/states.npy"
    np.save(path, rhos)
    return np.array(in_process(CENSUS.format(path=path), released, WITHOUT_CORES))


def census_row(folder):
    rhos = random_states(STATES, 20)
    one_copy, two_copies = census(rhos, folder, released=True).T
    left_open = rhos[(one_copy == "undistillable") & (two_copies == "undecided")]
    proved = census(left_open, folder, released=False)[:, 1] == "undistillable"
    work = f"{STATES:,} random states of 20 columns, two copies"
    return work, f"{proved.sum()} of those proved, {proved.mean():.1%}", f"{len(left_open)} open", "80%"


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [*map_rows(folder), census_row(folder)]
    print_table("The README's map, and random states", ["measure", "distillscan", WITHOUT_CORES, "target"], rows)
