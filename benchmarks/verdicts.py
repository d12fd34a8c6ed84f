"""Time to a verdict, beside NumPy's eigenvalues. One thread."""

import warnings

import numpy as np

import distillscan
from common import duration, in_process, print_table, timed

CENSUS = 20_000
TURNS = 15  # a shared host has slow spells, which both sides must outlast

CHECK = """
import distillscan, common
rho = common.dense_state()
distillscan.check(rho, (3, 3), threads=1)
print(common.timed(distillscan.check, rho, (3, 3), {copies}, threads=1, repeats={repeats}, **{options})[0])
"""
MILLION = """
import json, resource, psutil, common, distillscan, verdicts
rhos = verdicts.random_states({count}, 9)
distillscan.check_many(rhos[:100], (3, 3), stop_at_proof=True)
before = psutil.Process().memory_info().rss
seconds, _ = common.timed(distillscan.check_many, rhos, (3, 3), stop_at_proof=True, progress=False)
print(json.dumps([seconds, (1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / rhos.nbytes]))
"""


def random_states(count, columns):
    rng, rhos = np.random.default_rng(columns), np.empty((count, 9, 9), complex)
    for piece in np.array_split(rhos, 1 + count // 2000):
        factors = rng.normal(size=(len(piece), 9, 2 * columns)).view(complex)
        piece[:] = factors @ factors.conj().swapaxes(1, 2)
        piece /= np.trace(piece, axis1=1, axis2=2).real[:, None, None]
    return rhos


def census_rows():
    for columns, prove, target in [(9, False, "4.5"), (20, True, "7; 0.1% undecided")]:
        rhos, options = (
            random_states(CENSUS, columns),
            {"prove": prove, "stop_at_proof": True, "threads": 1, "progress": False},
        )
        ours = theirs = np.inf
        for _ in range(TURNS):
            seconds, checks = timed(distillscan.check_many, rhos, (3, 3), **options)
            ours = min(ours, seconds)
            theirs = min(theirs, timed(np.linalg.eigvalsh, rhos, repeats=3)[0])
        ratio = f"{ours / theirs:.1f} times as long; {(checks.verdicts == 'undecided').mean():.3%} undecided"
        work = f"a random state of {columns} columns{', `prove`' * prove}"
        yield work, duration(ours / CENSUS), f"`eigvalsh`, {duration(theirs / CENSUS)}", ratio, target


def whole_call_rows():
    for copies in (1, 4):
        seconds = in_process(CHECK.format(copies=copies, repeats=300, options={"stop_at_proof": True}))
        yield f"`check`, dense, n = {copies}", duration(seconds), "", "", ""


def main():
    warnings.simplefilter("ignore")  # a census always has a fragile proof
    rows = [*census_rows(), *whole_call_rows()]
    print_table("Time to a verdict", ["work", "time", "baseline", "ratio", "target"], rows)
    sizes = [(count, *in_process(MILLION.format(count=count))) for count in (10**5, 10**6)]
    rows = [(f"{count:,}", duration(seconds), f"{share:.2f}") for count, seconds, share in sizes]
    print_table("`check_many` on all cores", ["states", "time", "further memory, as a share of the input"], rows)
