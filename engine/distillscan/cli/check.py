from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import driving, options

if TYPE_CHECKING:
    from ..search.check import Result
    from ..states.state import State


def _report(note: str) -> None:
    click.echo(f"{note} (-o would save this and make it resumable)", err=True)


def _echo_table(results: "list[Result]") -> None:
    from ..report.summary import table
    from ..report.trust import UNDECIDED_NOTE, trust
    from ..search.finding import FIELDS

    rows = [
        [r.cut, r.copies, r.verdict, f"{r.x:.8g}", f"{r.margin:.8g}" if r.starts else "-", r.starts, r.hits]
        for r in results
    ]
    click.echo(table(FIELDS, rows))
    if undecided := [result for result in results if result.verdict == "undecided"]:
        click.echo(f"\n{UNDECIDED_NOTE}")
    for result in undecided:
        click.echo(f"  {result.cut}, n = {result.copies}: {trust(result.starts, result.hits)}")


@click.command("check")
@options.reads_state
@options.copies
@options.starts
@options.seed
@click.option(
    "--method", default="lbfgs", help="lbfgs (default), nelder-mead, annealing, differential-evolution or ucs-lbfgs."
)
@options.cut
@options.restrict
@options.pair
@click.option("--memory", default="1.4GB", show_default=True, help="For the blocks of a large search.")
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep the witnesses in a result file; also makes it resumable.")
@options.as_json
def command(
    loaded: "State", state: str, threads: int | None, output: Path | None, as_json: bool, **search: Any
) -> None:
    """Search one state for n-copy distillability.

    STATE is a file (FILE:NAME picks one of its arrays), or a family such as werner:d=3,alpha=0.6.
    """
    from ..search.check import check_state
    from ..search.finding import FIELDS
    from ..search.settings import Settings

    settings = Settings(**search)
    if output:
        from ..scan.run import Options, execute
        from ..scan.single import single_results, single_scan

        with driving.stoppable(None) as stop:
            run = execute(single_scan(loaded, state, settings), output, Options(threads=threads, stop=stop))
            driving.exit_if_stopped(run, stop)
        results = single_results(output)
    else:
        results = driving.interruptible(lambda: check_state(loaded, settings, threads, _report))
    if as_json:
        rows = [{name: getattr(result, name) for name in FIELDS} for result in results]
        options.echo_json({"dims": loaded.dims, "results": rows})
    else:
        _echo_table(results)
