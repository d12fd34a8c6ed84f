from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import driving, options

if TYPE_CHECKING:
    from ..states.readers.files import FileStates


def _report(note: str) -> None:
    click.echo(f"{note} (-o would save this and make it resumable)", err=True)


@click.command("check")
@options.reads_state
@options.copies
@options.starts
@options.seed
@options.prove
@options.prove_up_to
@options.thorough
@click.option("--stop-at-proof", is_flag=True, help="Stop once proved either way; x is then only a lower bound.")
@click.option(
    "--method",
    default="lbfgs",
    help="lbfgs (default), sectors, nelder-mead, annealing, differential-evolution or ucs-lbfgs.",
)
@options.cut
@options.restrict
@options.pair
@options.memory
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep the witnesses in a result file; also makes it resumable.")
@options.as_json
def command(
    read: "FileStates", state: str, threads: int | None, output: Path | None, as_json: bool, **search: Any
) -> None:
    """Search one state for n-copy distillability.

    STATE is a family such as werner:d=3,alpha=0.6, or a file. FILE:NAME picks one of its arrays. Every state of a
    stack or a grid is checked, unless FILE[3] or FILE[2,3] picks one.
    """
    from ..direct.check import check_state
    from ..direct.many import Checks
    from ..model.settings import Settings
    from ..report import checks
    from ..states.state import once_each

    def check_all() -> Sequence:
        if not read.is_stack:
            return [check_state(read.states[0], settings, threads, _report)]
        stack = read.states
        checked = Checks(
            lambda begin, end: stack.select(slice(begin, end)), len(stack), settings, threads, progress=True
        )
        return checked[:]

    settings = Settings(**search)
    if output:
        from ..scan.check_file import single_results, single_scan
        from ..scan.run import Options, execute

        with driving.stoppable(None) as stop:
            run = execute(single_scan(read, state, settings), output, Options(threads=threads, stop=stop))
            driving.exit_if_stopped(run, stop)
        with once_each():
            results = single_results(read.states, output)
    else:
        results = driving.interruptible(check_all)
    if as_json:
        options.echo_json(checks.as_json(results, read.shape))
    else:
        click.echo(checks.as_text(results, read.shape))
