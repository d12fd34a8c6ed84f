"""The prover's turn: which points it gets, on which cuts, and how its certificates enter the records."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..model.attachments import NO_KEY, Attachment, Findings, key_of
from ..model.certificates import by_kind, enclosing_cut
from ..model.records import provable_copies
from ..model.settings import Target
from ..prove.proofs import Proofs
from ..prove.prover import Prover
from ..search.problem import Problem
from ..states.cuts import Cut

LEADERS = 4  # along a line of a grid, every so-manyth point is proved first
NEAR = 0.5  # how far apart, in mean eigenvalues, two states may be for one certificate to be tried on both
SHARED_RADIUS = 0.25  # of its owner's, that a borrowed certificate must keep
COARSE = 1e-10  # a δ that can be what keeps a certificate from holding


@dataclass(frozen=True, eq=False)
class Certified:
    """A batch's certificates. A weak one is for more copies than the best, but holds for less than δ."""

    best: Proofs
    weak: Proofs

    @classmethod
    def none(cls, count: int) -> "Certified":
        return cls(Proofs(count), Proofs(count))

    def attach(self, records: np.ndarray, points: np.ndarray | None = None) -> dict[int, Attachment]:
        """Give the records their keys; returns what those refer to. `points` are the records' places in the batch."""
        attachments, points = {}, np.arange(len(records)) if points is None else points
        for field, proofs in [("certificate", self.best), ("weak_certificate", self.weak)]:
            for place in np.flatnonzero(proofs.copies[points]):
                if attachment := proofs.attachment(points[place]):
                    records[field][place] = key = key_of(attachment)
                    attachments[key] = attachment
        return attachments


def provers_for(problem: Problem, target: Target, proofs: Proofs, members: np.ndarray) -> Iterator[Prover]:
    """For a pair, one for each cut between its two parties: what none of those distils, the pair cannot."""
    parties, cut = sum(target.cut.parties(target.parties), ()), target.cut
    a, b, measured = np.split(np.arange(len(parties)), [len(cut.a), len(cut.a + cut.b)])
    for moved in range(2 ** len(measured)):
        wider = enclosing_cut(Cut(tuple(a), tuple(b), tuple(measured)), moved)
        rhos, firm = wider.regroup(problem.rhos[members], parties), not target.settings.stop_at_proof
        deltas = problem.deltas[members]
        yield Prover(rhos, deltas, wider.dims(parties), proofs, members, moved, firm, problem.threads, problem.journal)


def is_line(rhos: np.ndarray) -> bool:
    """Whether consecutive states are mostly close, judging by the first few."""
    steps = np.linalg.norm(np.diff(rhos[:32], axis=0), axis=(1, 2))
    return bool(2 * np.count_nonzero(rhos.shape[-1] * steps < NEAR) > len(steps))


def _lend_along_line(prover: Prover, floors: np.ndarray, ceilings: np.ndarray) -> None:
    """Where consecutive states are close, prove a few first, and try their certificates on those between."""
    places = np.arange(len(floors))
    if len(places) <= LEADERS or not is_line(prover.rhos):
        return
    leads = places % LEADERS == LEADERS // 2
    prover.prove(floors, np.where(leads, ceilings, 0))
    ceilings[leads] = 0
    for shift in (0, LEADERS):
        lenders = (places - LEADERS // 2) // LEADERS * LEADERS + LEADERS // 2 + shift
        points = np.flatnonzero(~leads & (lenders >= 0) & (lenders < len(places)))
        owners = prover.members[lenders[points]]
        for some, batch in prover.proofs.batches(owners):
            if batch["moved"][0] == prover.moved:
                prover.offer(points[some], batch, SHARED_RADIUS * prover.proofs.radii[owners[some]])


def prove(problem: Problem, target: Target, records: np.ndarray, on_grid: bool) -> Certified:
    """Raise `undistillable_up_to` where it can be. `on_grid` lets neighbours share a certificate."""
    certified, floors = Certified.none(len(records)), records["undistillable_up_to"].copy()
    ceilings = provable_copies(records, target.settings.proof_copies)
    members = np.flatnonzero(floors < ceilings)
    for prover in provers_for(problem, target, certified.best, members) if len(members) else ():
        left = ceilings[members]
        if on_grid:
            _lend_along_line(prover, floors[members], left)
        prover.prove(floors[members], left)

    floors = np.maximum(floors, certified.best.copies)
    members = np.flatnonzero((floors < ceilings) & (problem.deltas > COARSE))
    as_given = replace(problem, deltas=np.zeros(len(problem)))
    for prover in provers_for(as_given, target, certified.weak, members) if len(members) else ():
        prover.prove(floors[members], ceilings[members])
    for some, batch in certified.weak.batches(members):  # firming may have made one hold after all
        points = members[some]
        holds = certified.best.offer(points, batch, certified.weak.radii[points], problem.deltas[points])
        certified.weak.copies[points[holds]] = 0
    records["weak_certificate"][certified.best.copies > 0] = NO_KEY
    records["undistillable_up_to"] = np.maximum(floors, certified.best.copies)
    return certified


def borrow_certificates(
    problem: Problem, target: Target, records: np.ndarray, keys: list[int], known: Mapping[int, Attachment]
) -> Findings:
    """Follow one neighbour's certificate for each point; returns the records that gained."""
    records, certified = records.copy(), Certified.none(len(records))
    provers = list(provers_for(problem, target, certified.best, np.arange(len(records))))
    for points, batch in by_kind([known[key] for key in keys]):
        provers[batch["moved"][0]].follow(points, batch)
    gained = certified.best.copies > 0
    records["undistillable_up_to"], records["weak_certificate"] = certified.best.copies, NO_KEY
    attachments = certified.attach(records)
    return Findings(records[gained], attachments, gained)
