"""On an affine line, the proofs at single values grow into proofs for whole intervals."""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ...model.attachments import NO_KEY, Attachment
from ...model.records import by_copies
from ...model.regions import RegionProofs
from ...states.sources.affine_fit import line_family, line_faults
from ...states.sources.lines import StoredLine
from ..regions.intervals import prove_intervals
from .line import Line

MOST_LEVELS = 256  # beyond them, comparing the matrices would cost more than the search

Witnesses = list[tuple[int, np.ndarray]]  # the copies and the factors of each


def _at_thresholds(record: np.ndarray) -> Witnesses:
    n_copies = enumerate(by_copies(record), start=1)
    return [(copies, n_copy["factors"][0]) for copies, n_copy in n_copies if np.isfinite(n_copy["threshold"][0])]


def _corners(record: np.ndarray, attachments: Mapping[int, Attachment]) -> list[tuple[float, Attachment]]:
    edges = [(n_copy["undistillable_at"], n_copy["certificate"]) for n_copy in by_copies(record)]
    edges.append((record["undistillable_for_all_at"], record["all_copies_certificate"]))
    return [(float(value[0]), attachments[int(key[0])]) for value, key in edges if key[0] != NO_KEY]


def reported_values(record: np.ndarray) -> np.ndarray:
    """Those of one line that have a proof, in rising order."""
    reported = [record["ppt_at"][0], record["undistillable_for_all_at"][0]]
    for n_copy in by_copies(record):
        reported += [n_copy["threshold"][0], n_copy["undistillable_at"][0]]
    return np.unique([value for value in reported if np.isfinite(value)])


def intervals_of(
    line: Line, record: np.ndarray, witnesses: Witnesses, attachments: Mapping[int, Attachment]
) -> RegionProofs | None:
    """From the record's proofs, which are among the attachments, and from further witnesses.

    None if the line is not affine, or if the attempt fails: the single values stand without it.
    """
    order = line.target.dims[0] * line.target.dims[1]
    if line.target.settings.is_local or order > MOST_LEVELS:
        return None
    witnesses = [*_at_thresholds(record), *witnesses]
    try:
        if record["intervals"][0] == NO_KEY:
            family = line_family(line.states, line.span, order, np.append(line.survey, reported_values(record)))
        else:
            earlier = RegionProofs.from_attachments(int(record["intervals"][0]), attachments, (line.span,))
            family = earlier.family
            witnesses += [(n, factors) for n, vectors in earlier.vectors.items() if n > 0 for factors in vectors]
        distinct = {(copies, factors.tobytes()): (copies, factors) for copies, factors in witnesses}
        corners = _corners(record, attachments)
        proofs = prove_intervals(family, line.target, list(distinct.values()), corners, line.threads)
    except (InputError, ValueError, ArithmeticError, MemoryError):
        return None
    return proofs


def enter_intervals(
    line: Line, record: np.ndarray, witnesses: Witnesses, attachments: Mapping[int, Attachment]
) -> dict[int, Attachment]:
    """Returns what the record then refers to. Earlier intervals stay if no new ones are proved."""
    proofs = intervals_of(line, record, witnesses, attachments)
    if proofs is None:
        return {}
    record["intervals"], kept = proofs.attachments()
    return kept


def drop_intervals_unless_through(
    line: Line, record: np.ndarray, stored: StoredLine, attachments: Mapping[int, Attachment]
) -> None:
    """A function that gives other numbers from call to call is not the family that was fitted to it."""
    key = int(record["intervals"][0])
    if key != NO_KEY and line_faults(stored, RegionProofs.from_attachments(key, attachments, (line.span,)).family):
        record["intervals"] = NO_KEY
