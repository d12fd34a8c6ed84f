"""How reliably, and how soon, rare witnesses are found. One core each."""

import math
import os
import time

import numpy as np
from scipy.stats import unitary_group

import distillscan
import rivals
from common import duration, print_table, timed
from distillscan.search import portfolio as kinds
from distillscan.search.problem import Problem

SEEDS = int(os.environ.get("SEEDS", 5))
PATIENCE = 1.0  # seconds that each method gets on each case

# Family, parameters, copies, and the condition number of random local filters (1: unitaries).
CASES = [
    ("bc", {"b": 0.1845, "c": 0}, 2, None),
    ("bc", {"b": 0.1845, "c": 0}, 2, 10),
    ("bc", {"d": 4, "b": 0.1, "c": 0}, 2, None),
    ("watrous", {"epsilon": 0.905}, 2, None),
    ("bc", {"b": 0.181, "c": 0}, 3, None),
    ("bc", {"b": 0.181, "c": 0}, 3, 1),
    ("bc", {"b": 0.181, "c": 0}, 3, 10),
]


def disguised(state, condition, seed):
    if condition is None:
        return state.matrix
    rng, d = np.random.default_rng(seed), state.dims[0]
    left, right = unitary_group.rvs(d, 4, rng).reshape(2, 2, d, d)
    both = np.kron(
        *(u * [1, *rng.uniform(1, condition, d - 2), condition] @ v for u, v in zip(left, right, strict=True))
    )
    rho = both @ state.matrix @ both.conj().T
    return rho / np.trace(rho).real


def portfolio(rho, d, copies, starts, seed):
    problem = Problem(rho[None], np.zeros(1), (d, d), copies)
    cycle = kinds.SECTOR_CYCLE if copies > 2 else kinds.CYCLE
    return kinds.climb_portfolio(problem, range(starts), None, np.random.default_rng(seed), cycle).values[0] > 0


def seesaw(rho, d, copies, starts, seed):
    return rivals.seesaw(rho, d, copies, starts, seed) < -1e-14


def nelder_mead(rho, d, copies, starts, seed):
    return rivals.nelder_mead(rho, d, copies, starts, seed) > 1e-7  # above its own noise


def time_to_99(method, rho, d, copies, batch, patience=PATIENCE):
    """From the share of starts that find a witness, measured over `patience` seconds or one batch."""
    began, found = time.perf_counter(), []
    while time.perf_counter() - began < patience:
        found.extend(method(rho, d, copies, batch, len(found)))
    each, share = (time.perf_counter() - began) / len(found), np.mean(found)
    if not share:
        return f"0 of {len(found):,} starts in {duration(each * len(found))}"
    return duration(each * (math.log(0.01) / math.log1p(-share) if share < 0.99 else 1))


def rows():
    for name, parameters, copies, condition in CASES:
        state = distillscan.family(name, **parameters)
        d, rho = state.dims[0], disguised(state, condition, 0)
        runs = [
            timed(distillscan.check, disguised(state, condition, seed), state.dims, copies, seed=seed, threads=1)
            for seed in range(SEEDS)
        ]
        found = sum(results[-1].verdict == "distillable" for _, results in runs)
        label = f"`{name}` " + ", ".join(f"{key} = {value}" for key, value in parameters.items())
        label += {None: "", 1: ", rotated"}.get(condition, f", filtered ({condition})")
        ours = time_to_99(portfolio, rho, d, copies, 128)
        theirs = [time_to_99(seesaw, rho, d, copies, 16 if d**copies < 20 else 4)]
        theirs.append(time_to_99(nelder_mead, rho, d, copies, 1) if d**copies < 81 else "not run: 0.7 GB an evaluation")
        yield label, copies, f"{found} of {SEEDS}", duration(np.median([t for t, _ in runs])), ours, *theirs


def main():
    header = ["state", "n", "seeds certified", "`check`", "to 99%: distillscan", "see-saw", "Nelder–Mead"]
    print_table("Detection", header, rows())
