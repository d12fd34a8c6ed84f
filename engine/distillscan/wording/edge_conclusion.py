"""The closing words under the table of what is proved along lines: on what that rests, and what to try next."""

import numpy as np

from ..model.settings import Target
from ..quantities import rounded_up
from .claims import EdgeClaims
from .conclusion import asserted
from .obstacles import advice_from, certificate_could_help
from .phrases import Spelling, by_cut, copies_in_words, counted, joined, paragraph

TABLE = 'that many copies distil at every value under "distillable", and at none under "undistillable"'


def _on_lines(flags: np.ndarray) -> str:
    if len(flags) == 1:
        return ""
    return f" on {counted(int(flags.sum()), 'line', 'lines')}"


def _claims_something(edges: EdgeClaims) -> bool:
    values = (edges.distillable_at, edges.undistillable_at, edges.for_all_at)
    has_values = any(np.isfinite(array).any() for array in values)
    return bool(has_values or np.any(edges.has_intervals) or (edges.all_tried_is_proved and edges.at_all_tried.any()))


def _for_copies(flags: np.ndarray) -> str:
    """For flags of shape (lines, copies)."""
    columns = np.flatnonzero(flags.any(axis=0)).tolist()
    return joined([copies_in_words(index + 1) + _on_lines(flags[:, index]) for index in columns])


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
    sentences = ["Nothing is proved in this range"]
    if _claims_something(edges):
        sentences = asserted(TABLE, edges)
    unkept = edges.at_all_tried & np.logical_not(edges.has_intervals)
    if unkept.any() and not edges.all_tried_is_proved:
        sentences.append(
            f"For {_for_copies(unkept)} the search found a witness at each value that it tried, "
            "but the file keeps none, so it does not prove that"
        )
    if edges.coarse and np.isfinite(edges.ppt_at).any():
        matrix = "the repaired matrix" if edges.error_is_unknown else "the matrix exactly as given"
        sentences.append(f'"PPT at" is for {matrix}')
    if edges.settled.any():
        gap = rounded_up(float(edges.gaps[edges.settled].max()), 2)
        sentences.append(f"For {_for_copies(edges.settled)} the threshold is settled to within {gap}")
    return paragraph(sentences, _advice(edges, unsettled, target, spelling))


def of_edges(cuts: list[tuple[Target, EdgeClaims]], spelling: Spelling) -> str:
    texts = {target.cut.label: _of_one_cut(edges, target, spelling) for target, edges in cuts}
    target, _ = cuts[0]
    if len(target.parties) == 2:
        return texts[target.cut.label]
    return by_cut(texts, bool(target.cut.measured))
