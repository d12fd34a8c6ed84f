"""Rains' bound beside QICS, a general solver with relative-entropy cones; and the cost of a whole `rate`."""

import importlib.util
import math
import time

import numpy as np
import scipy.sparse

import distillscan
from common import dense_state, duration, print_table
from distillscan.rates.upper import minimise_rains, with_noise
from distillscan.referee.rates.claims import reported_upper
from distillscan.states.state import partial_transpose, rounding

ACCURACY = 1e-5  # ebits
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)  # QICS is timed at the loosest that reaches it


def cpu_timed(function, *arguments, repeats=3, **options):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = function(*arguments, **options)
        times.append(time.process_time() - began)
    return min(times), result


def our_bound(rho, dims):
    """The search, and the referee's proof."""
    delta = float(rounding(rho))
    return reported_upper(rho, delta, dims, with_noise(minimise_rains(rho, dims), dims, delta))


def qics_model(rho, dims):
    """The least t ≥ D(ρ‖σ) with Q ⪰ 0, σ^Γ + Q ⪰ 0 and tr σ + 2 tr Q ≤ 1. A real state gets real cones."""
    import qics
    from qics.vectorize import lin_to_mat, mat_to_vec

    order = len(rho)
    is_complex = bool(rho.imag.any())
    rho = rho if is_complex else rho.real.copy()
    whole = lin_to_mat(lambda x: x, (order, order), is_complex, (True, False))
    transposed = lin_to_mat(lambda x: partial_transpose(x, dims), (order, order), is_complex, (True, False))
    trace = mat_to_vec(np.eye(order, dtype=rho.dtype), compact=True).T
    blocks = [
        [np.ones((1, 1)), None, None],
        [np.zeros((len(whole), 1)), None, None],
        [None, whole, None],
        [None, None, whole],
        [None, transposed, whole],
        [None, -trace, -2 * trace],
    ]
    linear = scipy.sparse.bmat([[None if b is None else scipy.sparse.csr_matrix(b) for b in row] for row in blocks])
    constant = np.zeros((linear.shape[0], 1))
    constant[1 : 1 + len(whole)] = mat_to_vec(rho)
    constant[-1] = 1
    cones = [
        qics.cones.QuantRelEntr(order, is_complex),
        qics.cones.PosSemidefinite(order, is_complex),
        qics.cones.PosSemidefinite(order, is_complex),
        qics.cones.NonNegOrthant(1),
    ]
    return qics.Model(c=np.eye(linear.shape[1], 1), G=-linear.tocsr(), h=constant, cones=cones)


def qics_bound(rho, dims, tolerance):
    """The seconds that the solver takes once its model is built, and its value."""
    import qics

    model = qics_model(rho, dims)
    began = time.process_time()
    solution = qics.Solver(model, tol_gap=tolerance, tol_feas=tolerance, verbose=0).solve()
    return time.process_time() - began, solution["p_obj"] / math.log(2)


def noisy_random_state(order, rank, noise):
    factor = np.random.default_rng(1).normal(size=(order, 2 * rank)).view(complex)
    return (1 - noise) * factor @ factor.conj().T / np.vdot(factor, factor).real + noise * np.eye(order) / order


def cases():
    for d in (3, 4):
        yield f"{d} × {d}, random", dense_state(d * d), (d, d)
        yield f"{d} × {d}, rank 3 with 10% noise", noisy_random_state(d * d, 3, 0.1), (d, d)
        yield f"{d} × {d}, `isotropic` α = 0.5", distillscan.family("isotropic", d=d, alpha=0.5).matrix + 0j, (d, d)


def beside_qics():
    for name, rho, dims in cases():
        _, exact = qics_bound(rho, dims, 1e-9)
        ours, value = cpu_timed(our_bound, rho, dims, repeats=5)
        tolerance = next(tol for tol in TOLERANCES if abs(qics_bound(rho, dims, tol)[1] - exact) <= ACCURACY)
        theirs = min(qics_bound(rho, dims, tolerance)[0] for _ in range(3))
        yield name, f"{exact:.7f}", f"{value - exact:.0e}", duration(ours), duration(theirs), f"{theirs / ours:.0f}×"


def whole_calls():
    for d in (2, 3, 4, 6, 8, 12):
        rho = noisy_random_state(d * d, 3, 0.1)
        upper, _ = cpu_timed(our_bound, rho, (d, d), repeats=2)
        whole, _ = cpu_timed(distillscan.rate, rho, (d, d), threads=1, precision=0, repeats=1 if d > 4 else 2)
        yield f"{d} × {d}", duration(upper), duration(whole)


def main():
    if importlib.util.find_spec("qics"):
        header = ["state", "bound", "ours above it", "ours, with its proof", "QICS", "ratio"]
        print_table("Rains' bound to 1e-5 ebits", header, beside_qics())
    else:
        print("\nQICS is not installed, so Rains' bound is timed alone; `pip install '.[rivals]'` brings it")
    print_table("A state of rank 3 with 10% noise", ["levels", "Rains' bound", "all of `rate`"], whole_calls())


if __name__ == "__main__":
    main()
