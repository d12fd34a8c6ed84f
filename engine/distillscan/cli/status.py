from dataclasses import asdict
from pathlib import Path

import click

from . import options


@click.command("status")
@options.result_file
@options.as_json
def command(file: Path, as_json: bool) -> None:
    """Show the progress of a running or stopped scan."""
    from ..report.forecast import describe_status
    from ..scan.status import status

    if as_json:
        options.echo_json(asdict(status(file)))
    else:
        click.echo(describe_status(status(file)))
