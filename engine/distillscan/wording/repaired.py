"""The words on a matrix that was replaced by the nearest state, where nobody stated its error.

The distance of that repair is only the least that the error can be, so nothing is proved of the true state.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..quantities import rounded_down
from .claims import Statement
from .phrases import Spelling, copies_in_words, copies_or_fewer, paragraph


class Finding(NamedTuple):
    """What holds for the repaired matrix itself."""

    statement: Statement
    copies: int
    radius: float  # the largest error that it survives


def in_words(finding: Finding) -> str:
    if finding.statement == Statement.DISTILLABLE:
        fact = f"{copies_in_words(finding.copies)} can be distilled"
    elif finding.statement == Statement.UNDISTILLABLE:
        fact = f"{copies_or_fewer(finding.copies)} cannot be distilled"
    else:
        fact = "the partial transpose is positive"
    return f"the repaired matrix, {fact}, and that survives an error of up to {rounded_down(finding.radius, 2)}"


def of_repaired(findings: Sequence[Finding], is_near_ppt: bool, delta: float, spelling: Spelling) -> str:
    """For one cut of one state."""
    sentences = [f"For {in_words(finding)}" for finding in findings]
    if not findings and is_near_ppt:
        sentences = ["The repaired matrix is near a PPT matrix, but is not shown to be one"]
    elif not findings:
        sentences = ["For the repaired matrix, nothing was found either way"]
    sentences.append(
        f"The input's error is unknown: the repair shows only that it is about {rounded_down(delta, 2)} or more. "
        "So nothing is proved of the true state"
    )
    return paragraph(sentences, spelling.state_precision)
