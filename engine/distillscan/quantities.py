"""Sizes, durations and bounds, as people write them."""

import contextlib
import decimal
import math
import re
from typing import Any

from .errors import InputError, brief

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_POWERS = {None: 0, "k": 1, "m": 2, "g": 3, "t": 4}


def format_bytes(count: float) -> str:
    for unit in ["B", "kB", "MB", "GB", "TB"]:
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def parse_bytes(name: str, given: object) -> int:
    """From a number of bytes, or text such as 500MB, 8G or 2GiB."""
    parts = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([kmgt])(i?))?b?", str(given).strip().lower())
    count = 0.0
    if parts:
        number, prefix, binary = parts.groups()
        base = 1024 if binary else 1000
        count = float(number) * base ** _POWERS[prefix]
    if count < 1e6:
        raise InputError(f"{name} must be a size of at least 1MB, such as 500MB or 8GB, not {brief(given)}")
    return int(count)


def parse_duration(name: str, given: Any) -> float:
    """Seconds, from a number of them or from text such as 90s, 45m, 1h30m or 08:00:00."""
    text = str(given).strip().lower().replace("min", "m")
    seconds = math.nan
    with contextlib.suppress(ValueError):
        seconds = float(text)
    clock = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text)
    if re.fullmatch(r"(\d*\.?\d+\s*[dhms]\s*)+", text):
        seconds = sum(float(size) * _SECONDS[unit] for size, unit in re.findall(r"([\d.]+)\s*([dhms])", text))
    elif clock:
        seconds = sum(int(size or 0) * unit for size, unit in zip(clock.groups(), _SECONDS.values(), strict=True))
    if not 0 < seconds < math.inf:
        raise InputError(f"{name} must be a duration such as 90s, 45m, 1h30m or 08:00:00, not {brief(given)}")
    return seconds


def format_seconds(seconds: float) -> str:
    for size, unit in [(86400, "days"), (3600, "h"), (60, "min")]:
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s"


def _rounded(value: float, digits: int, direction: str) -> str:
    """Read back as a double, the text lies on that side of the value."""
    rounded = decimal.Context(digits, direction).create_decimal(repr(float(value)))
    return f"{float(rounded):.{digits}g}"


def rounded_down(value: float, digits: int) -> str:
    return _rounded(value, digits, decimal.ROUND_FLOOR)


def rounded_up(value: float, digits: int) -> str:
    return _rounded(value, digits, decimal.ROUND_CEILING)


def rounded_short_of(value: float, limit: float, digits: int) -> str:
    """With more digits if the value would look like a limit that it falls short of by more than rounding."""
    while digits < 12 and float(f"{value:.{digits}g}") >= limit:
        digits += 1
    return f"{value:.{digits}g}"
