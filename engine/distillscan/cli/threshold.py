from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import driving, options


def _report(note: str) -> None:
    click.echo(note, err=True)


@click.command("threshold")
@options.state_options
@click.option("--vary", required=True, metavar="b=0.17:0.2", help="A parameter and its range; noise=0:1 for any state.")
@options.copies
@options.starts
@options.seed
@options.prove
@options.prove_up_to
@options.thorough
@options.cut
@options.restrict
@options.pair
@options.memory
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep every value tried, with its proof, in a new file.")
@options.as_json
def command(state: str, vary: str, threads: int | None, output: Path | None, as_json: bool, **search: Any) -> None:
    """Find where along one parameter a state can be distilled, and where it cannot.

    STATE is a family with its other parameters, such as bc:d=3,c=0; a file; or a Python function, as FILE.py:NAME.
    """
    from ..direct.threshold import trace_thresholds
    from ..model.settings import Settings
    from ..scan.threshold_file import require_new, write_visits
    from ..wording.phrases import ON_COMMAND_LINE

    source, (span,) = options.varied_source(state, (options.split_range(vary),), options.take_reading(search))
    name = span[0]
    if output:
        require_new(output)
    settings = Settings(**search)
    results, visited = driving.interruptible(lambda: trace_thresholds(source, span, settings, threads, _report))
    if as_json:
        options.echo_json({"parameter": name, "results": list(map(asdict, results))})
    else:
        results.spelling = ON_COMMAND_LINE
        click.echo(str(results))
    if output:
        write_visits(output, source, name, settings, visited)
