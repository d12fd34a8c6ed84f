"""One matrix entry, in any language's spelling: 1.5e-2-3i, (0.1,0.2), 1.5*^-2*I, -I/(2 Sqrt[2]).

A small recursive-descent parser with bounded depth and length; nothing is ever executed.
"""

import cmath
import math
import re
from collections.abc import Callable
from typing import NamedTuple

MAX_LENGTH = 500
MAX_DEPTH = 30

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`+[0-9.]*)?(?:(?:[eEdDf]|\*\^)[-+]?[0-9]{1,4})?"
_TOKEN = re.compile(rf"\s*(?:({_NUMBER})|(?:(?:np|numpy|math|cmath)\.)?([A-Za-z][A-Za-z0-9]*|π)|(\*\*|//|\S))")
_PLAIN = re.compile(rf"\(?([-+]?)({_NUMBER})(?:([-+])({_NUMBER})[ij])?\)?")
_CONSTANTS = dict.fromkeys(["i", "j", "im"], 1j) | {"pi": math.pi, "π": math.pi, "nan": math.nan}
_CONSTANTS |= {"inf": math.inf, "infinity": math.inf}
_FUNCTIONS: dict[str, tuple[Callable, Callable]] = {  # with derivatives
    "sqrt": (cmath.sqrt, lambda z: 0.5 / cmath.sqrt(z) if z else 0),
    "exp": (cmath.exp, cmath.exp),
    "cos": (cmath.cos, cmath.sin),
    "sin": (cmath.sin, cmath.cos),
    "float64": (complex, lambda _: 1),
    "complex128": (complex, lambda _: 1),
}
_CLOSERS = {"(": ")", "[": "]"}


class Digits(NamedTuple):
    """A printed number within an entry."""

    weight: float  # how much the entry moves when the number does
    last: int  # the power of ten of its last digit
    significant: int
    whole: bool  # printed without a point or an exponent
    padded: bool  # its last decimal is a zero


class Entry(NamedTuple):
    value: complex
    digits: tuple[Digits, ...] = ()

    def scaled(self, factor: complex) -> tuple[Digits, ...]:
        """Its digits as an operand. Whole numbers in a formula, as in 1/3, are exact."""
        return tuple(number._replace(weight=number.weight * abs(factor)) for number in self.digits if not number.whole)


def _literal(text: str) -> Entry:
    text = re.sub(r"`+[0-9.]*", "", text).lower()  # without Mathematica's marks of precision
    text = text.replace("d", "e").replace("f", "e").replace("*^", "e")
    mantissa, _, exponent = text.partition("e")
    whole, point, decimals = mantissa.partition(".")
    digits = Digits(
        weight=1.0,
        last=int(exponent or 0) - len(decimals),
        significant=len((whole + decimals).lstrip("0")),
        whole=not (point or exponent),
        padded=len(decimals) > 1 and decimals[-1] == "0",
    )
    return Entry(float(f"{mantissa}e{exponent or 0}"), (digits,))


def _sign(symbol: str) -> int:
    return -1 if symbol == "-" else 1


def _product(a: Entry, b: Entry) -> Entry:
    return Entry(a.value * b.value, a.scaled(b.value) + b.scaled(a.value))


def _power(base: Entry, exponent: Entry) -> Entry:
    value = complex(base.value) ** exponent.value
    return Entry(value, base.scaled(exponent.value * value / base.value if base.value else 0))


class _Token(NamedTuple):
    """Two of the three are empty."""

    number: str
    name: str
    symbol: str


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [_Token(*groups) for groups in reversed(_TOKEN.findall(text))]  # the next one is last
        self._depth = 0

    def _take(self, *symbols: str) -> str:
        if self._tokens and self._tokens[-1].symbol in symbols:
            return self._tokens.pop().symbol
        return ""

    def whole(self) -> Entry:
        entry = self._sum()
        if self._tokens:
            raise ValueError
        return entry

    def _sum(self) -> Entry:
        total = self._term()
        while sign := self._take("+", "-"):
            term = self._term()
            total = Entry(total.value + (term.value if sign == "+" else -term.value), total.digits + term.digits)
        return total

    def _term(self) -> Entry:
        total = self._factor()
        while self._tokens:
            if self._take("/", "//"):
                total = _product(total, _power(self._factor(), Entry(-1)))
            elif self._take("*") or self._tokens[-1].name or self._tokens[-1].symbol == "√":  # 2i, 2 Sqrt[2]
                total = _product(total, self._factor())
            else:
                break
        return total

    def _factor(self) -> Entry:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError
        prefix = self._take("+", "-", "√")
        if prefix == "√":
            entry = _power(self._factor(), Entry(0.5))
        elif prefix:
            entry = self._factor()
            entry = entry._replace(value=entry.value * _sign(prefix))
        else:
            entry = self._atom()
            if self._take("^", "**"):
                entry = _power(entry, self._factor())
        self._depth -= 1
        return entry

    def _enclosed(self, opener: str) -> Entry:
        """What follows an opening bracket: a value, or a real and an imaginary part."""
        entry = self._sum()
        if self._take(",", ";"):
            imaginary = self._sum()
            entry = Entry(entry.value + 1j * imaginary.value, entry.digits + imaginary.digits)
        if not self._take(_CLOSERS[opener]):
            raise ValueError
        return entry

    def _atom(self) -> Entry:
        number, name, symbol = self._tokens.pop()
        if number:
            return _literal(number)
        if symbol == "(":
            return self._enclosed(symbol)
        if name == "E":
            return Entry(math.e)
        if name.lower() in _CONSTANTS:
            return Entry(_CONSTANTS[name.lower()])
        function, derivative = _FUNCTIONS["complex128" if name.lower() == "complex" else name.lower()]
        argument = self._enclosed(self._take("(", "["))
        return Entry(function(argument.value), argument.scaled(derivative(argument.value)))


def parse_entry(text: str) -> Entry | None:
    """None if the text is not a number."""
    if len(text) > MAX_LENGTH:
        return None
    plain = _PLAIN.fullmatch(text)
    if plain and (text[0] == "(") == (text[-1] == ")"):  # the usual case, quickly
        real_sign, real_text, imaginary_sign, imaginary_text = plain.groups("")
        real = _literal(real_text)
        imaginary = _literal(imaginary_text) if imaginary_text else Entry(0.0)
        value = complex(real.value.real * _sign(real_sign), imaginary.value.real * _sign(imaginary_sign))
        return Entry(value, real.digits + imaginary.digits)
    try:
        return _Parser(text).whole()
    except (ValueError, LookupError, ArithmeticError):
        return None
