from pathlib import Path

import click

from . import driving, options
from .heartbeat import heartbeat


@click.command("run")
@click.argument("scan", type=options.PATH)
@options.scan_output
@driving.workers
@click.option("--threads", type=int, help="Threads in each worker.")
@click.option("--shard", metavar="I/N|auto", help="Do only this share, counting from 0; `merge` joins the shares.")
@driving.max_time
@click.option("--dry-run", is_flag=True, help="State the size and cost, and write nothing.")
@click.option("--plot", "draws", is_flag=True, help="Once it is finished, draw it as `plot` does.")
@driving.requeue
def command(
    scan: Path,
    output: Path | None,
    workers: int | None,
    threads: int | None,
    shard: str | None,
    max_time: str | None,
    dry_run: bool,
    draws: bool,
    requeue: bool,
) -> None:
    """Start a scan, or resume it.

    SCAN is a scan file, or the result file of an unfinished scan.
    """
    if dry_run:
        from ..report.forecast import forecast
        from ..scan.run import locate

        for name, given in [("--shard", shard), ("--max-time", max_time), ("--plot", draws), ("--requeue", requeue)]:
            if given:
                click.echo(f"Note: {name} has no effect on --dry-run, which describes the whole scan", err=True)
        with heartbeat("timing a sample of the scan"):
            cost = forecast(*locate(scan, output), workers, threads)
        click.echo(cost)
        return
    with driving.stoppable(max_time) as stop:
        from ..cluster.shards import parse_shard
        from ..scan.run import Options, execute, locate

        share = None if shard is None else parse_shard(shard)
        located = locate(scan, output)
        driving.note_idle_cores(workers, threads)
        run = execute(*located, Options(workers, threads, share, stop=stop))
        driving.exit_if_stopped(run, stop, requeue)
    if share and not run.finished:
        for done in share.each():
            click.echo(f"shard {done.index}/{done.count} is done; `distillscan merge` joins the shards", err=True)
        if not share.each():
            click.echo(f"rank {share.index} has nothing to do: there are only {share.count} shard(s)", err=True)
    click.echo(run.output)
    if draws and run.finished:
        from ..report.plot import plot

        click.echo(plot(run.output))
    elif draws:
        click.echo("Note: --plot draws only a finished scan; use `distillscan plot` after the merge", err=True)
