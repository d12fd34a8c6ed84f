from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

from distillscan.cli.main import main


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
