import click


@click.command("families")
def command() -> None:
    """List the families of states, with formulas and ranges."""
    from ..states.families import FAMILIES, NOTATION

    for name, family in FAMILIES.items():
        sizes = [f"{key}={usual}" for key, usual in family.sizes.items()]
        click.echo(f"{name} ({', '.join([*sizes, *family.parameters])})")
        click.echo(f"    ρ: {family.formula}\n    a state for: {family.ranges}")
    click.echo(f"\n{NOTATION}")
