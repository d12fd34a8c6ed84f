import click

from . import options

FIELDS = ("cut", "copies", "verdict", "x", "margin", "starts", "hits")


@click.command("check")
@click.argument("state")
@options.dims
@options.copies
@options.starts
@options.seed
@options.threads
@options.as_json
def command(
    state: str,
    dims: str | None,
    copies: int,
    starts: int | str,
    seed: int,
    threads: int | None,
    as_json: bool,
) -> None:
    """Search one state for n-copy distillability.

    STATE is a file, or a family such as werner:d=3,alpha=0.6.
    """
    from ..report.summary import UNDECIDED_NOTE, table
    from ..search.check import check

    loaded = options.load_state(state, dims)
    results = check(loaded, None, copies, starts, seed, threads=threads)
    if as_json:
        rows = [{name: getattr(result, name) for name in FIELDS} for result in results]
        options.echo_json({"dims": loaded.dims, "results": rows})
        return
    cells = [[r.cut, r.copies, r.verdict, f"{r.x:.8g}", f"{r.margin:.8g}", r.starts, r.hits] for r in results]
    click.echo(table(FIELDS, cells))
    if any(result.verdict == "undecided" for result in results):
        click.echo(UNDECIDED_NOTE)
