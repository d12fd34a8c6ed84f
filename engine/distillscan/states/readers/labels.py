"""What the labels of a table mean: the kets of a product basis, Bell states or Pauli operators, in some order."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, brief
from ..kinds import BELL_STATES
from .shapes import SMALLEST

_ALPHABETS = ("hv", "↑↓", "ud", "gef", "+-", "da", "rl", "el", "sl")  # a party's levels, in their usual order
_WORDS = {"uparrow": "↑", "downarrow": "↓", "up": "↑", "down": "↓", "dn": "↓", "plus": "+", "minus": "-", "−": "-"}
_WORDS |= {"varphi": "φ", "phi": "φ", "psi": "ψ", "beta": "β", "sigma": "σ", "otimes": "", "⊗": ""}
_KET_MARKS = re.compile(r"[|<>⟨⟩〈〉]|\\(?:ket|bra|[lr]angle)")
_PART = re.compile(r"^(?:real|imag|re|im)(?![a-z])|^(?:Re|Im)(?=[A-Z])|(?<![a-z])(?:real|imag|re|im)\W?$", re.I)
_BELL_SPELLINGS = {  # β as Nielsen and Chuang number them
    "Phi+": ("φ+", "φp", "β00"),
    "Psi+": ("ψ+", "ψp", "β01"),
    "Phi-": ("φ-", "φm", "β10"),
    "Psi-": ("ψ-", "ψm", "β11"),
}
_BELL_PLACES = {name: place for place, state in enumerate(BELL_STATES) for name in _BELL_SPELLINGS[state]}
_OTHER_BASES = re.compile(r"[φψβ].{0,2}|bell.{0,3}|b[01]{2}|singlet|triplet.{0,2}|t[-+]1?")
_PAULI_WORDS = {"σ0": "i", "σ1": "x", "σ2": "y", "σ3": "z", "σ": "", "identity": "i", "id": "i", "1": "i", "e": "i"}


class Basis(NamedTuple):
    labels: tuple[str, ...]
    order: tuple[int, ...]  # the place of each label in the usual order
    kind: str | None = None  # None for a product basis
    levels: tuple[tuple[str, ...], ...] = ()  # each party's symbols

    @property
    def dims(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def spans(self, other: "Basis") -> bool:
        """Whether both name the same states. A product basis of other letters, as DA beside HV, is another basis."""
        return (self.kind, self.levels) == (other.kind, other.levels)

    @property
    def is_usual(self) -> bool:
        return self.order == tuple(range(len(self.order)))


def listed(labels: Sequence[str]) -> str:
    shown = [label if len(label) < 20 else brief(label) for label in labels[:9]]
    return ", ".join(shown) + (", …" if len(labels) > len(shown) else "")


def _replaced(text: str, words: dict[str, str]) -> str:
    for word, symbol in words.items():
        text = text.replace(word, symbol)
    return text


def _plain(label: str) -> str:
    """Without the marks of a ket, and with one character for each symbol."""
    text = _KET_MARKS.sub("", unicodedata.normalize("NFKC", label)).lower()
    return re.sub(r"[\s_^$\\{}()\[\]:=\"']", "", _replaced(text, _WORDS))


def _is_permutation(order: Sequence[int]) -> bool:
    return sorted(order) == list(range(len(order)))


def _bell(names: list[str]) -> tuple[int, ...]:
    order = tuple(_BELL_PLACES.get(name, -1) for name in names)
    return order if _is_permutation(order) else ()


def _pauli_strings(names: list[str]) -> list[str]:
    return [re.sub("[,*.]", "", _replaced(name, _PAULI_WORDS)) for name in names]


def _pauli(names: list[str]) -> tuple[int, ...]:
    strings = _pauli_strings(names)
    if not all(re.fullmatch("[ixyz]{1,5}", string) and 4 ** len(string) == len(names) for string in strings):
        return ()
    order = tuple(int(string.translate(str.maketrans("ixyz", "0123")), 4) for string in strings)
    return order if _is_permutation(order) else ()


def _indices(names: list[str]) -> tuple[int, ...]:
    """Whole numbers that count from 0 or from 1."""
    if not all(re.fullmatch("[0-9]{1,12}", name) for name in names):
        return ()
    first = min(map(int, names))
    order = tuple(int(name) - first for name in names)
    return order if first < 2 and _is_permutation(order) else ()


def _parties(names: list[str]) -> list[tuple[str, ...]]:
    """Each party's symbol in every label. What all labels share, as in H_A V_B, belongs to no party."""
    if all(name.isdecimal() for name in names):  # a spreadsheet drops the zeros in front
        width = max(map(len, names))
        names = [name.zfill(width) for name in names]
    symbols = [name.split(",") if "," in name else list(name) for name in names]
    if len(set(map(len, symbols))) > 1:
        return []
    return [party for party in zip(*symbols, strict=True) if len(set(party)) > 1]


def _known_levels(party: Sequence[str]) -> list[str]:
    """Its symbols in their usual order, if they have one."""
    symbols = set(party)
    if all(symbol.isdecimal() for symbol in symbols):
        return sorted(symbols, key=lambda symbol: symbol.zfill(12))
    for alphabet in _ALPHABETS:
        if symbols <= set(alphabet):
            return sorted(symbols, key=alphabet.index)
    return []


def _product(labels: tuple[str, ...], names: list[str], are_kets: bool) -> Basis | None:
    parties = _parties(names)
    share_symbols = len({frozenset(party) for party in parties}) == 1
    if len(parties) < 2 or not (are_kets or share_symbols or all(map(_known_levels, parties))):
        return None
    levels = [_known_levels(party) or sorted(set(party)) for party in parties]
    dims = tuple(map(len, levels))
    if math.prod(dims) != len(names):
        return None
    digits = [[own.index(symbol) for symbol in party] for own, party in zip(levels, parties, strict=True)]
    order = tuple(map(int, np.ravel_multi_index(digits, dims)))
    return Basis(labels, order, levels=tuple(map(tuple, levels))) if _is_permutation(order) else None


def _resemble_a_basis(names: list[str]) -> bool:
    alphabets = "|".join(f"[{re.escape(alphabet)}]{{2,10}}" for alphabet in (*_ALPHABETS[:2], "hvdarl", "ge", "+-"))
    kets = sum(bool(re.fullmatch(alphabets, name)) for name in names)
    others = sum(bool(_OTHER_BASES.fullmatch(name)) for name in names)
    strings = [string for string in _pauli_strings(names) if re.fullmatch("[-+]?[ixyz]+", string)]
    paulis = len(strings) if any(set(string) == {"i"} for string in strings) and set("".join(strings)) > {"i"} else 0
    padded = all(name.isdecimal() for name in names) and any(re.match("0[0-9]", name) for name in names)
    return padded or 2 * max(kets, others, paulis - 1) >= len(names)


def without_parts(labels: Sequence[str]) -> list[str]:
    """One label for each level, from labels such as Re(HH), Im(HH), Re(HV), …"""
    names: dict[str, str] = {}
    for label in filter(None, labels):
        name = _PART.sub("", label).strip(" _()")
        names.setdefault(_plain(name), name)
    return list(names.values())


def understood_basis(given: Sequence[str]) -> Basis | None:
    labels = tuple(given)
    names = list(map(_plain, labels))
    if len(names) < SMALLEST:
        return None
    if order := _bell(names):
        return Basis(labels, order, "bell-basis")
    if order := _pauli(names):
        return Basis(labels, order, "chi")
    if order := _indices(names):
        return Basis(labels, order)
    return _product(labels, names, are_kets=all(map(_KET_MARKS.search, labels)))


def basis_of(labels: Sequence[str]) -> Basis | None:
    """None for labels that say nothing about the basis: names of columns, or numbers that count them."""
    basis = understood_basis(labels)
    if basis:
        return None if basis.is_usual and not basis.kind and not basis.dims else basis
    are_kets = 2 * sum(bool(_KET_MARKS.search(label)) for label in labels) > len(labels)
    if len(labels) >= SMALLEST and (are_kets or _resemble_a_basis(list(map(_plain, labels)))):
        raise InputError(
            f"its labels {listed(labels)} are not a whole basis that is known, with each label once; "
            "known are product states (00, 01, … or HH, HV, …), Bell states (Phi+, Phi-, Psi+, Psi-) "
            "and Pauli operators (I, X, Y, Z)"
        )
    return None
