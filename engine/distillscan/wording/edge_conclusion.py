"""The closing words on thresholds: what is proved, what is not, and what to try next."""

import numpy as np

from ..model.settings import Target
from ..quantities import rounded_up
from .claims import EdgeClaims
from .conclusion import asserted
from .obstacles import advice_from, certificate_could_help
from .phrases import Spelling, by_cut, copies_in_words, counted, joined, paragraph


def _place(edges: EdgeClaims, values: np.ndarray, column: str) -> str:
    """One line's value stands in full, because a rounded one is not the one that was proved."""
    if len(values) == 1:
        return f"at {edges.vary[0]} = {float(values[0])!r}"
    return f"at the {column} of {counted(int(np.isfinite(values).sum()), 'line', 'lines')}"


def _on_lines(flags: np.ndarray) -> str:
    if len(flags) == 1:
        return ""
    return f" on {counted(int(flags.sum()), 'line', 'lines')}"


def _facts(edges: EdgeClaims) -> list[str]:
    facts = []
    for index in range(edges.changes.shape[1]):
        places = []
        if np.isfinite(edges.distillable_at[:, index]).any():
            places.append(_place(edges, edges.distillable_at[:, index], "threshold"))
        if edges.all_tried_is_proved and edges.at_all_tried[:, index].any():
            places.append(f"at each value tried{_on_lines(edges.at_all_tried[:, index])}")
        clauses = []
        if places:
            clauses.append(f"can be distilled {joined(places)}")
        if np.isfinite(edges.undistillable_at[:, index]).any():
            verb = "cannot" if places else "cannot be distilled"
            place = _place(edges, edges.undistillable_at[:, index], '"undistillable at"')
            clauses.append(f"{verb} {place}")
        if clauses:
            facts.append(f"{copies_in_words(index + 1)} {', and '.join(clauses)}")
    if np.isfinite(edges.for_all_at).any():
        place = _place(edges, edges.for_all_at[:, 0], '"for all copies at"')
        facts.append(f"no number of copies can be distilled {place}")
    return facts


def _for_copies(flags: np.ndarray) -> str:
    """For flags of shape (lines, copies)."""
    columns = np.flatnonzero(flags.any(axis=0)).tolist()
    return joined([copies_in_words(index + 1) + _on_lines(flags[:, index]) for index in columns])


def _meetings(edges: EdgeClaims) -> list[str]:
    sentences = []
    partners = {"the PPT edge": edges.meets_ppt, "the certificates": edges.meets_certificate & ~edges.meets_ppt}
    for partner, flags in partners.items():
        if flags.any():
            gap = rounded_up(float(edges.gaps[flags].max()), 2)
            sentences.append(f"For {_for_copies(flags)} the threshold is settled: it meets {partner} to within {gap}")
    return sentences


def _left_open(edges: EdgeClaims, unsettled: np.ndarray) -> list[str]:
    gaps = []
    bracketed = unsettled & np.isfinite(edges.undistillable_at)
    if bracketed.any():
        gaps.append(f"what lies between the two values for {_for_copies(bracketed)}")
    if (unsettled & ~bracketed).any():
        gaps.append(f"that distilling ends at the threshold for {_for_copies(unsettled & ~bracketed)}")
    if (edges.changes > 1).any():
        gaps.append("where the further changes lie")
    gaps.append("anything at values that were not tried")
    return gaps


def _advice(edges: EdgeClaims, unsettled: np.ndarray, target: Target, spelling: Spelling) -> str:
    if edges.error_is_unknown:
        return spelling.state_precision
    if edges.at_all_tried[:, 0].all():
        return "try a wider range"
    if not np.isfinite(edges.distillable_at).any() and not edges.at_all_tried.any():
        return f"try another range, or more {spelling.copies}"
    if not unsettled.any():
        return ""
    fewest = int(unsettled.any(axis=0).argmax()) + 1
    if certificate_could_help(target, fewest):
        return f"try {spelling.prove}"
    further = advice_from(edges.estimates, spelling, "at each value tried")
    if further and edges.coarse:
        return f"try {further}, or {spelling.finer_precision}"
    if further:
        return f"try {further}"
    if edges.coarse:
        return spelling.finer_precision
    return f"more {spelling.starts} may narrow the gap"


def _of_one_cut(edges: EdgeClaims, target: Target, spelling: Spelling) -> str:
    unsettled = np.isfinite(edges.distillable_at) & ~edges.settled
    facts = _facts(edges)
    sentences = ["No threshold is proved in this range"]
    if facts:
        sentences = asserted("; ".join(facts), edges)
    if edges.at_all_tried.any() and not edges.all_tried_is_proved:
        sentences.append(
            f"For {_for_copies(edges.at_all_tried)} the search found a witness at each value that it tried, "
            "but the file keeps none, so it does not prove that"
        )
    if edges.coarse and np.isfinite(edges.ppt_at).any():
        matrix = "the repaired matrix" if edges.error_is_unknown else "the matrix exactly as given"
        sentences.append(f'"PPT at" is for {matrix}')
    if facts:
        sentences += _meetings(edges)
        sentences.append(f"Not proved: {'; '.join(_left_open(edges, unsettled))}")
    return paragraph(sentences, _advice(edges, unsettled, target, spelling))


def of_edges(cuts: list[tuple[Target, EdgeClaims]], spelling: Spelling) -> str:
    texts = {target.cut.label: _of_one_cut(edges, target, spelling) for target, edges in cuts}
    target, _ = cuts[0]
    if len(target.parties) == 2:
        return texts[target.cut.label]
    return by_cut(texts, bool(target.cut.measured))
