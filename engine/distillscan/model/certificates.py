"""What certificates are sought for. `referee/certificates.py` has their arrays; to all else they are attachments."""

from ..states.cuts import Cut

MOST_LEVELS = 100  # that the prover takes on, for one copy
MOST_LEVELS_FOR_COPIES = 36


def enclosing_cut(cut: Cut, moved: int) -> Cut:
    """For a pair, a cut between its two parties, which allows every protocol of the pair. Else the cut itself."""
    joining = tuple(party for bit, party in enumerate(cut.measured) if moved >> bit & 1)
    staying = tuple(party for party in cut.measured if party not in joining)
    return Cut(cut.a + joining, cut.b + staying)
