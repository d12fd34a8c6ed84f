"""A write that fails names the user's path, and leaves what was there."""

import contextlib
import shutil
from pathlib import Path

import pytest

resource = pytest.importorskip("resource")
RESULT = Path(__file__).parent / "fixtures" / "v3-finished.h5"


@contextlib.contextmanager
def no_room():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["old.png", "old.pdf", "old.svg", "old.csv", "old.mat"])
def test_an_existing_figure_or_table_survives(cli, here, name):
    shutil.copy(RESULT, "result.h5")
    command = ["export" if name.endswith(("csv", "mat")) else "plot", "result.h5", "-o", name]
    cli(*command)
    before = Path(name).read_bytes()
    with no_room():
        message = cli(*command, status=1).stderr
    assert message == f"Error: {name}: File too large\n"
    assert Path(name).read_bytes() == before
    assert {path.name for path in here.iterdir()} == {"result.h5", name}


@pytest.mark.parametrize("command", [["init"], ["threshold", "werner:d=2", "--vary", "alpha=0.4:0.9"]])
def test_no_part_of_a_new_file_is_left(cli, here, command):
    cli(*command, "-o", "first")
    with no_room():
        message = cli(*command, "-o", "second", status=1).stderr
    assert message.endswith("Error: second: File too large\n")
    assert [path.name for path in here.iterdir()] == ["first"]
