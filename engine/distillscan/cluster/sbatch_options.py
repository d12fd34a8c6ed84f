"""Reading the user's own options for sbatch, the way that sbatch does."""

from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError, brief

_LETTERS_WITH_VALUE = "AaBbCcDdeFGiJLMmNnopqStwx"
_LETTERS = {
    "a": "array",
    "c": "cpus-per-task",
    "h": "help",
    "M": "clusters",
    "Q": "quiet",
    "t": "time",
    "V": "version",
    "W": "wait",
}
# The long options that matter here, with the length of their shortest abbreviation.
_WITH_VALUE = {"array": 2, "cpus-per-task": 10, "clusters": 7, "time": 4, "wrap": 2}
_WITH_VALUE |= {"mem": 3, "mem-per-cpu": 9, "mem-per-gpu": 9}
_FLAGS = {"help": 2, "quiet": 3, "test-only": 2, "usage": 3, "version": 4, "wait": 4}


class Option(NamedTuple):
    name: str  # in full, or empty for one that is only passed on
    value: str
    words: list[str]


def _long(word: str, rest: list[str]) -> Option:
    given, equals, value = word[2:].partition("=")
    names = (name for name, least in (_WITH_VALUE | _FLAGS).items() if name.startswith(given) and len(given) >= least)
    name = next(names, "")
    if not equals and name not in _FLAGS and rest and (name or not rest[0].startswith("-")):
        value = rest.pop(0)
        return Option(name, value, [word, value])
    return Option(name, value, [word])


def _short(word: str, rest: list[str]) -> list[Option]:
    """Such as -HQ, -c4 or -c 4."""
    options: list[Option] = []
    for place, letter in enumerate(word[1:], start=2):
        name = _LETTERS.get(letter, "")
        if letter in _LETTERS_WITH_VALUE and not word[place:] and rest:
            value = rest.pop(0)
            return [*options, Option(name, value, [f"-{letter}", value])]
        if letter in _LETTERS_WITH_VALUE + "k":  # the value of -k is optional
            return [*options, Option(name, word[place:], [f"-{word[place - 1 :]}"])]
        options.append(Option(name, "", [f"-{letter}"]))
    return options


def parse_options(words: Sequence[str]) -> list[Option]:
    rest = list(words)
    options = []
    while rest:
        word = rest.pop(0)
        if not word.startswith("-") or word in ("-", "--"):
            raise InputError(f"{brief(word)} is not an option, so sbatch would take it for the script to run")
        if word.startswith("--"):
            options.append(_long(word, rest))
        else:
            options += _short(word, rest)
    return options
