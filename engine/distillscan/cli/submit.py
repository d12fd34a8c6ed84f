import shlex
from pathlib import Path
from typing import Any

import click

from ..errors import ScanError
from . import options


@click.command("submit")
@click.argument("scan", type=options.PATH)
@click.option("--shards", type=int, required=True, help="Tasks in the job array.")
@options.scan_output
@click.option("--time", metavar="8:00:00", help="Each job's time limit; jobs save and requeue before it.")
@click.option("--cpus", default=1, show_default=True, help="Cores for each job.")
@click.option("--mem", metavar="8G|none", help="Memory for each job; by default an estimate. none asks for nothing.")
@click.option("--throttle", type=int, help="The most tasks that run at a time.")
@click.option("--dry-run", is_flag=True, help="Print the scripts, and submit nothing.")
@click.argument("extra", nargs=-1, metavar="[-- SBATCH OPTIONS]")
def command(scan: Path, output: Path | None, mem: str | None, dry_run: bool, **wishes: Any) -> None:
    """Run a scan as a Slurm job array plus a merge job.

    Submitting again runs only what is missing.
    """
    from ..cluster import slurm
    from ..scan.run import locate
    from ..scan.submit import prepare, submit

    definition, path = locate(scan, output)
    request = slurm.Request(memory=mem, **wishes)
    if dry_run:
        batches = prepare(definition, path, request)
        for index, batch in enumerate(batches):
            click.echo(batch.script)
            awaited_job = "ARRAY_JOB" if index else None
            click.echo(f"$ {shlex.join(slurm.command_line(batch, request, awaited_job))}\n")
    else:
        queued = submit(definition, path, request)
        batches = [batch for batch, _ in queued]
        for batch, job in queued:
            if job.said:
                click.echo(job.said, err=True)
            if job.number:
                click.echo(f"job {job.number}: {batch.path}")
            else:
                click.echo(f"tested, not submitted: {batch.path}")
        if queued and queued[-1][1].failed:
            raise ScanError(
                f"the merge did not finish; `distillscan status {shlex.quote(str(path))}` says what is left"
            )
    if not batches:
        click.echo(f"{path} is finished; nothing to do", err=True)
