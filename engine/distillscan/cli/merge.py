import sys
from pathlib import Path

import click

from . import driving, options


@click.command("merge")
@options.result_file
@driving.workers
@driving.requeue
def command(file: Path, workers: int | None, requeue: bool) -> None:
    """Join the shards of a scan, spread, and write its result file."""
    with driving.stoppable(None) as stop:
        from ..report.forecast import describe_status
        from ..scan.output import stored_scan
        from ..scan.run import Options, execute
        from ..scan.status import status

        scan = stored_scan(file)
        driving.note_idle_cores(workers)
        run = execute(scan, file, Options(workers, merge_only=True, stop=stop))
        if run.stopped and not stop.signal:
            click.echo(f"work is missing; run or submit the scan again\n{describe_status(status(file))}", err=True)
            sys.exit(driving.UNFINISHED)
        driving.exit_if_stopped(run, stop, requeue)
    click.echo(run.output)
