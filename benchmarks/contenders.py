"""Time to find a witness with 99% confidence, beside other packages. They come with the `rivals` extra.

Each method runs in a process of its own on one core, because some never finish at three copies.
"""

import importlib.util
import multiprocessing
import os

import numpy as np

import rivals
from common import print_table, small_cases
from detection import nelder_mead, portfolio, seesaw, time_to_99
from small import climb_haar

GIVE_UP = 15.0  # seconds


def haar_starts(rho, d, copies, starts, seed):
    return climb_haar(rho, copies, starts, seed) > 0


def dense_form(rho, d, copies):
    size = d**copies
    return rivals.dense_power(d * d * rho, d, copies).transpose(0, 3, 2, 1).reshape(size**2, size**2)


def toqito(rho, d, copies, starts, seed):
    """With effort 0: its semidefinite programs only bound the other side."""
    from toqito.matrix_props import is_block_positive

    try:
        return [not is_block_positive(dense_form(rho, d, copies), k=2, effort=0)]
    except RuntimeError:  # it could not tell
        return [False]


def pymanopt_jax(rho, d, copies):
    """Conjugate gradients on the Rayleigh quotient of ψ = A Bᵀ, compiled once."""
    import jax
    import pymanopt

    jax.config.update("jax_enable_x64", True)
    form, manifold = jax.numpy.asarray(dense_form(rho, d, copies)), pymanopt.manifolds.Sphere(8 * d**copies)

    def quotient(x):
        a, b = (x[::2] + 1j * x[1::2]).reshape(2, -1, 2)
        psi = (a @ b.T).ravel()
        return (psi.conj() @ form @ psi).real / (psi.conj() @ psi).real

    cost, slope, plain = jax.jit(quotient), jax.jit(jax.grad(quotient)), pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold, plain(lambda x: float(cost(x))), euclidean_gradient=plain(lambda x: np.asarray(slope(x)))
    )
    optimiser = pymanopt.optimizers.ConjugateGradient(verbosity=0)
    optimiser.run(problem)
    return lambda *_: [optimiser.run(problem).cost < -1e-12]


METHODS = {
    "distillscan": (None, portfolio, 128),
    "its Haar starts alone": (None, haar_starts, 128),
    "see-saw": (None, seesaw, 16),
    "Nelder–Mead": (None, nelder_mead, 1),
    "toqito": ("toqito", toqito, 1),
    "pymanopt, JAX": ("pymanopt", pymanopt_jax, 1),
}


def measure(name, rho, copies):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    _, method, batch = METHODS[name]
    if method is pymanopt_jax:
        method = pymanopt_jax(rho, 3, copies)
    elif method in (portfolio, haar_starts, toqito):
        method(rho, 3, 1, 1, 0)  # imports and cached code are not timed
    return time_to_99(method, rho, 3, copies, batch)


def cell(name, rho, copies):
    if METHODS[name][0] and not importlib.util.find_spec(METHODS[name][0]):
        return "not installed"
    with multiprocessing.get_context("spawn").Pool(1) as apart:
        try:
            return apart.apply_async(measure, (name, rho, copies)).get(GIVE_UP)
        except multiprocessing.TimeoutError:
            return f"over {GIVE_UP:.0f} s"


def main():
    climb_haar(small_cases()["dense"], 1, 1)  # compiles
    cases = [(name, rho, n) for name, rho in small_cases().items() for n in (1, 2, 3) if name == "dense" or n > 1]
    rows = ([name, n, *(cell(method, rho, n) for method in METHODS)] for name, rho, n in cases)
    print_table("Time to 99% success", ["state", "n", *METHODS], rows)
