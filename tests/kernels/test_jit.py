"""The compilation cache, on a copy of the package in real processes."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import distillscan

TINY_KERNEL = """
from .numerics.constant import VALUE
from .runtime.jit import kernel

@kernel("float64()")
def value():
    return VALUE
"""
TINY = "from distillscan.kernels.tiny import value; print(value())"


@pytest.fixture
def package(tmp_path):
    copy = shutil.copytree(Path(distillscan.__file__).parent, tmp_path / "distillscan")
    (copy / "kernels/tiny.py").write_text(TINY_KERNEL)
    (copy / "kernels/numerics/constant.py").write_text("VALUE = 1.0")
    return copy


def launch(package, program=TINY, wrapper=(), **variables):
    settings = {"PYTHONPATH": package.parent, "DISTILLSCAN_CACHE": package.parent / "cache", "NUMBA_DEBUG_CACHE": 1}
    environment = os.environ | {key: str(value) for key, value in (settings | variables).items()}
    command = [*wrapper, sys.executable, "-B", "-c", program]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def loads(lines):
    """Not counting the trial of Numba's private parts."""
    return sum("data loaded" in line and "internals._trial" not in line for line in lines)


def outcome(process):
    """The value, and whether it came from cached code."""
    lines = process.communicate()[0].splitlines()
    return round(float(lines[-1]), 4), loads(lines) > 0


def test_cold_shared_cache_compiles_once_and_notices_an_edit_in_another_folder(package):
    together = [launch(package) for _ in range(4)]
    assert sorted(map(outcome, together)) == [(1.0, False)] + 3 * [(1.0, True)]
    (package / "kernels/numerics/constant.py").write_text("VALUE = 2.0")
    assert outcome(launch(package)) == (2.0, False)


def test_namesakes_in_two_folders_share_neither_code_nor_lock(package):
    for value, folder in enumerate(["paper", "rates"], 1):
        source = TINY_KERNEL.replace("from .", "from ..").replace("return VALUE", f"return {value}.0")
        (package / "kernels" / folder / "tiny.py").write_text(source)
    program = (
        "from distillscan.kernels.paper import tiny as a; from distillscan.kernels.rates import tiny as b; "
        "print(10 * a.value() + b.value())"
    )
    # Numba's own choice of folders must not turn the cache off.
    outcomes = [outcome(launch(package, program, NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator")) for _ in range(2)]
    assert outcomes == [(12.0, False), (12.0, True)]
    assert len(list(package.parent.glob("cache/*/*/*.lock"))) == 2


def test_cached_code_that_allocates_runs_without_the_compilers_imports(package):
    program = (
        "import sys, numpy; from distillscan.kernels.witnesses.wootters import margins; "
        "print(margins(numpy.eye(4)[None])[0] + 10 * ('numba.np.linalg' in sys.modules))"
    )
    assert [outcome(launch(package, program)) for _ in range(2)] == [(8.0, False), (-2.0, True)]


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_damaged_cache_is_compiled_again_and_mended(package, suffix):
    outcome(launch(package, TINY))
    (entry,) = package.parent.glob(f"cache/*/*/*.{suffix}")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [outcome(launch(package, TINY)) for _ in range(2)] == [(1.0, False), (1.0, True)]


def test_a_cache_that_cannot_be_written_falls_back(package, tmp_path):
    assert outcome(launch(package, DISTILLSCAN_CACHE="/dev/null/cache", TMPDIR=tmp_path)) == (1.0, False)
    assert list(tmp_path.glob("distillscan-*/*/*/*.nbc"))


def test_a_full_disk_falls_back_and_compiles_once(package, tmp_path):
    """The disk has one page: enough for folders, locks and an index, but not for the code."""
    home = tmp_path / "home"
    home.mkdir()
    mount = 'mount -t tmpfs -o size=4k tmpfs "$0" && exec "$@"'
    small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, home]
    if not shutil.which("unshare") or subprocess.run([*small_disk, "true"]).returncode:
        pytest.skip("a process cannot mount a disk of its own here")
    together = [launch(package, TINY, small_disk, DISTILLSCAN_CACHE=home, TMPDIR=tmp_path) for _ in range(2)]
    assert sorted(map(outcome, together)) == [(1.0, False), (1.0, True)]
    assert list(tmp_path.glob("distillscan-*/*/*/*.nbc"))


def test_code_that_no_folder_takes_still_runs(package, tmp_path):
    program = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); {TINY}"
    assert outcome(launch(package, program, TMPDIR=tmp_path)) == (1.0, False)
    assert not list(tmp_path.rglob("tiny*.nbc"))


def test_a_warm_load_does_not_wait_for_the_lock(package):
    outcome(launch(package, TINY))
    (path,) = package.parent.glob("cache/*/*/*.lock")
    endless = f"import signal, distillscan.kernels.runtime.cache as c; c.LOCK_PATIENCE = 1e9; signal.alarm(100); {TINY}"
    with open(path) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert outcome(launch(package, endless)) == (1.0, True)


@pytest.mark.parametrize(
    ("steps", "running", "afterwards"),
    [
        ("import distillscan.kernels.tiny; install(2.0)", 1.0, 2.0),
        ("import distillscan.kernels.numerics.constant; install(2.0)", 1.0, 2.0),
        (
            "import distillscan.kernels.runtime.jit; install(2.0); import distillscan.kernels.tiny; install(1.0)",
            2.0,
            1.0,
        ),
    ],
)
def test_an_upgrade_under_a_running_process_leaves_no_wrong_code(package, steps, running, afterwards):
    constant = package / "kernels/numerics/constant.py"
    install = (
        f"import pathlib; install = lambda value: pathlib.Path({str(constant)!r}).write_text(f'VALUE = {{value}}')"
    )
    assert outcome(launch(package, f"{install}; {steps}; {TINY}")) == (running, False)
    assert outcome(launch(package, TINY)) == (afterwards, False)


PAIR = """
import os, time
from .runtime.jit import kernel

def wait_for_the_second():
    folder = os.environ["DISTILLSCAN_CACHE"]
    for _ in range(2000):
        if any(name.endswith(".nbc") for _, _, names in os.walk(folder) for name in names):
            return
        time.sleep(0.05)

@kernel("float64()")
def first():
    return 1.0

@kernel("float64()")
def second():
    return 2.0
"""
TOGETHER = """
import psutil, sys
from distillscan.kernels import pair
from distillscan.kernels.runtime import together
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and print("a side process"))
{setup}
together.compile_together([pair.first, pair.second], {threads})
assert not psutil.Process().children()
print(pair.first() + pair.second())
"""


def compile_pair(package, threads, setup="", **variables):
    """How many side processes were started, and how many kernels came from the cache."""
    (package / "kernels/pair.py").write_text(PAIR)
    output = launch(package, TOGETHER.format(threads=threads, setup=setup), **variables).communicate()[0]
    assert output.endswith("3.0\n")
    return output.count("a side process"), loads(output.splitlines())


def test_a_side_process_hands_its_kernel_over_and_none_starts_afterwards(package):
    hold_back = (
        "build = pair.first.compile_claimed; pair.first.compile_claimed = lambda: (pair.wait_for_the_second(), build())"
    )
    assert compile_pair(package, 2, hold_back) == (1, 1)
    assert compile_pair(package, 2) == (0, 2)


def test_one_thread_means_no_side_process(package):
    assert compile_pair(package, 1) == (0, 0)


@pytest.mark.parametrize("executable", ["/nowhere/python", shutil.which("false")])
def test_side_processes_that_fail_cost_nothing(package, executable):
    assert compile_pair(package, 2, f"sys.executable = {executable!r}") == (1, 0)


def test_no_side_process_starts_if_no_folder_would_take_its_code(package, tmp_path):
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert compile_pair(package, 2, small_files, TMPDIR=tmp_path) == (0, 0)


TILE = """
from .runtime.jit import kernel
from .runtime.lanes import after, as_complex, sums_at_once
from .witnesses.objective import apply_copy, read_layout

@kernel("(f8[:,::1], i8[::1])")
def apply(memory, tables):
    h = as_complex(memory)
    apply_copy(after(h, 162), after(h, 81), h, tables[6], tables[6], read_layout(tables))
    return sums_at_once(h)
"""
APPLY_TILE = """
import numpy as np
from distillscan.kernels import tile
from distillscan.kernels.runtime import lanes
from distillscan.kernels.witnesses import objective, power
memory = lanes.workspace(1, 2 * 243)
memory[:] = np.random.default_rng(0).normal(size=memory.shape)
sums = tile.apply(memory, objective.pack_layout(0, power.sparse_rows(np.ones((1, 9, 9)))[1:], (3, 3), 0, 2))
h, source, target = np.einsum("mijpl,p->mijl", memory.reshape(3, 9, 9, 2, -1), [1, 1j])
assert np.allclose(target, np.einsum("rcl,cjl->jrl", h, source))
print(sums)
"""


def test_a_copy_is_applied_correctly_with_sixteen_registers(package):
    """Machines with 512-bit vectors never take the narrower tile."""
    (package / "kernels/tile.py").write_text(TILE)
    assert outcome(launch(package, APPLY_TILE, NUMBA_CPU_NAME="generic"))[0] == 2


PROVER_TILES = """
from .certificates import certificate, solo
from .runtime.jit import kernel
from .runtime.lanes import as_complex, sums_at_once

@kernel("(f8[:,::1], f8[:,::1], f8[:,::1], i8)")
def in_lanes(vectors, total, applied, size):
    certificate.sum_projectors(as_complex(total), as_complex(vectors), size, size)
    certificate.apply_hermitian(as_complex(applied), as_complex(total), as_complex(vectors), size, size, 1.0)
    return sums_at_once(as_complex(total))

@kernel("(f8[:,::1], f8[:,::1], f8[:,::1], i8)")
def across_lanes(vectors, total, applied, size):
    solo.sum_projectors(as_complex(total), as_complex(vectors), size, size)
    solo.apply_hermitian(as_complex(applied), as_complex(total), as_complex(vectors), size, size, 1.0)
"""
USE_PROVER_TILES = """
import numpy as np
from distillscan.kernels import tile
from distillscan.kernels.runtime import lanes
rng = np.random.default_rng(0)

memory = lanes.workspace(3, 2 * 25)
memory[0] = rng.normal(size=memory.shape[1])
sums = tile.in_lanes(*memory[:, None], 5)
vectors, total, applied = np.einsum("mijpl,p->mlij", memory.reshape(3, 5, 5, 2, -1), [1, 1j])
assert np.allclose(total, vectors.swapaxes(1, 2) @ vectors.conj())
assert np.allclose(applied, vectors @ total.swapaxes(1, 2))

memory = lanes.workspace(3, 2 * 5)
memory[0].reshape(5, 2, -1)[..., :5] = rng.normal(size=(5, 2, 5))
tile.across_lanes(*memory[:, None], 5)
vectors, total, applied = np.einsum("mipj,p->mij", memory.reshape(3, 5, 2, -1)[..., :5], [1, 1j])
assert np.allclose(total, vectors.T @ vectors.conj())
assert np.allclose(applied, vectors @ total.T)
print(sums)
"""


def test_the_provers_products_are_right_with_sixteen_registers(package):
    (package / "kernels/tile.py").write_text(PROVER_TILES)
    assert outcome(launch(package, USE_PROVER_TILES, NUMBA_CPU_NAME="generic"))[0] == 2
