from pathlib import Path

import click

from . import options


@click.command("run")
@click.argument("scan", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, help="The result file; by default results/<SCAN's stem>.h5.")
@click.option("--workers", type=int, help="Processes; by default one for each core that may be used.")
@click.option("--threads", type=int, help="Threads in each worker.")
def command(scan: Path, output: Path | None, workers: int | None, threads: int | None) -> None:
    """Start a scan, or resume it."""
    from ..scan.run import run_scan

    click.echo(run_scan(scan, output, workers=workers, threads=threads).output)
