"""Squares certificates on one core, in processor time: beside the untuned solver, and beside SCS and Clarabel.

LIMIT sets the seconds that a library has for one solve.
"""

import importlib.util
import itertools
import os

import numpy as np

import conic
import distillscan
import untuned_squares
from common import cpu_timed, duration, in_process, print_table
from distillscan.kernels.runtime.threads import one_blas_thread
from distillscan.model.effort import Effort
from distillscan.prove.context import ProverContext
from distillscan.prove.forms import finder_of
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import prove_exactly
from distillscan.prove.squares.admm import AdmmProgram
from distillscan.prove.squares.programs import Status
from distillscan.prove.squares.solving import MOST_STRETCHES, all_tasks
from distillscan.referee.forms.squares import SquaresForm

CASES = [(0.18, 0), (0.184, 0), (0.189, 0.016)]  # b and c
EFFORT = Effort(seconds=600, memory=2e9)
TOLERANCES = 10 ** -np.arange(1, 10.5, 0.5)
LIMIT = float(os.environ.get("LIMIT", 30))
REPEATS = 3
FRESH_REPEATS = 5
FRESH = "import json, squares; print(json.dumps(squares.{function}({cases})))"


def workbench(rho, d, is_costly=True):
    rhos = np.array([rho], complex)
    return ProverContext(rhos, np.zeros(1), (d, d), Proofs(1), np.arange(1), is_costly=is_costly, effort=EFFORT)


def tuned(cases):
    """Seconds from the matrices to the referee's acceptance, and the bytes of the largest certificate."""
    rhos = [distillscan.family("bc", b=b, c=c).matrix for b, c in cases]
    _ = workbench(np.eye(9) / 9, 3).exact_filters  # loads the kernel that balances the marginals
    with one_blas_thread():  # the first use looks for the libraries
        finder_of(SquaresForm)  # and this imports the solvers
    contexts = [workbench(rho, 3) for rho in rhos]
    seconds = sum(cpu_timed(prove_exactly, context, 2)[0] for context in contexts)
    assert all(context.proved_copies[0] == 2 for context in contexts)
    return seconds, max(context.proofs.nbytes for context in contexts)


def untuned(cases):
    seconds, solver = cpu_timed(untuned_squares.two_copy_solver, 3)
    for b, c in cases:
        solving, (bound, _) = cpu_timed(solver.bound, untuned_squares.two_copy_operator(3, b, c))
        assert bound > 0
        seconds += solving
    return seconds


def untuned_rows():
    choices = {f"b = {b}, c = {c}": [(b, c)] for b, c in CASES} | {"all three": CASES}
    for name, cases in choices.items():
        ours = theirs = np.inf
        for _ in range(FRESH_REPEATS):  # in turn, so that a slow spell of the host favours neither
            seconds, size = in_process(FRESH.format(function="tuned", cases=cases))
            ours = min(ours, seconds)
            theirs = min(theirs, in_process(FRESH.format(function="untuned", cases=cases)))
        yield name, duration(ours), duration(theirs), f"{theirs / ours:.1f}×", f"{size:,}"


def first_open(draw, d):
    """The first state that neither the search nor the cheap forms settle for one copy."""
    rng = np.random.default_rng(0)
    while True:
        rho = draw(rng, d)
        if distillscan.check(rho, (d, d), threads=1, stop_at_proof=True)[0].verdict == "undecided":
            context = workbench(rho, d, is_costly=False)
            prove_exactly(context, 1)
            if not context.proved_copies[0]:
                return rho


def bell_diagonal(rng, d):
    return distillscan.family("bell-diagonal", d=d, weights=rng.dirichlet(np.ones(d * d))).matrix


def dense(rng, d):
    factor = rng.normal(size=(d * d, 2 * 36)).view(complex)
    return factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def problems():
    """Of each: its name, its matrix, the levels a side, and the copies."""
    for b, c in [*CASES, (0.1842, 0)]:
        yield f"`bc` b = {b}, c = {c}", distillscan.family("bc", b=b, c=c).matrix, 3, 2
    for d in (4, 5):
        yield f"Bell-diagonal, d = {d}", first_open(bell_diagonal, d), d, 1
    yield "dense, 4 × 4", first_open(dense, 4), 4, 1


def solve(task):
    """From the program that the libraries are given, so ADMM's factorisations count."""
    program = task.program if task.forecast.is_small else AdmmProgram(task.program.unknowns)
    state = program.start(task.cost)
    for _ in range(MOST_STRETCHES):
        status, state = program.advance(task.cost, 0.0, state, 1)
        if status != Status.GOING:
            break
    return status


def best_time(seconds, function, *arguments):
    """A short time is taken again."""
    if seconds > 1:
        return seconds
    return min(seconds, *(cpu_timed(function, *arguments)[0] for _ in range(REPEATS - 1)))


def library_cell(kind, program, ours):
    """One solve, at the loosest tolerance that gives a proof. Finding that tolerance is free."""
    if not importlib.util.find_spec(kind.MODULE):
        return "not installed"
    library = kind(program)
    if library.least_memory > EFFORT.memory:
        return f"not run: about {library.least_memory / 1e9:.0f} GB"
    for tolerance in TOLERANCES:
        seconds, dual = cpu_timed(library.dual, tolerance, LIMIT)
        if library.bound(dual) > 0:
            seconds = best_time(seconds, library.dual, tolerance, LIMIT)
            return f"{duration(seconds)} at {tolerance:.0e}, {seconds / ours:.2f}×"
        if seconds > 0.9 * LIMIT:
            return f"no proof in {duration(seconds)}"
    return "no proof at any tolerance"


def library_row(name, rho, d, copies):
    task = all_tasks(workbench(rho, d), 0, copies)[0]
    program = conic.split_program(task) if task.forecast.is_small else conic.sparse_program(task)
    ours, status = cpu_timed(solve, task)
    ours = best_time(ours, solve, task)
    our_cell = duration(ours) if status == Status.PROVED else f"no proof in {duration(ours)}"
    cells = [library_cell(kind, program, ours) for kind in (conic.Scs, conic.Clarabel)]
    return name, copies, len(program.cost), max(map(conic.rows_of, program.blocks)), our_cell, *cells


def main():
    header = ["`bc`, two copies", "distillscan", "untuned", "ratio (target 5)", "certificate, bytes"]
    print_table("From the matrix to a squares certificate", header, untuned_rows())
    header = ["state", "n", "unknowns", "largest block", "distillscan", "SCS", "Clarabel"]
    print_table("The solver alone, beside libraries", header, itertools.starmap(library_row, problems()))
