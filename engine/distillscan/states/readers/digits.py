"""How precisely printed numbers are known.

A writer keeps either a fixed number of decimals or of significant digits, and may drop trailing zeros,
so 0.25 beside 0.097222 is good to five digits too. Each number gets the larger error of the two styles.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .expressions import Digits, Entry
from .found import Numbers

TYPED_DIGITS = 3


def _half_unit(power: float) -> float:
    return 0.5 * 10.0 ** min(power, 300)


def _may_be_typed(entry: Entry) -> bool:
    """Three decimals at most, or three digits of a binary fraction such as 0.0625."""
    binary = (4096 * entry.value.real).is_integer() and (4096 * entry.value.imag).is_integer()
    return all(
        one.whole or (one.significant <= TYPED_DIGITS and (one.last >= -TYPED_DIGITS or binary)) for one in entry.digits
    )


def place_entries(shape: tuple[int, ...], entries: Mapping[tuple[int, ...], Entry]) -> Numbers:
    """An array that is exactly zero elsewhere."""
    values = np.zeros(shape, complex)
    for place, entry in entries.items():
        values[place] = entry.value
    values = values if values.imag.any() else values.real
    printed = [one for entry in entries.values() for one in entry.digits if not one.whole]
    if not printed:
        return Numbers(values)
    finest, most = min(one.last for one in printed), max(one.significant for one in printed)
    keeps_zeros = any(one.padded for one in printed)

    def error(one: Digits) -> float:
        if keeps_zeros and one.significant and not one.whole:
            return one.weight * _half_unit(one.last)
        relative = one.last + one.significant - most if one.significant else -math.inf
        return one.weight * _half_unit(min(one.last, max(finest, relative)))

    errors = [sum(map(error, entry.digits)) for entry in entries.values()]
    # Exact states repeat a few values; many different short ones are a rounded printout.
    typed = all(map(_may_be_typed, entries.values())) and len(np.unique(abs(values))) <= 2 * max(shape)
    return Numbers(values, math.hypot(*errors), typed)


def gather(rows: Sequence[Sequence[Entry]]) -> Numbers:
    entries = {(i, j): entry for i, row in enumerate(rows) for j, entry in enumerate(row)}
    return place_entries((len(rows), len(rows[0])), entries)  # type: ignore[arg-type]
