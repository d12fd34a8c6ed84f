from pathlib import Path

import click

from ..errors import InputError, brief
from . import options


def _coordinates(texts: tuple[str, ...]) -> dict[str, str]:
    coordinates: dict[str, str] = {}
    for pair in (pair for text in texts for pair in text.split(",")):
        name, equals, value = map(str.strip, pair.rpartition("="))
        if not (name and equals) or name in coordinates:
            raise InputError(f"--point names each axis once, as in b=0.187,c=0; {brief(pair)} does not fit")
        coordinates[name] = value
    return coordinates


@click.command("theorem")
@options.result_file
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FOLDER", help="For the three files.")
@click.option("--point", multiple=True, metavar="b=0.187,c=0", help="In a scan: which grid point.")
@click.option("--cut", metavar="'0|1,2'", help="With more than two parties: which cut.")
def command(file: Path, output: Path, point: tuple[str, ...], cut: str | None) -> None:
    """Write a proof that a reviewer can check with Python alone.

    The files are theorem.tex, proof.json and check.py.
    """
    from ..theorems.write import theorem

    written = theorem(file, output, _coordinates(point), cut)
    for statement in written.statements:
        click.echo(statement)
    click.echo(f"Wrote theorem.tex, proof.json and check.py to {written.folder}.")
    if not written.statements:
        click.echo("The exact check is slow, and was not run. Run it there: python3 check.py proof.json")
