"""How precisely printed numbers are known.

A writer keeps either a fixed number of decimals or of significant digits, and may drop trailing zeros,
so 0.25 beside 0.097222 is good to five digits too. Each number gets the larger error of the two styles.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Numbers
from ..precision import ROUND_BITS
from .expressions import Digits, Entry

TYPED_DIGITS = 3


def _half_unit(power: float) -> float:
    return 0.5 * 10.0 ** min(power, 300)


def _may_be_typed(entry: Entry) -> bool:
    """Three decimals at most, or three digits of a binary fraction such as 0.0625."""
    binary = (4096 * entry.value.real).is_integer() and (4096 * entry.value.imag).is_integer()
    return all(
        number.whole or (number.significant <= TYPED_DIGITS and (number.last >= -TYPED_DIGITS or binary))
        for number in entry.digits
    )


def entry_errors(digits: np.ndarray) -> np.ndarray:
    """For an array that holds a tuple of Digits for each entry, all of them written by one program."""
    printed = [number for entry in digits.flat for number in entry if not number.whole]
    if not printed:
        return np.zeros(digits.shape)
    finest = min(number.last for number in printed)
    most = max(number.significant for number in printed)
    kept_places = {number.last for number in printed if number.padded and number.significant}

    def error(number: Digits) -> float:
        if number.significant and not number.whole and number.last in kept_places:  # there, zeros are not dropped
            return number.weight * _half_unit(number.last)
        relative = -math.inf
        if number.significant and most > 1:  # nobody prints one significant digit, so 0.3 beside 0.02 has two decimals
            relative = number.last + number.significant - most
        return number.weight * _half_unit(min(number.last, max(finest, relative)))

    return np.reshape([sum(map(error, entry)) for entry in digits.flat], digits.shape)


def _were_single(entries: Iterable[Entry]) -> bool:
    """Whether every number is a single-precision one as printed, and chance would rarely make it so."""
    log_chance = 0.0
    seen = set()
    for entry in entries:
        parts = [abs(part) for part in (entry.value.real, entry.value.imag) if part]
        nonzero = [number for number in entry.digits if number.significant]
        for part, number in zip(parts, nonzero, strict=False):
            if number.whole or part in seen or not 1e-30 < part < 1e30:
                continue
            seen.add(part)
            nearest = np.float32(part)
            reach = 1.01 * _half_unit(number.last) + 1e-15 * part
            if abs(float(nearest) - part) > reach:
                return False
            if not (float(nearest) * 2 ** (ROUND_BITS - math.frexp(nearest)[1])).is_integer():
                log_chance += min(0.0, math.log10(2 * reach / float(np.spacing(nearest))))
    return log_chance < -3


def place_entries(shape: tuple[int, ...], entries: Mapping[tuple[int, ...], Entry]) -> Numbers:
    """An array that is exactly zero elsewhere."""
    values = np.zeros(shape, complex)
    digits = np.empty(shape, object)
    digits.fill(())
    for place, entry in entries.items():
        values[place] = entry.value
        digits[place] = entry.digits
    if not values.imag.any():
        values = values.real
    error = math.hypot(*entry_errors(digits).flat)
    # Exact states repeat a few values; many different short ones are a rounded printout.
    typed = all(map(_may_be_typed, entries.values())) and len(np.unique(abs(values))) <= 2 * max(shape)
    return Numbers(values, error, typed or not error, digits, _were_single(entries.values()))


def shared_error(real: Numbers, imaginary: Numbers) -> float:
    """Of two parts together. A part with only short numbers, such as 0.0, is as good as the other's digits show."""
    if real.digits is None or imaginary.digits is None or not (real.short or imaginary.short):
        return math.hypot(*(part.error * part.values.any() for part in (real, imaginary)))
    return math.hypot(*entry_errors(np.concatenate([real.digits.ravel(), imaginary.digits.ravel()])))


def gather(rows: Sequence[Sequence[Entry]]) -> Numbers:
    entries = {(i, j): entry for i, row in enumerate(rows) for j, entry in enumerate(row)}
    return place_entries((len(rows), len(rows[0])), entries)  # type: ignore[arg-type]
