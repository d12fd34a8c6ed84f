"""Our own names as people type them: in any letter case, and with Greek letters for their spelt names."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import InputError, one_of

_GREEK = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "∆": "delta", "ε": "epsilon", "ɛ": "epsilon"}
)


def _folded(name: str) -> str:
    """NFKC makes one letter of ε, ϵ and the 𝜀 that is copied from a paper."""
    return unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)


def respelt(name: Any, ours: Iterable[str]) -> Any:
    """The one of our names that is meant. Anything else comes back as it was, for the caller to use or refuse."""
    ours = list(ours)
    if not isinstance(name, str) or name in ours:
        return name
    folded = _folded(name)
    meant = {own for own in ours if _folded(own) == folded}
    return meant.pop() if len(meant) == 1 else name


def respelt_keys(table: Mapping[Any, Any], ours: Iterable[str], exact: Iterable[Any] = ()) -> dict[Any, Any]:
    """The table under our names, in its order. The keys in `exact` are the user's own, and stay."""
    known = [*ours]
    exact = set(exact)
    typed_as: dict[Any, Any] = {}
    for key in table:
        name = key if key in exact else respelt(key, known)
        if name in typed_as:
            raise InputError(f"{name} is given twice, as {typed_as[name]!r} and as {key!r}; keep one of the two")
        typed_as[name] = key
    return {name: table[key] for name, key in typed_as.items()}


def choice(what: str, value: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    return one_of(what, respelt(value, choices), choices)


def word_or_path(given: Any, word: str, folder: str | os.PathLike[str] = "") -> Any:
    """Where a path or a word such as "none" may stand, a file wins over the word's other spellings."""
    if isinstance(given, str) and not os.path.isfile(os.path.join(folder, given)):
        return respelt(given, [word])
    return given
