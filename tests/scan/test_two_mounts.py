"""Two real mounts of one folder. Like NFS clients, each remembers that a name does not exist."""

import os
import shutil
import subprocess

import pytest

from distillscan import merge, run_scan, status

SCAN = {"state": {"family": "ghz", "p": 0.1}, "search": {"cut": ["0|1,2", "1|0,2"], "starts": 8}}


@pytest.fixture
def mount(here):
    """Gives the output's path on a new mount."""
    (here / "server").mkdir()
    mounted = []

    def output_on(name, seconds):
        if not shutil.which("bindfs"):
            pytest.skip("bindfs is not installed")
        (here / name).mkdir()
        command = ["bindfs", "-o", f"negative_timeout={seconds},attr_timeout=0", here / "server", here / name]
        if subprocess.run(command, check=False).returncode:
            pytest.skip("FUSE cannot mount here")
        mounted.append(here / name)
        return here / name / "out.h5"

    yield output_on
    for folder in mounted:
        subprocess.run(["fusermount", "-u", "-z", folder], check=True)


def hide(output):
    assert not os.path.exists(output)


def test_a_late_merge_leaves_the_finished_file(mount, here, threads):
    early, late = mount("early", 0), mount("late", 30)
    run_scan(SCAN, early, shard="0/2", executor=threads, progress=False)
    shutil.copytree("server/out.h5.parts", "parts")
    hide(late)
    run_scan(SCAN, early, executor=threads, progress=False)
    shutil.copytree("parts", "server/out.h5.parts", dirs_exist_ok=True)  # as if their removal had been interrupted
    result = (here / "server/out.h5").read_bytes()
    hide(late)
    merge(late, progress=False)
    assert (here / "server/out.h5").read_bytes() == result and status(early).finished


def test_a_shard_waits_for_a_folder_that_it_does_not_see_yet(mount, threads):
    early, late = mount("early", 0), mount("late", 3)
    hide(f"{late}.parts")
    run_scan(SCAN, early, shard="0/2", executor=threads, progress=False)
    run_scan(SCAN, late, shard="1/2", executor=threads, progress=False)
    assert status(early).units_done == 2


def test_a_threshold_search_leaves_a_file_that_it_does_not_see(mount, here, cli):
    late = mount("late", 30)
    hide(late)
    (here / "server/out.h5").write_text("a night's work")
    result = cli("threshold", "werner", "--vary", "alpha=0:1", "-o", late, status=2)
    assert "choose another output" in result.output
    assert (here / "server/out.h5").read_text() == "a night's work"
