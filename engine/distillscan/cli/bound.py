from typing import TYPE_CHECKING, Any

import click

from . import driving, options
from .heartbeat import heartbeat

if TYPE_CHECKING:
    from ..states.readers.files import FileStates


@click.command("bound")
@options.reads_state
@options.starts
@options.seed
@options.cut
@options.threads
@options.as_json
def command(read: "FileStates", state: str, as_json: bool, **search: Any) -> None:
    """Lower bounds B and B_opt on one state's m-concurrence."""
    from ..display import table
    from ..paper.concurrence import concurrence_bound
    from ..quantities import rounded_down

    loaded = read.only(state)
    with heartbeat("searching for the bases of B_opt"):
        bound = driving.interruptible(lambda: concurrence_bound(loaded, **search))
    if as_json:
        cuts = [
            {
                "cut": cut,
                "b_plain": of_cut.b_plain,
                "b_opt": of_cut.b_opt,
                "angles_a": of_cut.angles_a,
                "angles_b": of_cut.angles_b,
            }
            for cut, of_cut in bound.cuts.items()
        ]
        options.echo_json({"dims": loaded.dims, "b_plain": bound.b_plain, "b_opt": bound.b_opt, "cuts": cuts})
        return
    rows = [[cut, rounded_down(of_cut.b_plain, 8), rounded_down(of_cut.b_opt, 8)] for cut, of_cut in bound.cuts.items()]
    if len(rows) > 1:
        rows.append(["all", rounded_down(bound.b_plain, 8), rounded_down(bound.b_opt, 8)])
    click.echo(table(["cut", "B", "B_opt"], rows))
