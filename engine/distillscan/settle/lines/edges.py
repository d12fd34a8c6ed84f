"""All the edges of some lines of states: the work of a threshold scan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.attachments import NO_KEY, Attachment, Findings, key_of
from ...model.certificates import ALL_COPIES
from ...model.journal import Journal
from ...model.records import Verdict, adopted, blank, by_copies, copies_field
from ...model.settings import Target
from ...search.lifting import lifted
from ...states.sources.lines import StateLine, StoredLine
from ...states.sources.source import to_pairs
from .earlier_lines import EarlierLines, copies_with_edges, needs_prover, pinned, searched_copies
from .edge_steps import NO_EDGE, Edge
from .intervals import Witnesses, drop_intervals_unless_through, enter_intervals, reported_values
from .line import Line, ppt_edge
from .proof_edges import certificate_edges
from .witness_edges import Branches, slide_from_guesses


@dataclass(frozen=True, eq=False)
class Lines:
    """Consecutive lines of a scan, as a worker gets them."""

    states: Sequence[StateLine]
    keeps_states: bool  # because nothing else could give them again
    threads: int = 1
    journal: Journal | None = None

    def for_target(self, target: Target) -> list[Line]:
        _, low, high = target.settings.vary or ("", 0.0, 0.0)
        return [Line(states, target, low, high, self.threads, self.journal) for states in self.states]


def _enter(n_copy: np.ndarray, value: float, witness: np.ndarray) -> None:
    for name in witness.dtype.names or ():
        n_copy[name] = witness[name]
    n_copy["threshold"] = value


def _keep_states(line: Line, record: np.ndarray, attachments: Mapping[int, Attachment]) -> dict[int, Attachment]:
    values = reported_values(record)
    if not len(values):
        return {}
    matrices, deltas = line.states.at(values)
    drop_intervals_unless_through(line, record, StoredLine(values, matrices, deltas), attachments)
    attachment = {"values": values, "matrices": to_pairs(matrices.reshape(len(values), -1)), "precisions": deltas}
    key = key_of(attachment)
    record["states"] = key
    return {key: attachment}


def trace_witnesses(
    line: Line, branches: Branches, record: np.ndarray, previous: np.ndarray, done: int = 0
) -> Witnesses:
    """Enters the thresholds and the PPT edge. The record has an earlier scan's results for `done` copy numbers.

    Returns every witness that was found on the way.
    """
    witnesses: Witnesses = []
    for n, (n_copy, beside) in enumerate(zip(by_copies(record), by_copies(previous), strict=True), start=1):
        branches.add_copy()
        if n <= done:
            continue
        branches.settle_first_crossing(beside["factors"])
        witnesses += [(n, witness["factors"][0]) for witness in branches.witnesses.values()]
        crossings = branches.crossings()
        if crossings:
            inside, outside = crossings[0]
            _enter(n_copy, inside, branches.witnesses[inside])
            n_copy["side"] = np.sign(inside - outside)
        elif n_copy["side"][0]:  # more starts have found witnesses up to the line's end
            _enter(n_copy, np.nan, blank(line.searching(n).dtype, 1)[copies_field(n)])
            n_copy["side"] = 0
        n_copy["verdict"] = branches.verdict
        n_copy["crossings"] = len(crossings)
    _ppt_edge(line, record)
    return witnesses


def _ppt_edge(line: Line, record: np.ndarray) -> None:
    """A stored one stays, unless another is now nearer to the last threshold."""
    value, side = ppt_edge(line, by_copies(record)[-1]["threshold"][0])
    if side != record["ppt_side"][0] or not abs(value - record["ppt_at"][0]) <= line.width:
        record["ppt_at"] = value
        record["ppt_side"] = side


def distils_everywhere(record: np.ndarray) -> bool:
    return bool(record["n1"]["verdict"][0] == Verdict.DISTILLABLE and not record["n1"]["side"][0])


def trace_certificates(
    line: Line, record: np.ndarray, hints: list[Edge], earlier: EarlierLines | None = None
) -> list[Edge]:
    """Enters them into the record too."""
    counts = copies_with_edges(line.target.settings)
    n_copies = by_copies(record)
    fields = [(n_copy["undistillable_at"], n_copy["certificate"]) for n_copy in n_copies]
    if ALL_COPIES in counts:  # they end no later than the most that were searched
        n_copies.append(n_copies[-1])
        fields.append((record["undistillable_for_all_at"], record["all_copies_certificate"]))
    stored = []
    before = None
    if earlier:
        stored = [earlier.certificate_edge(values, keys) for values, keys in fields]
        before = earlier.settings
    finished = [copies for copies in counts if not needs_prover(line.target.settings, before, copies)]
    if finished == counts:
        return hints
    thresholds = np.concatenate([n_copy["threshold"] for n_copy in n_copies])
    sides = np.concatenate([n_copy["side"] for n_copy in n_copies])
    ppt = float(record["ppt_at"][0]), int(record["ppt_side"][0])
    edges = certificate_edges(line, thresholds, sides, ppt, hints, counts, stored, finished)
    for (values, keys), (value, certificate) in zip(fields, edges, strict=True):
        if certificate:
            values[:] = value
            keys[:] = key_of(certificate)
    return edges


def trace_lines(lines: Lines, target: Target, key: tuple[int], earlier: EarlierLines | None = None) -> Findings:
    """Each line begins from the witnesses and certificates of the one before. `key` is the first one's grid point.

    What an `earlier` scan has done on these lines is built upon, and not repeated.
    """
    if earlier:
        records = adopted(target.dtype, earlier.records.copy())
        spent = earlier.spent
        kept = earlier.attachments
    else:
        records = blank(target.dtype, len(lines.states))
        spent = ()
        kept = {}
    attachments: dict[int, Attachment] = {}
    hints = [NO_EDGE] * len(copies_with_edges(target.settings))
    done = searched_copies(target, spent)
    for place, unpinned in enumerate(lines.for_target(target)):
        record = records[place : place + 1]
        line = pinned(unpinned, record, kept)
        witnesses: Witnesses = []
        if done < target.settings.copies:
            branches = Branches(line, key[0] + place, by_copies(record.copy())[: len(spent)], spent)
            witnesses = trace_witnesses(line, branches, record, records[max(0, place - 1) : place], done)
        if not distils_everywhere(record):
            hints = trace_certificates(line, record, hints, earlier)
            attachments |= {key_of(certificate): certificate for _, certificate in hints if certificate}
        attachments |= enter_intervals(unpinned, record, witnesses, {**kept, **attachments})
        if lines.keeps_states:
            attachments |= _keep_states(line, record, {**kept, **attachments})
    return Findings(records, {key: attachment for key, attachment in attachments.items() if key not in kept})


def extend_lines(
    lines: Lines,
    target: Target,
    records: np.ndarray,
    guesses: Sequence[np.ndarray],
    done: int,
    kept: Mapping[int, Attachment],
) -> Findings:
    """Follow neighbours' witnesses, (lines, each, D_A + D_B, 2) for each copy number; returns the lines that gained.

    The first `done` copy numbers are left alone. `kept` has all that the records refer to.
    """
    records = records.copy()
    attachments: dict[int, Attachment] = {}
    gained = np.zeros(len(records), bool)
    for place, unpinned in enumerate(lines.for_target(target)):
        record = records[place : place + 1]
        line = pinned(unpinned, record, kept)
        below = None  # the result for one copy fewer, if that gained
        for n, (n_copy, carried) in enumerate(zip(by_copies(record), guesses, strict=True), start=1):
            if n <= done:
                continue
            tries = carried[place]
            if below is not None:  # a gain for fewer copies is one for more
                tries = np.concatenate([tries, lifted(line.problem_at(below["threshold"], n), below)])
            better = slide_from_guesses(line, n, n_copy["threshold"][0], n_copy["side"][0], tries)
            if better:
                _enter(n_copy, *better)
                gained[place] = True
                below = n_copy
            else:
                below = None
        if gained[place] and record["intervals"][0] != NO_KEY:
            attachments |= enter_intervals(unpinned, record, [], kept)
        if gained[place] and lines.keeps_states:
            attachments |= _keep_states(line, record, {**kept, **attachments})
    return Findings(records[gained], attachments, gained)
