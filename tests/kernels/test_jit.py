"""The compilation cache, on a copy of the package in real processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import distillscan

PROGRAM = "import distillscan; print(distillscan.subspace([[[0.5]], [[0.0]]])[0, 0].real)"


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(Path(distillscan.__file__).parent, tmp_path / "distillscan")


def launch(package, **variables):
    settings = {"PYTHONPATH": package.parent, "DISTILLSCAN_CACHE": package.parent / "cache", "NUMBA_DEBUG_CACHE": 1}
    environment = os.environ | {key: str(value) for key, value in (settings | variables).items()}
    return subprocess.Popen([sys.executable, "-c", PROGRAM], env=environment, stdout=subprocess.PIPE, text=True)


def outcome(process):
    """The value, and whether it came from cached code."""
    lines = process.communicate()[0].splitlines()
    return round(float(lines[-1]), 4), any("data loaded" in line for line in lines)


def test_cold_shared_cache_compiles_once_and_notices_an_edited_callee(package):
    together = [launch(package) for _ in range(4)]
    assert sorted(map(outcome, together)) == [(0.8776, False)] + 3 * [(0.8776, True)]
    callee = package / "kernels/jit.py"
    callee.write_text(callee.read_text() + "\ninlined = lambda _: helper(lambda a, b, c, d, e: None)\n")
    assert outcome(launch(package)) == (1.0, False)


def test_a_damaged_cache_is_compiled_again(package):
    outcome(launch(package))
    for entry in package.parent.glob("cache/*/*/*.nbc"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert outcome(launch(package)) == (0.8776, False)


def test_a_cache_that_cannot_be_written_falls_back(package, tmp_path):
    assert outcome(launch(package, DISTILLSCAN_CACHE="/dev/null/cache", TMPDIR=tmp_path)) == (0.8776, False)
    assert list(tmp_path.glob("distillscan-*/*/*/*.nbc"))
