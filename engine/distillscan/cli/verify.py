from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import ScanError
from . import options

if TYPE_CHECKING:
    from ..referee.verification import Verification

LISTED = 20


def _of_points(outcome: "Verification", exact: bool) -> str:
    line = f"proved again: {outcome.distillable:,} distillable"
    if exact:
        line += ", signs in exact arithmetic"
    line += f"; {outcome.ppt:,} ppt"
    if outcome.undistillable:
        line += f"; {outcome.undistillable:,} undistillable"
        if exact:
            line += ", exactly"
    return line


def _of_regions(outcome: "Verification", exact: bool) -> str:
    line = (
        f"proved again: the regions and shares of {outcome.boxes:,} box(es), from {outcome.witnesses:,} witness(es), "
        f"{outcome.corners:,} corner(s) and {outcome.cross_terms:,} cross term(s)"
    )
    if exact:
        line += ", signs in exact arithmetic"
    return line


@click.command("verify")
@options.result_file
@click.option("--exact", is_flag=True, help="Also prove each verdict in exact integer arithmetic.")
def command(file: Path, exact: bool) -> None:
    """Prove every verdict again, independently of the search."""
    from ..referee.files.verify import verify

    outcome = verify(file, exact)
    click.echo(_of_regions(outcome, exact) if outcome.boxes else _of_points(outcome, exact))
    if outcome.rates:
        click.echo(f"proved again: both bounds on the rate of {outcome.rates:,} state(s), with rounding bounded")
    if outcome.rates_up_to_rounding:
        click.echo(f"{outcome.rates_up_to_rounding:,} of the upper bounds are 0 only up to rounding, not within δ")
    if outcome.ppt_within_precision:
        click.echo(
            f"{outcome.ppt_within_precision:,} of the ppt hold for some matrices within the precision, not for all"
        )
    for failure in outcome.failures[:LISTED]:
        click.echo(f"FAILED {failure}")
    if not outcome:
        raise ScanError(f"{outcome.failed:,} check(s) failed, first at {outcome.failures[0]}")
