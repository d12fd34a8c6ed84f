import click


@click.command("families")
def command() -> None:
    """List the families of states, with formulas and ranges."""
    from ..states.families.catalogue import FAMILIES, NOTATION

    for name, family in FAMILIES.items():
        sizes = [f"{key}={usual}" for key, usual in family.sizes.items()]
        optional = list(family.optional(**family.sizes))
        names = [*sizes, *family.parameters, *optional[:3]]
        if len(optional) > 3:
            names.append("…")
        click.echo(f"{name} ({', '.join(names)})")
        click.echo(f"    ρ: {family.formula}\n    a state for: {family.ranges}")
        if other := family.alternative:
            click.echo(f"    or: {', '.join(other.parameters)} in place of {', '.join(family.parameters)}")
            click.echo(f"        ρ: {other.formula}\n        a state for: {other.ranges}")
        if family.takes_weights:
            click.echo("    or: weights=FILE, with all d² weights, flat or d × d, in the order p00, p01, …")
    click.echo("random (dims, rank, seed), in scan files, with a sample axis")
    click.echo("random-bell-diagonal (d, seed), likewise")
    click.echo(f"\n{NOTATION}")
