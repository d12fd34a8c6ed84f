from pathlib import Path

import click

from . import options


@click.command("export")
@options.result_file
@click.option("-o", "--output", type=options.PATH, help="A .csv or .mat file; by default CSV, beside FILE.")
def command(file: Path, output: Path | None) -> None:
    """Write the results as tidy CSV or for MATLAB."""
    from ..report.export import export

    click.echo(export(file, output))
