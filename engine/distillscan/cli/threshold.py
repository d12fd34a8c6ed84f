import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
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
@options.cut
@options.restrict
@options.pair
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep every value tried, with its proof, in a new file.")
@options.as_json
def command(state: str, vary: str, threads: int | None, output: Path | None, as_json: bool, **search: Any) -> None:
    """Find where along one parameter a state can be distilled, and where it cannot.

    STATE is a family with its other parameters, such as bc:d=3,c=0, or a file.
    """
    from ..direct.phrases import ON_COMMAND_LINE
    from ..direct.reading import read_state
    from ..direct.threshold import trace_thresholds, varied_source
    from ..model.settings import Settings, checked_range
    from ..scan.threshold_file import require_new, write_visits
    from ..states.state import notify

    named, parts = options.split_family(state), re.fullmatch(r"\s*([^=\s]+)\s*=([^:]+):([^:]+)", vary)
    if parts is None:
        raise InputError(f"--vary must look like b=0.17:0.2, not {vary!r}")
    reading, span = (
        {key: search.pop(key) for key in ("dims", "imag", "precision", "nearest")},
        checked_range(parts.groups()),
    )
    for key in [key for key in ("dims", "imag", "nearest") if named and reading[key]]:
        notify(f"--{key} has no effect on a family")
    varied, parameters = named or (read_state(state, **reading), {})
    source, name = varied_source(varied, parameters, span[0], reading["precision"])
    span = (name, span[1], span[2])
    if output:
        require_new(output)
    settings = Settings(**search)
    results, visited = driving.interruptible(lambda: trace_thresholds(source, span, settings, threads, _report))
    if as_json:
        options.echo_json({"parameter": span[0], "results": list(map(asdict, results))})
    else:
        results.spelling = ON_COMMAND_LINE
        click.echo(str(results))
    if output:
        write_visits(output, source, span[0], settings, visited)
