from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import driving, options
from .heartbeat import heartbeat

if TYPE_CHECKING:
    from ..answers.regions import Regions
    from ..model.settings import Settings
    from ..states.sources.source import Source


def _report(note: str) -> None:
    click.echo(f"{note} (-o would save this and make it resumable)", err=True)


def _in_process(source: "Source", settings: "Settings", threads: int | None) -> "Regions":
    from ..direct.regions import prove_regions

    return driving.interruptible(lambda: prove_regions(source, settings, threads, _report))


def _as_scan(source: "Source", state: str, settings: "Settings", threads: int | None, output: Path) -> "Regions":
    with driving.stoppable(None) as stop:
        from ..report.analysis import open_results
        from ..scan.check_file import scan_of
        from ..scan.run import Options, execute

        driving.note_idle_cores(None, threads)
        run = execute(scan_of(source, state, settings), output, Options(threads=threads, stop=stop))
        driving.exit_if_stopped(run, stop)
    with heartbeat("checking the proofs"), open_results(output) as results:
        return results.regions()


@click.command("regions")
@options.state_options
@click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="b=0.16:0.2",
    help="A parameter and its range; give one to four. noise=0:1 is for any state.",
)
@options.copies
@click.option(
    "--tolerance", default=1e-4, show_default=True, help="The share of the volume below which a gap is left alone."
)
@click.option(
    "--prove-up-to",
    metavar="all",
    callback=options.number_or_word,
    help="Also seek the region in which no number of copies can be distilled.",
)
@click.option("--thorough", is_flag=True, help="Also try proofs that take minutes.")
@options.seed
@click.option("--cut", metavar="'0|1,2'", help="The two sides; needed with more than two parties.")
@options.memory
@options.threads
@click.option("-o", "--output", type=options.PATH, help="Keep the proofs in a result file; also makes it resumable.")
@options.as_json
def command(
    state: str, vary: tuple[str, ...], threads: int | None, output: Path | None, as_json: bool, **search: Any
) -> None:
    """Prove verdicts for whole regions of parameters, not only for points.

    STATE is a family with its other parameters, such as bc:d=3; a file; or a Python function, as FILE.py:NAME.
    Its states must be affine in the varied parameters, up to a positive factor.
    """
    from ..answers.regions import as_json as json_of
    from ..model.settings import Settings
    from ..wording.phrases import ON_COMMAND_LINE

    reading = options.take_reading(search)
    settings = Settings(**search, ranges=tuple(map(options.split_range, vary)))
    source, ranges = options.varied_source(state, settings.varied_ranges, reading)
    settings = replace(settings, ranges=ranges)
    regions = _as_scan(source, state, settings, threads, output) if output else _in_process(source, settings, threads)
    if as_json:
        options.echo_json(json_of(regions))
    else:
        regions.spelling = ON_COMMAND_LINE
        click.echo(str(regions))
