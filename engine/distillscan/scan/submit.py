"""Submitting what is missing of a scan to Slurm."""

import os
import shlex
import shutil
from pathlib import Path

from ..cluster import sbatch
from ..cluster.shards import format_ranges
from ..cluster.slurm import Batch, Request, batch_script
from ..errors import InputError, ScanError, whole_number
from ..model.scan import Scan
from ..posix import require_posix
from ..states.state import notify
from ..store.parts import FinishedUnits
from ..store.safety.atomic import publishing
from .output import claim, inspect
from .status import missing_shards
from .workers.resources import merge_memory, shard_memory


def prepare(scan: Scan, output: Path, request: Request) -> list[Batch]:
    """The array of shards that are missing, if any, and the merge. Changes nothing."""
    whole_number("shards", request.shards, 1, 10**6)
    output = output.absolute()
    if "\\" in str(output):
        raise InputError(f"Slurm cannot write logs under a path with a backslash: {output}")
    unfinished = inspect(output, scan)
    if not unfinished:
        return []
    plan, manifest, _ = unfinished
    count = min(request.shards, len(plan))
    missing = list(range(count))
    if manifest:
        saved = FinishedUnits(manifest)
        list(saved.load())
        missing = missing_shards(plan, saved, count)
    folder = output.with_name(output.name + ".slurm")
    target = shlex.quote(str(output))
    logs = "--output=" + str(folder).replace("%", "%%")
    # Jobs read the scan from beside the output, so editing the scan file afterwards cannot hurt them.
    command = f'run {target} --shard "$SLURM_ARRAY_TASK_ID/{count}"'
    memory = shard_memory(scan, plan, request.cores)
    shards = batch_script(request, memory, "distillscan", f"One of {count} shards of a scan.", command)
    memory = merge_memory(scan, plan, request.cores)
    purpose = "Joins the shards and writes the result."
    merge = batch_script(request, memory, "distillscan-merge", purpose, f"merge {target}")
    tasks = format_ranges(missing) + request.at_once
    batches = []
    if missing:
        batches.append(Batch(folder / "shards.sh", shards, [f"--array={tasks}", f"{logs}/shard-%a.log"]))
    batches.append(Batch(folder / "merge.sh", merge, [f"{logs}/merge.log"], is_last=True))
    return batches


def _withdraw(array: sbatch.Job, output: Path) -> str:
    if sbatch.cancel(array):
        return f"its array, job {array.number}, was cancelled, so nothing is queued"
    merge = f"distillscan merge {shlex.quote(str(output))}"
    return f"its array, job {array.number}, could not be cancelled: run `{merge}` after it"


def submit(scan: Scan, output: Path, request: Request) -> list[tuple[Batch, sbatch.Job]]:
    """Queues all the jobs or none."""
    require_posix()
    batches = prepare(scan, output, request)
    if batches and not shutil.which("sbatch"):
        raise InputError("sbatch was not found; submit from a Slurm login node, or see the scripts with --dry-run")
    if not request.has("test-only"):
        claim(output, scan)
    for batch in batches:
        batch.path.parent.mkdir(parents=True, exist_ok=True)
        with publishing(batch.path) as draft:
            draft.write_bytes(os.fsencode(batch.script))
    jobs: list[sbatch.Job] = []
    for batch in batches:
        array = jobs[0] if jobs and jobs[0].number else None
        try:
            jobs.append(sbatch.queue(batch, request, array))
        except (ScanError, OSError) as error:
            if array:
                raise ScanError(f"{error}; {_withdraw(array, output)}") from None
            raise
        except KeyboardInterrupt:
            if array and not request.waits:  # an interrupted wait leaves both jobs queued, as sbatch's own does
                notify(f"the merge was not submitted; {_withdraw(array, output)}")
            raise
    return list(zip(batches, jobs, strict=True))
