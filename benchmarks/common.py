"""What the benchmarks share."""

import time

import numpy as np

import distillscan


def timed(function, *arguments, repeats=1, **options):
    """The shortest time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function(*arguments, **options)
        times.append(time.perf_counter() - began)
    return min(times), result


def print_table(title, header, rows):
    print(f"\n### {title}\n\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def duration(seconds):
    for size, unit in [(1, "s"), (1e-3, "ms")]:
        if seconds >= size:
            return f"{seconds / size:,.0f} {unit}" if seconds / size > 100 else f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def dense_state(order=9, seed=0):
    """Complex, of full rank, with no symmetry."""
    factor = np.random.default_rng(seed).normal(size=(order, 2 * order)).view(complex)
    rho = factor @ factor.conj().T
    return rho / np.trace(rho).real


def small_cases():
    return {"dense": dense_state(), "`bc` b = 0.1845": distillscan.family("bc", b=0.1845, c=0).matrix}
