"""What certificates are sought for. `referee/certificates.py` has their arrays; to all else they are attachments."""

import numpy as np

from ..states.cuts import Cut

MAX_PROVED_COPIES = 10**6
ALL_COPIES = MAX_PROVED_COPIES + 1  # stands for every number, in certificates and records
MOST_LEVELS = 100  # that the prover takes on, for one copy
MOST_LEVELS_FOR_COPIES = 36


def reported_up_to(copies: np.ndarray) -> np.ndarray:
    """Users get a count that is true as it stands, and a flag for all copies beside it."""
    return np.minimum(copies, MAX_PROVED_COPIES)


def has_room_for_squares(dims: tuple[int, int], copies: int) -> bool:
    """Whether that form is sought at this size. With a qubit on one side, every NPT state distils."""
    limit = MOST_LEVELS if copies == 1 else MOST_LEVELS_FOR_COPIES
    return copies <= 2 and min(dims) > 2 and dims[0] * dims[1] <= limit


def enclosing_cut(cut: Cut, moved: int) -> Cut:
    """For a pair, a cut between its two parties, which allows every protocol of the pair. Else the cut itself."""
    joining = tuple(party for bit, party in enumerate(cut.measured) if moved >> bit & 1)
    staying = tuple(party for party in cut.measured if party not in joining)
    return Cut(cut.a + joining, cut.b + staying)
