"""A scan as a Slurm job array, with a merge job that follows it."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, ScanError, whole_number
from ..store.definition import Scan
from ..store.parts import Ledger
from .output import claim, inspect
from .resources import MOST_CORES, PROCESS_BYTES, worker_memory
from .shards import format_ranges
from .status import missing_shards
from .stopping import parse_duration

IDLE_RESTARTS = 5  # after so many restarts, a job that saved nothing is not queued again


@dataclass(frozen=True)
class Request:
    shards: int
    time: str | None = None
    cpus: int = 1
    extra: Sequence[str] = ()  # passed to sbatch as they are


@dataclass(frozen=True)
class Batch:
    """One call of sbatch. Paths go in `options`, never in #SBATCH lines, which have their own quoting."""

    path: Path
    script: str
    options: list[str]


def _minutes(text: str) -> int:
    """Slurm's own forms, where a bare number is minutes, or ours, such as 8h."""
    if parts := re.fullmatch(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", text):
        days, *clock = (int(part or 0) for part in parts.groups())
        hours, minutes, seconds = clock if parts[1] or parts[4] else (0, *clock[:2])
        text = f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds}s"
    return math.ceil(parse_duration("time", text) / 60)


def _script(scan: Scan, request: Request, name: str, purpose: str, command: str) -> str:
    minutes = None if request.time is None else _minutes(request.time)
    warning = 15 if minutes and minutes < 10 else 60
    directives = [f"--job-name={name}", "--ntasks=1", f"--cpus-per-task={request.cpus}"]
    directives += [f"--time={minutes // 60}:{minutes % 60:02}:00"] if minutes else []
    if not any(option.startswith("--mem") for option in request.extra):
        megabytes = 1.3 * (2 * PROCESS_BYTES + request.cpus * worker_memory(scan, 1)) / 2**20
        directives.append(f"--mem={math.ceil(megabytes)}M")
    directives += [f"--signal=B:USR1@{warning}", "--requeue", "--open-mode=append"]
    lines = ["#!/bin/sh", f"# {purpose}", "# Before the time limit it gets SIGUSR1, saves, and queues itself again."]
    lines += [f"#SBATCH {directive}" for directive in directives]
    return "\n".join([*lines, "", f"exec {shlex.quote(sys.executable)} -P -m distillscan {command} --requeue", ""])


def prepare(scan: Scan, output: Path, request: Request) -> list[Batch]:
    """The array of shards that are missing, if any, and the merge. Changes nothing."""
    whole_number("cpus", request.cpus, 1, MOST_CORES)
    whole_number("shards", request.shards, 1, 10**6)
    output = output.absolute()
    if "\\" in str(output):
        raise InputError(f"Slurm cannot write logs under a path with a backslash: {output}")
    if not (found := inspect(output, scan)):
        return []
    plan, manifest, _ = found
    count = min(request.shards, len(plan))
    missing = list(range(count))
    if manifest:
        list((ledger := Ledger(manifest)).load())
        missing = missing_shards(plan, ledger, count)
    folder, target = output.with_name(output.name + ".slurm"), shlex.quote(str(output))
    logs = "--output=" + str(folder).replace("%", "%%")
    # Jobs read the scan from beside the output, so editing the scan file afterwards cannot hurt them.
    command = f'run {target} --shard "$SLURM_ARRAY_TASK_ID/{count}"'
    shards = _script(scan, request, "distillscan", f"One of {count} shards of a scan.", command)
    merge = _script(scan, request, "distillscan-merge", "Joins the shards and writes the result.", f"merge {target}")
    array = Batch(folder / "shards.sh", shards, [f"--array={format_ranges(missing)}", f"{logs}/shard-%a.log"])
    return [array] * bool(missing) + [Batch(folder / "merge.sh", merge, [f"{logs}/merge.log"])]


def command_line(batch: Batch, request: Request, after: str | None) -> list[str]:
    dependency = [f"--dependency=afterany:{after}"] if after else []
    return ["sbatch", "--parsable", *batch.options, *request.extra, *dependency, str(batch.path)]


def submit(scan: Scan, output: Path, request: Request) -> list[tuple[Batch, str]]:
    """Returns what was queued, with job numbers."""
    batches = prepare(scan, output, request)
    if batches and not shutil.which("sbatch"):
        raise InputError("sbatch was not found; submit from a Slurm login node, or see the scripts with --dry-run")
    claim(output, scan)
    queued: list[tuple[Batch, str]] = []
    for batch in batches:
        batch.path.parent.mkdir(exist_ok=True)
        batch.path.write_bytes(os.fsencode(batch.script))
        after = queued[-1][1] if queued else None
        reply = subprocess.run(command_line(batch, request, after), capture_output=True, text=True)
        if reply.returncode:
            rest = f"; job {after} is queued, so run `distillscan merge` after it" if after else ""
            raise ScanError(f"sbatch refused {batch.path.name}: {reply.stderr.strip()}{rest}")
        queued.append((batch, reply.stdout.strip().split(";")[0]))
    return queued


def requeue(made_progress: bool) -> None:
    """Ask Slurm to run this job again."""
    if not made_progress and int(os.environ.get("SLURM_RESTART_COUNT", 0)) >= IDLE_RESTARTS:
        raise ScanError("no work unit fits into this job's time limit; submit again with a longer --time")
    job = os.environ.get("SLURM_JOB_ID", "")
    if "SLURM_ARRAY_TASK_ID" in os.environ:  # one task's job number also names the whole array
        job = f"{os.environ.get('SLURM_ARRAY_JOB_ID')}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    if (reply := subprocess.run(["scontrol", "requeue", job], capture_output=True, text=True)).returncode:
        raise ScanError(f"the work is saved, but Slurm would not requeue: {reply.stderr.strip()}; submit again")
