"""Reading what format 1 wrote as raw bytes. It is frozen here, whatever becomes of today's records."""

import h5py
import numpy as np

from ..model.questions.bound import BOUND
from ..model.records import adopted
from ..model.settings import Target


def _record_type(target: Target) -> np.dtype:
    fields: list[tuple] = [("min_pt_eigenvalue", "<f8"), ("negativity", "<f8")]
    for n in range(1, target.settings.copies + 1):
        a, b = (d**n for d in target.dims)
        numbers = [("verdict", "<i8"), ("margin", "<f8"), ("starts", "<i8"), ("hits", "<i8")]
        angles = [("angles_a", "<f8", (2, 2, a - 2)), ("angles_b", "<f8", (2, 2, b - 2))]
        fields.append((f"n{n}", [*numbers, *angles, ("factors", "<c16", (a + b, 2))]))
    if BOUND in target.settings.questions:
        fields += [("b_plain", "<f8"), ("b_opt", "<f8")]
        fields += [(f"bound_{side}", "<f8", (d, d)) for side, d in zip("ab", target.dims, strict=True)]
    return np.dtype(fields)


def records_from(target: Target, raw: bytes) -> np.ndarray:
    return adopted(target.dtype, np.frombuffer(raw, _record_type(target)))


def units_in(part: h5py.File) -> list[tuple]:
    """Each unit's stage, number, cut and seconds, and the (offset, size, checksum) of its rows and records."""
    origin = part["payload"].id.get_offset() or 0
    entries = part["index"][()].tolist()
    return [
        (stage, unit, cut, seconds, (origin + offset, size, crc))
        for (stage, unit, cut, _, offset, size, crc), seconds in zip(entries, part["seconds"][()].tolist(), strict=True)
    ]


def unit_from(target: Target, raw: bytes) -> tuple[np.ndarray, np.ndarray]:
    count = len(raw) // (8 + _record_type(target).itemsize)
    return np.frombuffer(raw, "<i8", count), records_from(target, raw[8 * count :])
