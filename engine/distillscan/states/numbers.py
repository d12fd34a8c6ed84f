"""Numbers as users write them in scan files and on the command line."""

import math
import numbers
import re
from fractions import Fraction
from typing import Any

from ..errors import InputError, brief

_DECIMAL = r"[-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,2})?"


def exact_number(name: str, value: Any) -> Fraction:
    """An integer, a float or text such as "4/21". A float counts as its shortest decimal."""
    if isinstance(value, str):
        parts = re.fullmatch(rf"\s*({_DECIMAL})\s*(?:/\s*({_DECIMAL})\s*)?", value.replace("−", "-"))
        if parts and Fraction(parts[2] or 1):
            return Fraction(parts[1]) / Fraction(parts[2] or 1)
    elif isinstance(value, numbers.Rational) and not isinstance(value, bool) and abs(int(value.numerator)) < 1e300:
        return Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational) and math.isfinite(value):
        return Fraction(repr(float(value)))
    raise InputError(f'{name} must be a finite number or a fraction such as "4/21", not {brief(value)}')


def whole_if_text(value: Any) -> Any:
    """2 for "2". Anything else comes back as it was, to be checked where it is used."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", value):
        return int(value)
    return value


def flag_if_text(value: Any) -> Any:
    """Likewise for "true" and "false"."""
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value
