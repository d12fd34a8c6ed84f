"""Calling sbatch, and finding out what it really did."""

import contextlib
import os
import re
import subprocess
import time
from typing import NamedTuple

from ..errors import ScanError
from .slurm import Batch, Request, command_line

PATIENCE = 60.0  # seconds for squeue and scancel
CLOCK_SKEW = 2.0  # seconds
_JOB_LINE = re.compile(r"^\s*(?:Submitted batch job )?([1-9][0-9]*)(?:(?:;| on cluster )(\S+))?\s*$", re.M)
_HINTS = {
    r"--mem\b|[Mm]emory": "--mem none leaves out the memory request",
    r"job array specification": "--shards may exceed this site's MaxArraySize",
}


class Job(NamedTuple):
    number: str  # empty after --test-only
    cluster: str = ""
    said: str = ""  # anything else in sbatch's reply
    failed: bool = False  # known only after --wait


def _call(command: list[str], environment: dict[str, str], seconds: float | None = None) -> subprocess.CompletedProcess:
    return subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace", timeout=seconds)


def _find_in_queue(batch: Batch, request: Request, since: float) -> str:
    """The number of a job that has just been queued from this script, if there is one."""
    clusters = [word for option in request.options if option.name == "clusters" for word in option.words]
    command = ["squeue", "--noheader", f"--user={os.getuid()}", "--format=%F %V %o", *clusters]
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        listing = _call(command, dict(os.environ, SLURM_TIME_FORMAT="%s"), PATIENCE).stdout
        jobs = re.findall(rf"^([0-9]+) ([0-9]+) {re.escape(str(batch.path))}$", listing, re.M)
        return max((number for number, queued in jobs if int(queued) >= since - CLOCK_SKEW), key=int, default="")
    return ""


def queue(batch: Batch, request: Request, after: Job | None) -> Job:
    """A site's wrapper may print anything around the number, and a reply may be lost after the job was queued."""
    began = time.time()
    after = after or Job("")  # an empty number asks for no dependency
    command = command_line(batch, request, after.number, after.cluster)
    reply = _call(command, request.environment)
    printed = re.sub(r"\x1b\[[0-9;]*m", "", reply.stdout)
    said = f"{_JOB_LINE.sub('', printed).strip()}\n{reply.stderr}".strip()
    jobs = _JOB_LINE.findall(printed)
    if request.has("test-only") and not reply.returncode:
        return Job("", said=said)
    accepted = not reply.returncode or (bool(jobs) and "--wait" in command)
    last, cluster = jobs[-1] if jobs else ("", "")
    if accepted and len(jobs) == 1:
        return Job(last, cluster, said, failed=bool(reply.returncode))
    if accepted or "timed out" in said:
        number = _find_in_queue(batch, request, began)
        if number:
            return Job(number, dict(jobs).get(number, ""), said)
        if accepted and jobs:
            return Job(last, cluster, said)
        raise ScanError(
            f"sbatch gave no job number for {batch.path.name}, and squeue shows no such job. "
            f"If one does appear, cancel it before you submit again. sbatch said: {said or 'nothing'}"
        )
    hints = [f" ({hint})" for pattern, hint in _HINTS.items() if re.search(pattern, said)]
    reason = said or f"status {reply.returncode}"
    raise ScanError(f"sbatch refused {batch.path.name}: {reason}{''.join(hints)}")


def cancel(job: Job) -> bool:
    command = ["scancel"]
    if job.cluster:
        command.append(f"--clusters={job.cluster}")
    command.append(job.number)
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        return not _call(command, dict(os.environ), PATIENCE).returncode
    return False
