from pathlib import Path

import click

from . import options


@click.command("plot")
@options.result_file
@click.option("-o", "--output", type=options.PATH, help="A .png, .pdf or .svg file; by default beside FILE.")
def command(file: Path, output: Path | None) -> None:
    """Draw curves for one axis, or a phase map for two."""
    from ..report.plot import plot

    click.echo(plot(file, output))
