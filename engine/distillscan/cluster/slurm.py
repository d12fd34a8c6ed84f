"""What to ask Slurm for, and the batch scripts."""

import math
import os
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..caching import cached_property
from ..errors import InputError, ScanError, brief, whole_number
from ..quantities import parse_bytes, parse_duration
from .allocation import ALLOCATION_VARIABLES
from .sbatch_options import Option, parse_options
from .shards import SHARD_VARIABLES

IDLE_RESTARTS = 5  # after so many restarts, a job that saved nothing is not queued again
MEMORY_OPTIONS = ("mem", "mem-per-cpu", "mem-per-gpu")
MEMORY_VARIABLES = ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")
HEADROOM = 1.3
# What describes the job, step or rank from which `submit` is called. Slurm hands the whole environment on to a new
# job, and overwrites only some of these.
CALLERS_VARIABLES = (*ALLOCATION_VARIABLES, *SHARD_VARIABLES, "SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_NPROCS")
CALLERS_PREFIXES = ("SLURM_ARRAY_", "SLURM_STEP", "SLURM_CPU_BIND", "OMPI_COMM_WORLD_", "PMI_", "PMIX_")


def _minutes(text: str) -> int:
    """Slurm's own forms, where a bare number is minutes and 0 is no limit, or ours, such as 8h."""
    text = text.strip()
    if text.upper() in ("UNLIMITED", "INFINITE", "-1"):
        return 0
    parts = re.fullmatch(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", text)
    if parts:
        days, *clock = (int(part or 0) for part in parts.groups())
        if parts[1] or parts[4]:  # days, or all three fields
            hours, minutes, seconds = clock
        else:
            hours = 0
            minutes, seconds = clock[:2]
        return (days * 24 + hours) * 60 + minutes + math.ceil(seconds / 60)
    if re.fullmatch(r"[0-9.+e]+", text):
        raise InputError(f"time {text} needs a unit: write {text}h for hours, or {text}m for minutes")
    return math.ceil(parse_duration("time", text) / 60)


@dataclass(frozen=True)
class Request:
    """As with sbatch, a later option wins, and any option wins over a variable."""

    shards: int
    time: str | None = None
    cpus: int = 1
    extra: Sequence[str] = ()  # the user's own options for sbatch
    memory: str | None = None  # "none" leaves the request out
    throttle: int | None = None

    def __post_init__(self) -> None:
        for name in ("help", "usage", "version", "wrap"):
            if self.has(name):
                raise InputError(f"with --{name}, sbatch would not submit the scan")
        if self.has("array"):
            if not re.fullmatch(r"[-0-9,:]*%[0-9]{1,9}", self._given("array")):
                raise InputError("the array's tasks follow from --shards; to run few at a time, use --throttle")
            warnings.warn(
                "only the limit after % is taken from --array: the tasks are the missing shards", stacklevel=1
            )
        if self.has("time") and self.time is not None:
            warnings.warn("--time has no effect, because the options for sbatch give a time too", stacklevel=1)

    @cached_property
    def options(self) -> list[Option]:
        return parse_options(self.extra)

    def has(self, name: str) -> bool:
        return any(option.name == name for option in self.options)

    def _given(self, name: str) -> str:
        return next((option.value for option in reversed(self.options) if option.name == name), "")

    @property
    def cores(self) -> int:
        text = self._given("cpus-per-task") or str(self.cpus)
        if not text.lstrip("-").isdecimal():
            raise InputError(f"cpus must be a whole number, not {brief(text)}")
        return whole_number("cpus", int(text), 1, 65536)

    @property
    def minutes(self) -> int | None:
        text = self._given("time") if self.has("time") else self.time
        if text is None:
            text = os.environ.get("SBATCH_TIMELIMIT")
        return None if text is None else _minutes(text)

    @property
    def waits(self) -> bool:
        return self.has("wait") or "SBATCH_WAIT" in os.environ

    @property
    def at_once(self) -> str:
        """What follows an array's tasks."""
        limit = self.throttle
        if self.has("array"):
            limit = int(self._given("array").partition("%")[2])
        return "" if limit is None else f"%{whole_number('throttle', limit, 1)}"

    def megabytes(self, needed: float) -> int | None:
        """None where the request is left to the user or the site."""
        if any(map(self.has, MEMORY_OPTIONS)) or (self.memory or "").lower() == "none":
            return None
        if self.memory is None:
            if any(map(os.environ.get, MEMORY_VARIABLES)):
                return None
            return math.ceil(HEADROOM * needed / 2**20)
        amount = self.memory
        if amount.isdecimal():
            amount += "M"
        if amount[:1].isdecimal():
            amount = re.sub(r"(?i)([kmgt])b?$", r"\1i", amount)  # Slurm's units are binary
        return math.ceil(parse_bytes("mem", amount) / 2**20)

    @property
    def environment(self) -> dict[str, str]:
        """For sbatch: without the variables that would override the scripts, or mislead the jobs."""
        left_out = {"SBATCH_ARRAY_INX", "SBATCH_TIMELIMIT", "SBATCH_WAIT", *CALLERS_VARIABLES}
        if self.memory is not None:
            left_out.update(MEMORY_VARIABLES)
        return {
            name: text
            for name, text in os.environ.items()
            if name not in left_out and not name.startswith(CALLERS_PREFIXES)
        }


@dataclass(frozen=True)
class Batch:
    """One call of sbatch. Paths go in `options`, never in #SBATCH lines, which have their own quoting."""

    path: Path
    script: str
    options: list[str]
    is_last: bool = False


def batch_script(request: Request, memory: float, name: str, purpose: str, command: str) -> str:
    minutes = request.minutes
    megabytes = request.megabytes(memory)
    warning = 15 if minutes and minutes < 10 else 60
    directives = [f"--job-name={name}", "--ntasks=1", f"--cpus-per-task={request.cores}"]
    if minutes == 0:
        directives.append("--time=0")
    elif minutes is not None:
        directives.append(f"--time={minutes // 60}:{minutes % 60:02}:00")
    if megabytes:
        directives.append(f"--mem={megabytes}M")
    directives += [f"--signal=B:USR1@{warning}", "--requeue", "--open-mode=append"]
    lines = ["#!/bin/sh", f"# {purpose}", "# Before the time limit it gets SIGUSR1, saves, and queues itself again."]
    lines += [f"#SBATCH {directive}" for directive in directives]
    return "\n".join([*lines, "", f"exec {shlex.quote(sys.executable)} -P -m distillscan {command} --requeue", ""])


def command_line(batch: Batch, request: Request, after: str | None, cluster: str = "") -> list[str]:
    """--quiet would hide the job's number, and --wait for the array would hold back its merge."""
    left_out = ("array", "quiet", "time", "wait")
    theirs = [word for option in request.options if option.name not in left_out for word in option.words]
    ours = []
    if after:
        ours.append(f"--dependency=afterany:{after}")
    if cluster:
        ours.append(f"--clusters={cluster}")
    if batch.is_last and request.waits:
        ours.append("--wait")
    return ["sbatch", "--parsable", *batch.options, *theirs, *ours, str(batch.path)]


def requeue(made_progress: bool) -> None:
    """Ask Slurm to run this job again."""
    if not made_progress and int(os.environ.get("SLURM_RESTART_COUNT", 0)) >= IDLE_RESTARTS:
        raise ScanError("no work unit fits into this job's time limit; submit again with a longer --time")
    job = os.environ.get("SLURM_JOB_ID", "")
    if "SLURM_ARRAY_TASK_ID" in os.environ:  # one task's job number also names the whole array
        job = f"{os.environ.get('SLURM_ARRAY_JOB_ID')}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    reply = subprocess.run(["scontrol", "requeue", job], capture_output=True, text=True)
    if reply.returncode:
        raise ScanError(f"the work is saved, but Slurm would not requeue: {reply.stderr.strip()}; submit again")
