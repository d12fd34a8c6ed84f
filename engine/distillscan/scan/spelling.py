"""A scan's tables as people type them, put into the one spelling that is checked, hashed and stored."""

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model.scan import KEEP
from ..model.settings import Settings
from ..names import respelt, respelt_keys, word_or_path
from ..states.admission import checked_precision
from ..states.families.catalogue import FAMILIES
from ..states.families.members import parameter_names, plain_parameters
from ..states.numbers import flag_if_text, whole_if_text
from ..states.sources import functions
from ..states.sources.ensembles import ENSEMBLES
from ..states.sources.lines import NOISE
from .statetable import KINDS, READING

Table = dict[str, Any]

_FLAGS = [field.name for field in dataclasses.fields(Settings) if isinstance(field.default, bool)] + ["nearest"]
_WHOLE_NUMBERS = ("copies", "starts", "seed", "prove_up_to", "pair", "num", "dims", "d", "parties", "rank")

_TOKEN = re.compile(
    r"""(?P<text> "{3}(?s:.*?)"{3} | '{3}(?s:.*?)'{3} | "(?:[^"\\\n]|\\.)*" | '[^'\n]*' | \#.* )
    | (?P<fraction> -?[0-9.]++\ ?/\ ?[0-9.]+ )
    | (?P<key> [\w∆-]++(?=[ \t]*[=.]) )
    | [\w-]+""",
    re.VERBOSE,
)


def as_toml(text: str) -> str:
    """TOML has no bare 4/21, α = … or True, but people type them."""

    def mended(token: re.Match[str]) -> str:
        if token["fraction"] or (token["key"] and not token["key"].isascii()):
            return f'"{token[0]}"'
        if not token["key"] and token[0].lower() in ("true", "false"):
            return token[0].lower()
        return token[0]

    return _TOKEN.sub(mended, text)


def _plain_value(key: str, value: Any) -> Any:
    if key in _FLAGS:
        return flag_if_text(value)
    if key == "keep":
        return respelt(value, KEEP)
    if key not in _WHOLE_NUMBERS:
        return value
    if isinstance(value, list | tuple):
        return [_plain_value(key, entry) for entry in value]
    return whole_if_text(value)


def plain_table(table: Mapping[str, Any], ours: tuple[str, ...], exact: tuple[str, ...] = ()) -> Table:
    """With our keys in our spelling, and their whole numbers and flags no longer text. Those in `exact` stay."""
    plain = respelt_keys(table, ours, exact)
    for key, value in plain.items():
        if key in ours and key not in exact:
            plain[key] = _plain_value(key, value)
    return plain


def _family(state: Table, grid: Table, varied: Table, folder: Path) -> tuple[Table, Table, Table]:
    name = state["family"] = respelt(state["family"], [*FAMILIES, *ENSEMBLES])
    state = plain_table(state, ("family", *READING, "d", "parties", "rank", "seed"))
    if name in list(ENSEMBLES):
        return state, respelt_keys(grid, ["sample"]), respelt_keys(varied, [NOISE])
    ours = {key: state.pop(key) for key in ("family", "precision", "nearest", "kind") if key in state}
    stated = checked_precision(ours.get("precision"))
    parameters, ours["precision"] = plain_parameters(name, state, stated, (*grid, *varied), folder)
    names = parameter_names(name, parameters)
    return ours | parameters, respelt_keys(grid, names), respelt_keys(varied, [*names, NOISE])


def _mixture(state: Table, grid: Table, varied: Table, folder: Path) -> tuple[Table, Table, Table]:
    parts = state["mixture"]
    if not isinstance(parts, Mapping):
        return state, grid, varied
    state = plain_table(state, ("mixture", "rest", *READING), exact=tuple(parts))
    state["mixture"] = {weight: word_or_path(part, NOISE, folder) for weight, part in parts.items()}
    if "rest" in state:
        state["rest"] = word_or_path(state["rest"], NOISE, folder)
    if NOISE not in parts:
        varied = respelt_keys(varied, [NOISE], exact=parts)
    return state, grid, varied


def _function(state: Table, grid: Table, varied: Table, folder: Path) -> tuple[Table, Table, Table]:
    """Whatever the function takes is its own. It is loaded here only if that decides something."""
    ours = ("function", *READING)
    doubtful = [key for key in [*state, *varied] if respelt(key, [*ours, NOISE]) != key]
    if isinstance(state.get("nearest"), str):
        doubtful.append("nearest")
    file, _, name = str(state["function"]).rpartition(":")
    if not doubtful or not file or not name or "\0" in file:
        return plain_table(state, ours, exact=tuple(doubtful)), grid, varied
    function = functions.load_function(folder / os.path.expanduser(file), name)
    exact = [key for key in doubtful if functions.takes(function, key)]
    for key in doubtful:  # a misspelling of the function's own argument is not ours to mend
        meant = respelt(key, ["precision", "nearest", "kind", NOISE])
        if meant != key and functions.takes(function, meant):
            exact.append(key)
    return plain_table(state, ours, tuple(exact)), grid, respelt_keys(varied, [NOISE], exact)


def _with_kind(state: Table) -> Table:
    """Beside a kind in our spelling, a key such as File is the user's own argument or weight."""
    if any(kind in state for kind in KINDS):
        return state
    for kind in ("function", "mixture"):
        if any(respelt(key, [kind]) == kind for key in state):
            return respelt_keys(state, [kind])
    return respelt_keys(state, KINDS)


def plain_states(state: Table, grid: Table, varied: Table, folder: Path) -> tuple[Table, Table, Table]:
    """[state], [grid] and the varied ranges. Which of their names are ours depends on where the states come from."""
    state = _with_kind(state)
    kinds = [kind for kind in KINDS if kind in state]
    if kinds == ["family"]:
        return _family(state, grid, varied, folder)
    if kinds == ["mixture"]:
        return _mixture(state, grid, varied, folder)
    if kinds == ["function"]:
        return _function(state, grid, varied, folder)
    state = plain_table(state, (*KINDS, "imag", *READING))
    if "imag" in state:
        state["imag"] = word_or_path(state["imag"], "none", folder)
    indices = ["index", *(f"index_{axis}" for axis in range(10))]
    return state, respelt_keys(grid, indices), respelt_keys(varied, [NOISE])
