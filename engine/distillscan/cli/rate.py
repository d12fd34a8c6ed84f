from pathlib import Path
from typing import TYPE_CHECKING

import click

from . import driving, options

if TYPE_CHECKING:
    from ..states.readers.files import FileStates


def _report(note: str) -> None:
    click.echo(f"{note} (-o would save this and make it resumable)", err=True)


@click.command("rate")
@options.reads_state
@click.option("--copies", default=2, show_default=True, help="The most copies that a filter takes at once.")
@options.seed
@click.option("--cut", metavar="'0|1,2'", help="The two sides; needed with more than two parties.")
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep the protocol and σ in a result file, for verify.")
@options.as_json
def command(
    read: "FileStates",
    state: str,
    copies: int,
    seed: int,
    cut: str | None,
    threads: int | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Bound how many Bell pairs a copy yields, from both sides.

    STATE is a family such as isotropic:d=2,alpha=0.8, or a file. FILE:NAME picks one of its arrays. Every state of a
    stack or a grid gets its bounds, unless FILE[3] or FILE[2,3] picks one.
    """
    from ..direct.rate import rate_state, rate_target
    from ..report import rates
    from ..states.state import once_each

    def rate_all() -> list:
        with once_each():
            return [rate_state(each, target, threads, _report) for each in read.states]

    target = rate_target(read.states[0].dims, copies, seed, cut)
    if output:
        from ..scan.check_file import single_rates, single_scan
        from ..scan.run import Options, execute

        with driving.stoppable(None) as stop:
            run = execute(single_scan(read, state, target.settings), output, Options(threads=threads, stop=stop))
            driving.exit_if_stopped(run, stop)
        with once_each():
            results = single_rates(read.states, output)
    else:
        results = driving.interruptible(rate_all)
    if as_json:
        options.echo_json(rates.as_json(results, read.shape))
    else:
        click.echo(rates.as_text(results, read.shape))
