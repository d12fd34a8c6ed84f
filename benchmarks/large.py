"""One value and gradient at large sizes, beside NumPy."""

import numpy as np

import distillscan
from common import dense_state, duration, print_table, timed
from distillscan.kernels.numerics.lbfgs import Rules
from distillscan.kernels.witnesses import climb, large
from distillscan.model.settings import DEFAULT_MEMORY, LANES, is_large
from distillscan.states.state import partial_transpose


def random_factors(d, copies, *batch):
    return np.random.default_rng(0).normal(size=(*batch, 2 * d**copies, 4)).view(complex)


def blocked_seconds(form, d, copies, threads, repeats):
    power, (a, b) = (
        large.power_of(form, (d, d), copies, DEFAULT_MEMORY, threads),
        np.split(random_factors(d, copies), 2),
    )
    return timed(large.value_and_gradient, power, a, b, repeats=repeats)[0]


def lanes_seconds(form, copies):
    """For each evaluation of each climb, the optimiser's step included."""
    starts, rules = random_factors(3, copies, LANES), Rules(0.0, 0.0, 4 if copies > 5 else 20)
    seconds, ends = timed(climb.climb, 9 * form[None], (3, 3), copies, np.zeros(LANES, int), starts, rules, repeats=3)
    return seconds / ends.evaluations.sum()


def numpy_gradient(form, d, copies, a, b):
    """What one would write: hold ψ, and apply H to one copy after another."""
    phi, tensor = (a @ b.T).reshape(2 * copies * [d]), form.reshape(4 * [d])
    for copy in range(copies):
        phi = np.moveaxis(np.tensordot(tensor, phi, ([2, 3], [copy, copies + copy])), [0, 1], [copy, copies + copy])
    phi = phi.reshape(len(a), len(b))
    return phi @ b.conj(), phi.T @ a.conj()


def dense_rows():
    form, matrix = partial_transpose(dense_state(), (3, 3)), random_factors(10, 3)[:1000].repeat(500, axis=1)
    for copies in range(4, 9):
        flops, peak = 8 * (9 * copies + 6) * 9**copies, 8e9 / timed(np.matmul, matrix, matrix, repeats=2)[0]
        one, two = (blocked_seconds(form, 3, copies, threads, 2 if copies > 7 else 5) for threads in (1, 2))
        chosen = one if is_large((3, 3), copies, DEFAULT_MEMORY) else lanes_seconds(form, copies)
        path = "blocked" if chosen is one else "lanes"
        shares = [f"{flops / seconds / peak:.0%}" for seconds in (chosen, one)]
        yield copies, path, duration(chosen), f"{peak / 1e9:.0f}", *shares, f"{one / two:.2f}×"


def werner_rows():
    form = partial_transpose(distillscan.family("werner", alpha=0.5).matrix, (3, 3))
    for copies in range(6, 9):
        repeats = {6: 30, 7: 5, 8: 1}[copies]
        theirs = timed(numpy_gradient, form.real, 3, copies, *np.split(random_factors(3, copies), 2), repeats=repeats)[
            0
        ]
        one, two = (blocked_seconds(form, 3, copies, threads, max(repeats, 5)) for threads in (1, 2))
        yield copies, duration(one), duration(theirs), f"{theirs / one:.0f}×", f"{one / two:.2f}×"


def main():
    header = [
        "n",
        "path",
        "time",
        "NumPy's product, Gflop/s",
        "share of that",
        "share if blocked",
        "two cores, blocked",
    ]
    print_table("Dense complex 3 × 3", header, dense_rows())
    print_table("Werner, d = 3", ["n", "time", "`tensordot`", "ratio", "two cores"], werner_rows())
