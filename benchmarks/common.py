"""What the benchmarks share."""

import atexit
import functools
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

import distillscan

RELEASED = "9cc19f9"


def timed(function, *arguments, repeats=1, **options):
    """The shortest time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function(*arguments, **options)
        times.append(time.perf_counter() - began)
    return min(times), result


def cpu_timed(function, *arguments):
    """The processor time of one call, and its result."""
    began = time.process_time()
    result = function(*arguments)
    return time.process_time() - began, result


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


@functools.cache
def released_engine(commit):
    """A release's source, from the repository's history, to run side by side."""
    folder = Path(tempfile.gettempdir(), f"distillscan-{commit}-{os.getpid()}")
    archive = subprocess.check_output(["git", "archive", commit, "engine"], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    atexit.register(shutil.rmtree, folder)
    return folder / "engine"


def in_process(program, released=False, commit=RELEASED, **variables):
    """The last line that a program prints, as JSON. It can import this folder's modules."""
    paths = [str(Path(__file__).parent)]
    if released:
        paths.insert(0, str(released_engine(commit)))
    if "PYTHONPATH" in os.environ:
        paths.append(os.environ["PYTHONPATH"])
    environment = os.environ | variables | {"PYTHONPATH": os.pathsep.join(paths)}
    reply = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", program], env=environment, capture_output=True, text=True
    )
    if reply.returncode:
        raise RuntimeError(reply.stderr)
    return json.loads(reply.stdout.splitlines()[-1])
