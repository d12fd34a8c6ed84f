"""The signals with which schedulers announce a time limit."""

import os
import signal

import psutil
import pytest

import scans
from distillscan import status


@pytest.mark.parametrize(
    ("number", "job", "requests"),
    [
        (signal.SIGUSR2, "LSB_JOBID", ""),
        (signal.SIGUSR1, "LSB_JOBID", ""),
        (signal.SIGUSR2, "SLURM_JOB_ID", "requeue 7\n"),
    ],
)
def test_a_warning_saves_and_requeues_only_under_slurm(here, monkeypatch, number, job, requests):
    (here / "requests").touch()
    (here / "scontrol").touch(0o755)
    (here / "scontrol").write_text('#!/bin/sh\necho "$@" >> requests\n')
    monkeypatch.setenv("PATH", f"{here}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    monkeypatch.setenv(job, "7")
    scan = scans.write(here / "long.toml", scans.bc_map(1000, copies=3))
    command = ("run", scan, "-o", "out.h5", "--requeue", "--workers", 1)
    driver = scans.start(*command, constants=scans.saving_every(0.2), start_new_session=True)

    def parts():
        return len(list(here.glob("out.h5.parts/*.part.h5")))

    try:
        scans.wait_until(parts)
        (worker,) = psutil.Process(driver.pid).children()
        worker.send_signal(number)  # a scheduler may reach the worker first
        saved = parts()
        scans.wait_until(lambda: parts() > saved)
        assert scans.is_alive(worker)
        os.killpg(driver.pid, number)
        errors = driver.communicate(timeout=30)[1]
    finally:
        driver.kill()
    assert driver.returncode == 75 and "Traceback" not in errors
    assert not scans.is_alive(worker)
    assert 0 < status("out.h5").units_done < status("out.h5").units
    assert (here / "requests").read_text() == requests
