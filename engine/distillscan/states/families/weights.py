"""The weights of a Bell-diagonal state as one list: typed, held in an array, or read from a file."""

import math
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, brief, unknown
from ...quantities import rounded_down
from ..arrays import Numbers
from ..dims import MAX_ORDER
from ..given import coarsened
from ..numbers import exact_number
from ..precision import TOLERATED_DEFECT, implied_uncertainty, is_narrow
from ..readers.decoding import decode
from ..readers.files import Address
from ..readers.formats import arrays_in, blaming
from ..state import notify

LARGEST_ROUNDED_GAP = 0.05  # between the sum and 1; nobody who means 1 rounds so coarsely as to miss it by more
DOUBLE_ROUNDING = 5 * float(np.finfo(float).eps)  # of numbers with all their digits; a family's own δ covers it


class Weights(NamedTuple):
    values: list[Fraction]  # p00, p01, …
    precision: float | None  # δ. The Bell projectors are orthonormal, so it is the Euclidean error of the list.

    @property
    def levels(self) -> int:
        return math.isqrt(len(self.values))


def _require_shape(shape: tuple[int, ...]) -> None:
    count = math.prod(shape)
    sides = [side for side in shape if side != 1]
    if count < 4 or math.isqrt(count) ** 2 != count:
        raise InputError(f"weights must be d² numbers (4 for qubits, 9 for qutrits, …), not {count:,}")
    if count > MAX_ORDER:
        raise InputError(f"there are {count:,} weights; the limit is {MAX_ORDER:,}")
    if len(sides) > 2 or sides[0] != sides[-1]:
        raise InputError(f"weights must be a flat list or a d × d table, not {' × '.join(map(str, shape))}")


def _require_usual_order(path: Path, count: int) -> None:
    """The readers drop a table's labels, so labels in another order would go unnoticed."""
    with open(path, "rb") as stream:
        head = stream.read(2**16)
    try:
        text = decode(head)
    except InputError:  # a binary format
        return
    labels = re.findall(r"\bp_?([0-9])_?([0-9])\b", text, re.IGNORECASE)
    if len(set(labels)) == len(labels) == count and labels != sorted(labels):
        typed = ", ".join(f"p{k}{shift}" for k, shift in labels[:4])
        raise InputError(f"its labels begin {typed}; put the weights in the order p00, p01, …")


def _from_file(path: Path) -> Numbers:
    address = Address.of(path)
    with blaming(address.path):
        if not address.path.exists():
            raise InputError("there is no such file of weights")
        if address.position:
            raise InputError("a file of weights holds one list, so there is no position to pick")
        arrays = [array for array in arrays_in(address.path) if not array.is_attribute]
        names = [array.name for array in arrays]
        if address.name is not None:
            if address.name not in names:
                raise unknown("array", address.name, filter(None, names))
            arrays = [array for array in arrays if array.name == address.name]
        elif len(arrays) > 1:
            arrays = [array for array in arrays if math.prod(array.shape) >= 4 or array.is_candidate]
        if not arrays:
            raise InputError("it holds no list of d² weights")
        if len(arrays) > 1:
            listing = ", ".join(array.name for array in arrays[:20])
            raise InputError(f"it holds several lists: {listing}; pick one, as in {path.name}:{arrays[0].name}")
        _require_shape(arrays[0].shape)
        _require_usual_order(address.path, math.prod(arrays[0].shape))
        return arrays[0].load()


def _exact_values(given: Any) -> list[Fraction]:
    try:
        entries = np.array(given, object)
    except ValueError:
        raise InputError("weights must be a flat list or a d × d table") from None
    if not entries.ndim:
        raise InputError(f"weights must be a list of numbers or a file's path, not {brief(given)}")
    if any(isinstance(entry, list | tuple | np.ndarray) for entry in entries.flat):
        raise InputError("weights must be a flat list or a d × d table, but its rows differ in length")
    _require_shape(entries.shape)
    values = []
    for place, entry in enumerate(entries.flat, start=1):
        if isinstance(entry, complex) and not entry.imag:
            entry = entry.real
        values.append(exact_number(f"weight {place}", entry))
        if values[-1] < -TOLERATED_DEFECT:
            raise InputError(f"weights must not be negative, but weight {place} is {float(values[-1]):.6g}")
    if not 1e-150 < sum(values) < 1e150:
        raise InputError(f"the weights sum to {float(min(sum(values), 10**300)):.3g}, which gives no state")
    return values


def _rounding_error(numbers: Numbers, values: list[Fraction]) -> float:
    """By the rules for a matrix: the weights are the state's diagonal in the Bell basis."""
    total = float(sum(values))
    diagonal = np.diag(numbers.values.real.ravel())
    error = implied_uncertainty(numbers._replace(values=diagonal), diagonal / total, total, 0.0).delta
    return float(coarsened(error)) if error > DOUBLE_ROUNDING else 0.0  # it enters the hash of a scan


def _read(given: Any, folder: Path) -> tuple[list[Fraction], float]:
    """The numbers as they stand, and their rounding error relative to their sum."""
    if isinstance(given, str | os.PathLike):
        path = folder / os.path.expanduser(given)
        if not isinstance(given, str) or "," not in given or os.path.exists(Address.of(path).path):
            numbers = _from_file(path)
            with blaming(path):
                values = _exact_values(numbers.values)
            return values, _rounding_error(numbers, values)
        given = given.strip().removeprefix("[").removesuffix("]").split(",")
    values = _exact_values(given)
    if isinstance(given, np.ndarray) and is_narrow(given):
        return values, _rounding_error(Numbers(np.asarray(given)), values)
    if TOLERATED_DEFECT < abs(float(sum(values)) - 1) <= LARGEST_ROUNDED_GAP:  # the sum may betray rounding
        return values, _rounding_error(Numbers(np.array(values, float)), values)
    return values, 0.0  # typed exactly, like any other parameter


def read_weights(given: Any, stated: float | None = None, folder: Path = Path()) -> Weights:
    """A `stated` precision replaces what the digits imply.

    A sum other than 1 has two readings: white noise makes up the difference, as for p00, p01, …, or the numbers are
    counts. The second is taken only if the first gives no state.
    """
    values, error = _read(given, folder)
    total = sum(values, Fraction())
    gap = float(abs(total - 1))
    precision = error if stated is None else stated
    is_rounded = gap <= min(math.sqrt(len(values)) * max(error, precision) * float(total), LARGEST_ROUNDED_GAP)
    noise_fits = bool(min(values) >= (total - 1) / len(values))
    if gap > TOLERATED_DEFECT and noise_fits and not is_rounded:
        raise InputError(
            f"the weights sum to {float(total):.13g}, not 1. If white noise makes up the difference, give them singly, "
            "as p00, p01, …; if they are relative weights, divide them by their sum"
        )
    if is_rounded and stated is None:
        precision *= max(1.0, float(total))
    if not noise_fits and gap > DOUBLE_ROUNDING:
        if is_rounded:
            precision += math.hypot(*map(float, values)) * gap / float(total)  # how far the division moves them
        if gap > TOLERATED_DEFECT:
            notify(f"the weights sum to {float(total):.13g}: normalised to 1")
        values = [value / total for value in values]
    if stated is None and precision > 1e-9:
        reach = rounded_down(precision, 2)
        notify(f"the weights are known to within {reach}, from their digits; proofs hold for all that close")
    return Weights(values, precision or stated)
