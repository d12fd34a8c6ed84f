"""Recognising the states of a scan that was begun in format 1 or 2.

Its description holds checksums of normalised matrices and of their δ, whose last bits depend on the CPU.
"""

from typing import NamedTuple

import numpy as np

from ..batches import PIECE_BYTES
from ..state import rounding
from .source import COMPUTED, INPUT, Source, from_pairs

ROUNDINGS = 2  # each of the two computations has its own


class Comparison(NamedTuple):
    same_matrices: bool
    other_precision: tuple[float, float] | None = None  # the first δ that differs: as stored, and as wanted

    @property
    def same_states(self) -> bool:
        return self.same_matrices and self.other_precision is None


def _piece(source: Source, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    if "matrix" in source.arrays:
        return from_pairs(source.arrays["matrix"])[None], np.array([source.description["precision"]])
    return from_pairs(source.arrays["matrices"][rows]), source.arrays["precisions"][rows]


def _shapes(source: Source) -> dict[str, tuple[int, ...]]:
    return {name: source.arrays[name].shape for name in COMPUTED if name in source.arrays}


def compare(stored: Source, wanted: Source) -> Comparison:
    """To within rounding. Nothing is the same if `stored` has a record of its input, which then decides alone."""
    if INPUT in stored.description or not stored.is_listed or not wanted.is_listed:
        return Comparison(False)
    if all(stored.description.get(key) == wanted.description.get(key) for key in COMPUTED):
        return Comparison(True)
    if _shapes(stored) != _shapes(wanted):
        return Comparison(False)
    count = len(wanted.arrays["precisions"]) if "precisions" in wanted.arrays else 1
    step = max(1, PIECE_BYTES // (16 * wanted.order**2))
    other_precision = None
    for first in range(0, count, step):
        old_matrices, old_deltas = _piece(stored, slice(first, first + step))
        matrices, deltas = _piece(wanted, slice(first, first + step))
        allowed = ROUNDINGS * rounding(matrices)
        if not (np.linalg.norm(old_matrices - matrices, axis=(1, 2)) <= allowed).all():
            return Comparison(False)
        agree = abs(old_deltas - deltas) <= allowed * (1 + deltas)
        if other_precision is None and not agree.all():
            other_precision = float(old_deltas[agree.argmin()]), float(deltas[agree.argmin()])
    return Comparison(True, other_precision)
