from importlib import resources
from pathlib import Path

import click

from ..errors import InputError
from ..names import choice
from ..store.safety.atomic import write_new
from . import options


@click.command("init")
@click.argument("example", default="quickstart")
@click.option("-o", "--output", type=options.PATH, help="Where to write it; by default EXAMPLE.toml.")
def command(example: str, output: Path | None) -> None:
    """Write a commented scan file to start from.

    EXAMPLE is quickstart (a map of two parameters, the default) or werner (a line).
    """
    folder = resources.files("distillscan.scan") / "examples"
    names = sorted(entry.name.removesuffix(".toml") for entry in folder.iterdir())
    name = choice("example", example.lower().removesuffix(".toml"), names) + ".toml"
    target = output or Path(name)
    try:
        write_new(target, (folder / name).read_bytes())
    except FileExistsError:
        raise InputError(f"{target} exists already; choose another name with -o") from None
    click.echo(target)
    click.echo(f"Next: distillscan run {target}", err=True)
