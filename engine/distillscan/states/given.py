"""What a user gave as states. It identifies a scan, since what is computed from it differs between CPUs."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Numbers
from .readings import marks_of

KEPT_BITS = 24
PIECE_NUMBERS = 2**17  # hashed at a time


def coarsened(errors: np.ndarray | float) -> np.ndarray:
    """A little above each error, with none of the last bits in which CPUs disagree."""
    mantissas, exponents = np.frexp(errors)
    nearest = np.ldexp(np.round(mantissas * 2**KEPT_BITS), exponents - KEPT_BITS)
    return nearest * (1 + 2.0 ** (1 - KEPT_BITS))


class Given(NamedTuple):
    """The numbers of one or more states before anything is computed from them."""

    values: np.ndarray  # with the states along the first axis
    errors: np.ndarray  # what each state's printed digits leave open
    kind: dict[str, Any]  # whatever else the input says, as JSON
    precision: float | None = None  # as stated
    nearest: bool = False

    @classmethod
    def stack(
        cls, numbers: Numbers, errors: np.ndarray, precision: float | None, nearest: bool, read_as: str | None = None
    ) -> "Given":
        dtype = numbers.values.dtype
        bits = np.finfo(dtype).bits if dtype.kind in "fc" else 0
        kind = {"bits": bits, "short": bool(numbers.short), "single": bool(numbers.single)}
        return cls(numbers.values, errors, kind | marks_of(numbers, read_as), precision, nearest)

    @classmethod
    def single(cls, numbers: Numbers, precision: float | None, nearest: bool, read_as: str | None = None) -> "Given":
        layer = numbers._replace(values=np.squeeze(numbers.values)[None])
        return cls.stack(layer, np.array([numbers.error]), precision, nearest, read_as)

    @classmethod
    def named(cls, name: str, parameters: dict[str, Any], precision: float | None = None) -> "Given":
        """One state that a formula gives."""
        return cls(np.zeros((1, 0)), np.zeros(1), {"name": name, "parameters": parameters}, precision)

    def select(self, rows: np.ndarray | slice) -> "Given":
        return self._replace(values=self.values[rows], errors=self.errors[rows])


def describe_input(parts: Sequence[Given]) -> dict[str, Any]:
    """As JSON. The parts were read with the same options, but white noise has none."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(json.dumps([part.values.shape, part.kind], sort_keys=True).encode())
        step = max(1, PIECE_NUMBERS // max(1, part.values[0].size))
        for first in range(0, len(part.values), step):
            piece = part.values[first : first + step].astype(complex) + 0j  # the sum turns −0 into 0
            digest.update(piece.astype("<c16").tobytes())
        digest.update(coarsened(part.errors.astype(float)).astype("<f8").tobytes())
    return {
        "numbers": digest.hexdigest()[:32],
        "precision": next((part.precision for part in parts if part.precision is not None), None),
        "nearest": any(part.nearest for part in parts),
    }
