from pathlib import Path

import click

from ..errors import InputError, brief
from . import options
from .plot import by_name


def _count(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--grid takes whole numbers, as in 200 or b=400,c=300; {brief(text)} is none") from None


def _grid(text: str | None) -> int | dict[str, int] | None:
    if text is None:
        return None
    if "=" not in text:
        return _count(text)
    pairs = text.split(",")
    counts = {name.strip(): _count(count) for name, count in by_name(pairs).items()}
    if len(counts) < len(pairs):
        raise InputError(f"--grid names each parameter once, as in b=400,c=300; {brief(text)} does not")
    return counts


@click.command("export")
@options.result_file
@click.option("-o", "--output", type=options.PATH, help="A .csv or .mat file; by default CSV, beside FILE.")
@click.option("--grid", metavar="200|b=400,c=300", help="For regions: verdicts at so many values, not outlines.")
@click.option("--at", multiple=True, metavar="c=0.01", help="For regions: hold a parameter; may be repeated.")
def command(file: Path, output: Path | None, grid: str | None, at: tuple[str, ...]) -> None:
    """Write the results as tidy CSV or for MATLAB."""
    from ..report.export import export

    click.echo(export(file, output, grid=_grid(grid), at=by_name(at)))
