"""Names, numbers, operators and kets in LaTeX. All that it writes is ASCII, and needs only amsmath."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

Json = Any
GREEK = ("alpha", "beta", "gamma", "epsilon", "eta", "kappa", "lambda", "mu", "nu", "sigma", "tau", "theta", "phi")
TAKEN = "iMn"  # letters with a meaning of their own in the text
LONGEST_NAME = 120
MOST_TERMS = 100  # of a formula that is written out
MOST_DIGITS = 24  # of a number in it
MOST_ENTRY_DIGITS = 14  # of a matrix, so that one of rounded doubles is not


def _character(character: str) -> str:
    if not (character.isascii() and character.isprintable()):
        return f"<U+{ord(character):04X}>"
    if character.isalnum() or character == " ":
        return character
    return rf"{{\char{ord(character)}}}"  # the typewriter font has all of ASCII in its usual places


def text(given: object) -> str:
    """A user's text, in a formula or outside."""
    characters = str(given)
    if len(characters) > LONGEST_NAME:
        characters = characters[:LONGEST_NAME] + "..."
    return rf"\textnormal{{\ttfamily {''.join(map(_character, characters))}}}"


def symbol(name: str) -> str:
    if name in GREEK:
        return rf"{{\{name}}}"
    if len(name) == 1 and name.isascii() and name.isalpha() and name not in TAKEN:
        return name
    return text(name)


def _sign(value: Fraction) -> str:
    return "-" if value < 0 else ""


def number(value: Fraction) -> str:
    if value.denominator == 1:
        return str(value)
    return rf"{_sign(value)}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"


def decimal(value: Fraction, places: int) -> str:
    """For a value with no more places than these."""
    whole, rest = divmod(int(abs(value) * 10**places), 10**places)
    return f"{_sign(value)}{whole}.{rest:0{places}}".rstrip("0").rstrip(".")


def parameter(value: Fraction) -> str:
    """Exactly: as a decimal, if it has a short one."""
    return decimal(value, 20) if 10**20 % value.denominator == 0 else number(value)


def rounded_down(value: Fraction) -> str:
    """A positive number, to three digits."""
    exponent = len(str(value.numerator)) - len(str(value.denominator))
    exponent -= value < Fraction(10) ** exponent
    mantissa = Fraction(math.floor(100 * value / Fraction(10) ** exponent), 100)
    return rf"{decimal(mantissa, 2)}\cdot 10^{{{exponent}}}"


def linear(terms: Iterable[tuple[Fraction, str]]) -> str:
    """Σ coefficient · factor."""
    written = []
    for coefficient, factor in terms:
        if coefficient:
            size = "" if abs(coefficient) == 1 and factor else number(abs(coefficient))
            written.append(f"{'-' if coefficient < 0 else '+'} {size}{factor}")
    return "\n".join(written).removeprefix("+ ") or "0"


def _is_short(numbers: Iterable[Fraction], digits: int = MOST_DIGITS) -> bool:
    return all(max(abs(value.numerator), value.denominator) < 10**digits for value in numbers)


def _label(levels: Sequence[int], dims: Sequence[int]) -> str:
    return ("," if max(dims) > 10 else "").join(map(str, levels))


def _times(coefficient: list[tuple[Fraction, str]], factor: str) -> tuple[Fraction, str]:
    """As a term of `linear`."""
    terms = [term for term in coefficient if term[0]]
    if len(terms) > 1:
        return Fraction(1), rf"({linear(terms)})\,{factor}"
    ((size, unit),) = terms
    return size, rf"{unit}\,{factor}"


def operator(matrices: Sequence[Json], names: Sequence[str] = ()) -> str | None:
    """M₀ + Σ θ_i M_i, with equal entries gathered. None if that is long."""
    dims = matrices[0]["dims"]
    labels = [_label(levels, dims) for levels in itertools.product(*map(range, dims))]
    dyads: dict[tuple[Fraction, ...], list[str]] = {}
    for row, column in itertools.product(range(len(labels)), repeat=2):
        entry = tuple(Fraction(matrix[part][row][column]) for matrix in matrices for part in ("re", "im"))
        if any(entry):
            dyads.setdefault(entry, []).append(rf"\lvert {labels[row]}\rangle\langle {labels[column]}\rvert")
    if sum(map(len, dyads.values())) > MOST_TERMS or not _is_short(itertools.chain(*dyads), MOST_ENTRY_DIGITS):
        return None
    units = [unit + factor for factor in ["", *map(symbol, names)] for unit in ("", r"i\,")]
    terms = []
    for entry, members in dyads.items():
        gathered = members[0] if len(members) == 1 else "\\bigl(" + "\n+ ".join(members) + "\\bigr)"
        terms.append(_times(list(zip(entry, units, strict=True)), gathered))
    return linear(terms)


def ket(witness: Json, dims: Sequence[int]) -> str | None:
    """None if it is long."""
    entries = witness["entries"]
    amplitudes = [(Fraction(entry["re"]), Fraction(entry["im"])) for entry in entries]
    if len(entries) > MOST_TERMS or not _is_short(itertools.chain(*amplitudes)):
        return None
    terms = []
    for entry, (re, im) in zip(entries, amplitudes, strict=True):
        factor = rf"\lvert {_label(entry['a'], dims)}\rangle_A\lvert {_label(entry['b'], dims)}\rangle_B"
        if re or im:
            terms.append(_times([(re, ""), (im, "i")], factor))
    return linear(terms)


def polynomial(coefficients: Mapping[tuple[int, ...], int], names: Sequence[str]) -> str | None:
    """From the coefficient of each tuple of exponents. None if it is long."""
    if len(coefficients) > MOST_TERMS or not _is_short(map(Fraction, coefficients.values())):
        return None
    terms = []
    for exponents in sorted(coefficients, key=lambda exponents: (sum(exponents), exponents), reverse=True):
        powers = +Counter(dict(zip(names, exponents, strict=True)))
        factors = [symbol(name) + (f"^{{{power}}}" if power > 1 else "") for name, power in powers.items()]
        terms.append((Fraction(coefficients[exponents]), "".join(rf"\,{factor}" for factor in factors)))
    return linear(terms)


def displayed(formula: str) -> str:
    """On lines of its own, which break at its signs."""
    return f"\\begin{{quote}}\\raggedright\\lineskip=3pt\\lineskiplimit=3pt\n${formula}$\n\\end{{quote}}"
