"""Data of variable size, such as a certificate. A record refers to it by a key, so several can share one."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

Attachment = dict[str, np.ndarray]  # named real arrays, of one to three axes
NO_KEY = 0
SHARED_PREFIX = "shared_"  # begins the names of arrays that the attachments of many points may have in common
LINKS = "links"  # the array that lists further attachments, which must be kept with this one


def key_of(attachment: Attachment) -> int:
    """A checksum: equal attachments get the same key in every process, and a changed one is noticed."""
    digest = hashlib.sha256()
    for name in sorted(attachment):
        array = np.ascontiguousarray(attachment[name], "<f8")
        digest.update(f"{name}{array.shape}".encode() + array.tobytes())
    leading = int.from_bytes(digest.digest()[:8])
    return (leading >> 1) | 1  # it fits a signed integer, and is never NO_KEY


def links_to(keys: list[int]) -> np.ndarray:
    """A key does not fit into a double, so it is kept as its upper and its lower 32 bits."""
    return np.array([divmod(key, 2**32) for key in keys], float)


def links_of(attachment: Attachment) -> list[int]:
    halves = np.nan_to_num(attachment.get(LINKS, np.empty(0))).reshape(-1, 2)
    return [int(upper) * 2**32 + int(lower) for upper, lower in halves.tolist()]


class Findings(NamedTuple):
    """What a piece of work returns."""

    records: np.ndarray
    attachments: Mapping[int, Attachment]  # those that are new
    picked: np.ndarray | None = None  # which of its points the records are for, if not all
