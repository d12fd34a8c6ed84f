from pathlib import Path
from typing import Any

import click

from . import options


@click.command("plot")
@options.result_file
@click.option("-o", "--output", type=options.PATH, help="A .png, .pdf or .svg file; by default beside FILE.")
@click.option("--quantity", help="verdict, bound, rate, or a dataset such as margin or negativity.")
@click.option("--at", multiple=True, metavar="c=0.01", help="Hold an axis at its nearest value; may be repeated.")
@click.option("--cut", metavar="'0|1,2'", help="Only this cut.")
@click.option("--copies", type=int, help="Only this copy number; for verdicts, up to it.")
def command(file: Path, output: Path | None, at: tuple[str, ...], **choices: Any) -> None:
    """Draw curves for one axis, or a map for two."""
    from ..report.plot import plot

    held = {}
    for pair in at:
        axis, _, value = pair.rpartition("=")
        held[axis] = value
    click.echo(plot(file, output, at=held, **choices))
