"""Data of variable size, such as a certificate. A record refers to it by a key, so several can share one."""

import hashlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

Attachment = dict[str, np.ndarray]  # named real arrays, of one to three axes
NO_KEY = 0
SHARED_PREFIX = "shared_"  # begins the names of arrays that the attachments of many points may have in common


def key_of(attachment: Attachment) -> int:
    """A checksum: equal attachments get the same key in every process, and a changed one is noticed."""
    digest = hashlib.sha256()
    for name in sorted(attachment):
        array = np.ascontiguousarray(attachment[name], "<f8")
        digest.update(f"{name}{array.shape}".encode() + array.tobytes())
    leading = int.from_bytes(digest.digest()[:8])
    return (leading >> 1) | 1  # it fits a signed integer, and is never NO_KEY


class Findings(NamedTuple):
    """What a piece of work returns."""

    records: np.ndarray
    attachments: Mapping[int, Attachment]  # those that are new
    picked: np.ndarray | None = None  # which of its points the records are for, if not all
