"""What can be wrong with an `undistillable` verdict: its certificate is missing, too weak or changed."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..model.attachments import Attachment, key_of
from ..model.settings import Target
from ..store.results import ResultFile
from .certificate import radii_for
from .certificates import by_kind
from .verification import Fault


def _certified_copies(
    target: Target, matrices: np.ndarray, deltas: np.ndarray, certificates: list[Attachment], exact: bool
) -> np.ndarray:
    """How many copies each certificate proves for every matrix within δ. A malformed one proves none."""
    copies = np.zeros(len(certificates), int)
    try:
        with np.errstate(all="ignore"):
            for members, batch in by_kind(certificates):
                radii = radii_for(target, matrices[members], batch, exact)
                copies[members] = np.where(radii > deltas[members], batch.copies, 0)
    except (LookupError, ValueError, TypeError, OverflowError):
        if len(certificates) == 1:
            return np.zeros(1, int)
        middle = len(certificates) // 2  # halving finds the malformed ones, and leaves the rest in batches
        first = _certified_copies(target, matrices[:middle], deltas[:middle], certificates[:middle], exact)
        second = _certified_copies(target, matrices[middle:], deltas[middle:], certificates[middle:], exact)
        return np.concatenate([first, second])
    return copies


def _readable_certificates(results: ResultFile, keys: set[int]) -> dict[int, Attachment]:
    readable = {}
    for key in keys:
        with contextlib.suppress(KeyError, ValueError):
            readable[key] = results.attachments[key]
    return readable


def certificate_faults(
    results: ResultFile, target: Target, matrices: np.ndarray, deltas: np.ndarray, stored: list[np.ndarray], exact: bool
) -> Iterator[Fault]:
    """`stored` are the datasets in PROOF_DATASETS."""
    up_to, keys, weak_keys = stored
    readable = _readable_certificates(results, {*keys.tolist(), *weak_keys.tolist()})
    changed_keys = [key for key, certificate in readable.items() if key_of(certificate) != key]

    claimed = up_to > 0
    missing = claimed & ~np.isin(keys, list(readable))
    if results.scan.keep == "none":
        yield missing, 'the scan kept no certificate (keep = "none")'
    else:
        yield missing, "its certificate is missing"

    points = np.flatnonzero(claimed & ~missing)
    certificates = [readable[key] for key in keys[points]]
    holds = up_to <= 0
    holds[points] = _certified_copies(target, matrices[points], deltas[points], certificates, exact) >= up_to[points]
    yield ~holds, "its certificate does not hold for every matrix within its precision"

    changed = np.isin(keys, changed_keys) | np.isin(weak_keys, changed_keys)
    yield changed, "its certificate was changed after the scan"
