from pathlib import Path

import click

from . import options


@click.command("show")
@options.result_file
def command(file: Path) -> None:
    """Summarise a finished, running or stopped scan."""
    from ..report.summary import show

    click.echo(show(file))
