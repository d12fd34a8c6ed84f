from pathlib import Path

import click

from . import options


@click.command("show")
@options.result_file
@click.option("--most", default=5, show_default=True, help="Points in each list.")
def command(file: Path, most: int) -> None:
    """Summarise a finished, running or stopped scan."""
    from ..report.summary import show

    click.echo(show(file, most))
