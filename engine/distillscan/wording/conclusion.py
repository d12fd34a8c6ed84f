"""The closing words on states: what is proved, what is not, and what to try next."""

from collections.abc import Callable, Sequence

from ..model.certificates import ALL_COPIES
from ..model.scope import MERE_ROUNDING, Scope
from ..model.settings import Target
from ..quantities import rounded_down, rounded_up
from .claims import Basis, CostEstimate, EdgeClaims, Finding, Lapse, Statement, StateSummary, Summary
from .obstacles import advice_from, certificate_could_help
from .phrases import (
    UNKNOWN_ERROR,
    WITHIN_PRECISION,
    Spelling,
    copies_in_words,
    copies_or_fewer,
    copies_span,
    counted,
    joined,
    numeral,
    paragraph,
)

LAPSES = {
    Lapse.UNPHYSICAL: "this matrix is unphysical",
    Lapse.PENDING: "this matrix is pending",
    Lapse.REFUSED: "the file gives this matrix a verdict that does not pass the check (`verify` says why)",
}
WITHIN_REPAIR = "That survives an error as large as the repair, which is the least that the error can be"


def _advice_on_open(states: list[StateSummary], targets: list[Target], spelling: Spelling, further: str) -> str:
    """For states that each have an open copy number. `further` is what more effort could prove."""
    if all(state.too_coarse for state in states):
        return spelling.finer_precision
    more = f"more {spelling.starts}"
    if not all(state.distillable_from for state in states):
        more += f" or {spelling.copies}"
    fewest = min(state.open_copies[0] for state in states)
    if any(certificate_could_help(target, fewest) for target in targets):
        return f"try {spelling.prove}, or {more}"
    if further:
        return f"try {further}, or {more}"
    return f"try {more}"


def _of_ppt(state: StateSummary, target: Target, spelling: Spelling) -> str:
    subject = "a cut between the two" if target.cut.measured else "the state"
    statement = f"{subject} is PPT, so no number of copies can be distilled"
    delta = f"δ = {rounded_up(state.precision, 3)}"
    if state.ppt_scope == Scope.EVERY_MATRIX:
        separability = "Not proved: that it is separable; that needs a separability test"
        return paragraph([f"Proved: {statement}", *_reach(state), separability])
    if state.ppt_scope == Scope.UP_TO_ROUNDING:
        on_edge = "Not proved: that it is PPT exactly, since it lies on the edge; or that it is separable"
        return paragraph([f"Up to rounding, {statement}", on_edge])
    if state.ppt_scope == Scope.AS_GIVEN:
        sentences = [
            f"For the matrix exactly as given, {statement}",
            f"Not proved: that this holds within the input's precision, {delta}, which reaches NPT matrices",
        ]
    else:
        sentences = [
            f"Within the input's precision {subject} is PPT: a PPT matrix lies within {delta} of the normalised "
            "matrix, but so do NPT ones",
            "Not proved: that it is PPT exactly, or that it cannot be distilled",
        ]
    return paragraph(sentences, spelling.finer_precision if state.precision >= MERE_ROUNDING else "")


def _reach(state: StateSummary) -> list[str]:
    """The matrices that a proof covers, where that is more than the given one with its rounding."""
    if state.precision < MERE_ROUNDING or not state.claims:
        return []
    return [f"That holds for every matrix within δ = {rounded_down(state.precision, 2)}"]


def _of_never_distillable(state: StateSummary) -> str:
    if state.is_npt:
        fact = "Proved: this state is NPT, and no number of copies can be distilled"
        return paragraph([fact, *_reach(state), "Nothing is left open"])
    fact = "Proved: no number of copies can be distilled"
    return paragraph([fact, *_reach(state), "Not proved: that the state is NPT"])


def of_state(state: StateSummary, target: Target, spelling: Spelling, estimates: Sequence[CostEstimate] = ()) -> str:
    if state.lapse and not state.claims:
        return f"Nothing is proved: {LAPSES[Lapse(state.lapse)]}."
    if state.ppt_scope:
        return _of_ppt(state, target, spelling)
    if state.is_never_distillable:
        return _of_never_distillable(state)
    fewest = state.distillable_from
    most = state.undistillable_up_to
    if fewest and most:
        proved = f"{copies_in_words(fewest)} can be distilled, and {copies_or_fewer(most)} cannot"
    elif fewest:
        proved = f"{copies_in_words(fewest)} can be distilled"
    elif most:
        proved = f"{copies_or_fewer(most)} cannot be distilled"
    else:
        proved = "nothing yet"

    if not fewest:
        left = f"Not proved: whether {copies_in_words(most + 1)} or more can be distilled"
    elif state.open_copies:
        left = f"Not proved: whether {copies_span(state.open_copies)} can"
    elif most:
        left = f"Nothing is left open. Exactly {numeral(fewest)} copies are needed"
    else:
        left = "Nothing is left open"

    if state.open_copies:
        advice = _advice_on_open([state], [target], spelling, advice_from(estimates, spelling))
    elif fewest:
        advice = f"{spelling.noise} finds how much noise it survives"
    else:
        advice = f"try more {spelling.copies}"
    return paragraph([f"Proved: {proved}", *_reach(state), left], advice)


def in_words(finding: Finding) -> str:
    if finding.statement == Statement.DISTILLABLE:
        fact = f"{copies_in_words(finding.copies)} can be distilled"
    elif finding.statement == Statement.UNDISTILLABLE:
        fact = f"{copies_or_fewer(finding.copies)} cannot be distilled"
    else:
        fact = "the partial transpose is positive"
    return f"the repaired matrix, {fact}, and that survives an error of up to {rounded_down(finding.radius, 2)}"


def of_repaired(findings: Sequence[Finding], is_near_ppt: bool, delta: float, spelling: Spelling) -> str:
    """For one cut of a matrix that was replaced by the nearest state, where nobody stated its error.

    The distance of that repair is only the least that the error can be, so nothing is proved of the true state.
    """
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


def asserted(facts: str, claims: Summary | EdgeClaims) -> list[str]:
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


def _count(summary: Summary, condition: Callable[[StateSummary], object]) -> int:
    return sum(size for state, size in summary.counts.items() if condition(state))


def _count_bounded(summary: Summary) -> int:
    """Those that are proved undistillable for the copies that were searched, but not for all."""
    return _count(summary, lambda state: state.searched <= state.undistillable_up_to < ALL_COPIES)


def _count_ppt(summary: Summary, *scopes: Scope) -> int:
    return _count(summary, lambda state: state.ppt_scope in scopes)


def _phrases(*entries: tuple[int, str, str]) -> list[str]:
    """For each count that is not zero, with its singular and its plural."""
    return [counted(*entry) for entry in entries if entry[0]]


def _proved_of_many(summary: Summary, searched: int) -> list[str]:
    can = f"can be distilled from {copies_or_fewer(searched)}"
    cannot = f"cannot be distilled from {copies_or_fewer(searched)}"
    never = "cannot be distilled from any number of copies"
    return _phrases(
        (_count(summary, lambda state: state.distillable_from), can, can),
        (_count_bounded(summary), cannot, cannot),
        (_count(summary, lambda state: state.is_never_distillable), never, never),
        (_count_ppt(summary, Scope.EVERY_MATRIX), "is PPT", "are PPT"),
    )


def _ppt_with_reservations(summary: Summary) -> list[str]:
    on_edge = "PPT up to rounding, on the edge of the PPT states"
    coarse = "PPT only within the input's precision, which reaches NPT matrices too"
    return _phrases(
        (_count_ppt(summary, Scope.UP_TO_ROUNDING), f"is {on_edge}", f"are {on_edge}"),
        (_count_ppt(summary, Scope.AS_GIVEN, Scope.SOME_MATRIX), f"is {coarse}", f"are {coarse}"),
    )


def _open_of_many(summary: Summary, searched: int) -> list[str]:
    wholly = _count(summary, lambda state: state.open_copies and not state.distillable_from)
    partly = _count(summary, lambda state: state.open_copies and state.distillable_from)
    pending = _count(summary, lambda state: state.lapse == Lapse.PENDING)
    unfounded = _count(summary, lambda state: state.lapse == Lapse.REFUSED)
    refused = "a verdict that does not pass the check (`verify` says where)"
    gaps = _phrases(
        (wholly, f"stays open for {copies_in_words(searched)}", f"stay open for {copies_in_words(searched)}"),
        (partly, "of the distillable stays open for fewer copies", "of the distillable stay open for fewer copies"),
        (pending, "is not computed yet", "are not computed yet"),
        (unfounded, f"has {refused}", f"have {refused}"),
    )
    if not wholly and _count_bounded(summary):
        gaps.append("whether more copies help")
    return gaps


def _advice_on_many(summary: Summary, targets: list[Target], spelling: Spelling, further: str) -> str:
    if summary.error_is_unknown:
        return spelling.state_precision
    unsettled = [state for state in summary.counts if state.open_copies]
    if unsettled:
        return _advice_on_open(unsettled, targets, spelling, further)
    if _count_bounded(summary):
        return f"try more {spelling.copies}"
    if summary.coarse and _count_ppt(summary, Scope.AS_GIVEN, Scope.SOME_MATRIX):
        return spelling.finer_precision
    if _count(summary, lambda state: state.distillable_from):
        return f"{spelling.noise} finds where distilling stops"
    return ""


def of_states(
    summary: Summary,
    noun: str,
    targets: list[Target],
    spelling: Spelling,
    finished: bool = True,
    estimates: Sequence[CostEstimate] = (),
) -> str:
    further = advice_from(estimates, spelling, f"of an open {noun}")
    if summary.cuts > 1:
        noun += "-and-cut pair"
    among = f"of {counted(summary.counts.total(), noun, noun + 's')}"
    searched = targets[0].settings.copies
    facts = _proved_of_many(summary, searched)
    reservations = _ppt_with_reservations(summary)
    gaps = _open_of_many(summary, searched)
    unphysical = _count(summary, lambda state: state.lapse == Lapse.UNPHYSICAL)

    sentences = []
    if facts:
        sentences += asserted(f"{among}, {joined(facts)}", summary)
        if reservations:
            sentences.append(f"Besides, {joined(reservations)}")
    elif reservations:
        sentences.append(f"{among.capitalize()}, {joined(reservations)}")
        if summary.error_is_unknown:
            sentences.append(UNKNOWN_ERROR)
    elif unphysical == summary.counts.total():
        return "Nothing is proved: none of these matrices is a state."
    elif _count(summary, lambda state: state.claims):
        sentences.append(f"Nothing is proved for {copies_in_words(searched)}")
    else:
        sentences.append("Nothing is proved")
    if gaps:
        sentences.append(f"Not proved: {joined(gaps)}")
    elif not reservations and not summary.error_is_unknown:
        sentences.append("Nothing is left open")
    advice = _advice_on_many(summary, targets, spelling, further) if finished else "run the scan again to finish it"
    return paragraph(sentences, advice)
