"""Arguments that several verbs share."""

import functools
import json
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, unknown
from ..names import respelt

if TYPE_CHECKING:
    from ..states.affine import Ranges
    from ..states.sources.source import Source


def number_or_word(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    return int(text) if text and text.strip().removeprefix("-").removeprefix("+").isdecimal() else text


def _listed(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[str] | None:
    return list(given) or None


PATH = click.Path(path_type=Path, readable=False)
result_file = click.argument("file", type=PATH)
scan_output = click.option("-o", "--output", type=PATH, help="The result file; by default results/<SCAN's stem>.h5.")
copies = click.option("--copies", default=1, show_default=True, help="Search 1 to this many copies.")
starts = click.option(
    "--starts",
    default="auto",
    show_default=True,
    callback=number_or_word,
    help="Random starts for each copy number.",
)
seed = click.option("--seed", default=0, show_default=True, help="Of the random starts.")
threads = click.option("--threads", type=int, help="Threads; by default all the cores that may be used.")
cut = click.option("--cut", multiple=True, metavar="'0|1,2'", callback=_listed, help="Only this cut; may be repeated.")
restrict = click.option("--restrict", metavar="local", help="Only planes that one-party unitaries reach.")
pair = click.option(
    "--pair",
    multiple=True,
    metavar="0,1",
    callback=_listed,
    help="Distil between two parties while the others measure.",
)
prove = click.option("--prove", is_flag=True, help="Where no witness is found, try to prove that none exists.")
prove_up_to = click.option(
    "--prove-up-to",
    metavar="N|all",
    callback=number_or_word,
    help="The same, for up to N copies or for all; implies --prove.",
)
thorough = click.option("--thorough", is_flag=True, help="Also try proofs that take minutes; implies --prove.")
memory = click.option("--memory", default="1.4GB", show_default=True, help="For a large search, or for one proof.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def split_family(text: str) -> tuple[str, dict[str, Any]] | None:
    """The name and parameters of a STATE such as werner:d=3,alpha=0.6; None if it names a file."""
    from ..states.families.catalogue import FAMILIES

    typed, _, rest = text.partition(":")
    name = respelt(typed, FAMILIES)
    if os.path.isfile(text):
        return None
    if name not in FAMILIES:
        if os.path.exists(name) or not name.replace("-", "").isalnum():
            return None
        raise unknown("family (and no such file)", name, FAMILIES)
    if typed != name and os.path.isfile(typed):  # FILE:NAME
        return None
    parameters: dict[str, Any] = {}
    list_key = None  # while the commas are those within a list of weights
    for pair in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if list_key and not equals:
            parameters[list_key] += f",{pair}"
            continue
        if not equals or key in parameters:
            raise InputError(f"write each parameter once, as name=value; {pair!r} in {text!r} is not")
        list_key = key if respelt(key, ["weights"]) == "weights" else None
        is_integer = value.isdecimal() and len(value) < 20 and not list_key
        parameters[key] = int(value) if is_integer else value
    return name, parameters


def state_options(command: Callable[..., None]) -> Callable[..., None]:
    """The STATE argument, and how to read it."""
    for option in [
        click.option(
            "--nearest",
            is_flag=True,
            help="Replace a matrix that is no state by the nearest state; give --precision too.",
        ),
        click.option("--precision", type=float, help="How far the state may be off, in Frobenius norm."),
        click.option(
            "--imag", metavar="FILE|none", help="Imaginary parts; a file such as rho_im.txt is found unasked."
        ),
        click.option(
            "--as",
            "kind",
            metavar="KIND",
            help="What the file holds: state, ket, bell-basis, or a channel's choi, superoperator, ptm, chi or kraus.",
        ),
        click.option("--dims", metavar="3x3", help="The parties' dimensions; by default the file's own, or d x d."),
        click.argument("state"),
    ]:
        command = option(command)
    return command


def take_reading(given: dict[str, Any]) -> dict[str, Any]:
    """Removes the options that say how to read STATE, and returns them."""
    return {key: given.pop(key) for key in ("dims", "imag", "precision", "nearest", "kind")}


def split_range(text: str) -> tuple[str, float, float]:
    """The value of --vary."""
    from ..model.settings import checked_range

    parts = re.fullmatch(r"\s*([^=\s]+)\s*=([^:]+):([^:]+)", text)
    if parts is None:
        raise InputError(f"--vary must look like b=0.17:0.2, not {text!r}")
    return checked_range(parts.groups())


def _ignore_kind(kind: str | None) -> None:
    from ..states.kinds import checked_kind
    from ..states.state import notify

    if checked_kind(kind):
        notify("--as has no effect on a family")


def varied_source(state: str, ranges: "Ranges", reading: dict[str, Any]) -> "tuple[Source, Ranges]":
    """From a STATE some of whose parameters are varied. Their names come back in our spelling."""
    from ..direct.varied import source_of
    from ..states.state import notify

    named = split_family(state)
    if not named:
        return source_of(state, ranges, {}, is_path=True, **reading)
    for key in ("dims", "imag", "nearest"):
        if reading[key]:
            notify(f"--{key} has no effect on a family")
    _ignore_kind(reading["kind"])
    family_name, parameters = named
    return source_of(family_name, ranges, parameters, precision=reading["precision"])


def reads_state(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a verb the STATE argument and its options, and calls it with what was read and the text as typed."""

    @state_options
    @functools.wraps(command)
    def reading(
        state: str,
        dims: str | None,
        imag: str | None,
        precision: float | None,
        nearest: bool,
        kind: str | None = None,
        **rest: Any,
    ) -> None:
        from ..direct.reading import read_states
        from ..states.admission import checked_precision, make_state
        from ..states.arrays import Numbers
        from ..states.families.members import family, plain_parameters, settle_parameters
        from ..states.given import Given
        from ..states.readers.files import FileStates
        from ..states.state import notify

        named = split_family(state)
        if not named:
            read = read_states(state, dims, imag=imag, precision=precision, nearest=nearest, kind=kind)
            return command(read, state, **rest)
        _ignore_kind(kind)
        if imag is not None:
            notify("--imag has no effect on a family")
        if nearest:
            notify("--nearest has no effect on a family")
        name, typed_parameters = named
        parameters, precision = plain_parameters(name, typed_parameters, checked_precision(precision))
        member = family(name, **parameters)
        exact = Numbers(member.matrix, short=True, dims=member.dims)
        given = Given.named(name, settle_parameters(name, parameters)[0], precision)
        command(FileStates.single(make_state(exact, dims, name, precision), given), state, **rest)

    return reading


def echo_json(document: Any) -> None:
    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
            return [strict(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value

    click.echo(json.dumps(strict(document), allow_nan=False))
