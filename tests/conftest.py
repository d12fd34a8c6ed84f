import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from click.testing import CliRunner

import warm_workers
from distillscan.cli.main import main

WARM_UP_PROOFS = """
import distillscan as ds
ds.check(ds.family("bc", b=0.187, c=0), copies=2, prove=True, threads=2)
ds.check_many([ds.family("bc", b=0.175, c=0)] * 16, prove=True, threads=2)
ds.check(ds.family("werner", alpha=0.45), copies=2, prove=True, threads=2)
ds.check(ds.family("bc", d=4, b=0.09, c=0), copies=4, starts=2, threads=2)
ds.check_many([ds.family("werner", d=4, alpha=0.3)] * 2, prove=True, threads=2)
ds.check_many([[1, 0, 0, 1j]] * 512, stop_at_proof=True)
"""
WARM_UP_THE_REST = """
import distillscan as ds
ds.concurrence_bound(ds.family("two-bell", alpha=0.5, beta=0.25), threads=2)
ds.rate(ds.family("isotropic", d=2, alpha=0.6), threads=2)
for state in (ds.family("bc", b=0.19, c=0), ds.family("werner", alpha=0.6)):
    ds.check(state, copies=5, starts=1, memory="1MB", threads=2)
"""


def pytest_sessionstart(session):
    """Compile first, on two cores, so that no test waits for the compiler or reads its announcement."""
    if not hasattr(session.config, "workerinput"):
        programs = (WARM_UP_PROOFS, WARM_UP_THE_REST)
        processes = [subprocess.Popen([sys.executable, "-c", program]) for program in programs]
        assert [process.wait() for process in processes] == [0, 0]


@pytest.fixture(scope="session", autouse=True)
def workers_are_reused():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("distillscan.scan.workers.pool._Worker", warm_workers.WarmWorker)
        yield
    warm_workers.end_all()


@pytest.fixture(autouse=True)
def environment_is_restored():
    """Dask sets OMP_NUM_THREADS in the process that starts its workers, and later tests' scans would inherit that."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(20100824)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def threads():
    """An executor that spares a small scan the start of worker processes."""
    with ThreadPoolExecutor(2) as executor:
        yield executor


@pytest.fixture
def cli(here):
    """Runs the command line in this process, and checks its exit status."""

    def call(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return call
