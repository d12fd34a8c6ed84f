from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from . import options


def by_name(pairs: Iterable[str]) -> dict[str, str]:
    """Of texts such as c=0.01."""
    return {name: value for name, _, value in (pair.rpartition("=") for pair in pairs)}


@click.command("plot")
@options.result_file
@click.option("-o", "--output", type=options.PATH, help="A .png, .pdf or .svg file; by default beside FILE.")
@click.option("--quantity", help="verdict, bound, rate, or a dataset such as margin or negativity.")
@click.option("--at", multiple=True, metavar="c=0.01", help="Hold an axis or a parameter; may be repeated.")
@click.option("--cut", metavar="'0|1,2'", help="Only this cut.")
@click.option("--copies", type=int, help="Only this copy number; for verdicts, up to it.")
def command(file: Path, output: Path | None, at: tuple[str, ...], **choices: Any) -> None:
    """Draw curves for one axis, a map for two, or proved regions."""
    from ..report.plot import plot

    click.echo(plot(file, output, at=by_name(at), **choices))
