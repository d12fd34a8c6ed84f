"""How firmly a report on many states, or on lines of them, asserts what was found."""

from .claims import Basis, EdgeClaims, Tally
from .phrases import UNKNOWN_ERROR, WITHIN_PRECISION

WITHIN_REPAIR = "That survives an error as large as the repair, which is the least that the error can be"


def asserted(facts: str, claims: Tally | EdgeClaims) -> list[str]:
    """The sentences that state these facts. "Proved" needs both the referee's check and a known error."""
    if claims.error_is_unknown:
        facts = f"after the repair by the nearest state, {facts}"
    if claims.basis == Basis.STORED:
        sentences = [f"The file holds proofs that {facts}", "`verify` checks the proofs"]
    elif claims.basis == Basis.NOT_KEPT:
        sentences = [f"The scan found that {facts}", "It kept no proofs, so the file proves only what is PPT"]
    elif claims.error_is_unknown:
        sentences = [facts[0].upper() + facts[1:]]
    else:
        sentences = [f"Proved: {facts}"]

    if claims.error_is_unknown:
        sentences[1:1] = [WITHIN_REPAIR, UNKNOWN_ERROR]
    elif claims.coarse:
        sentences.insert(1, WITHIN_PRECISION)
    return sentences
