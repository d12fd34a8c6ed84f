"""The prover's turns: which points it gets, on which cuts, and how its certificates enter the records.

The costly forms' turn comes last: where the other forms have failed, and a full search has found no witness.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..model.attachments import NO_KEY, Attachment, Findings, key_of
from ..model.certificates import ALL_COPIES, enclosing_cut
from ..model.records import by_copies, provable_copies, proved_copies, typical_margin
from ..model.settings import Target
from ..prove.context import ProverContext
from ..prove.proofs import Proofs
from ..prove.prover import follow, prove_exactly, prove_most
from ..referee.certificates import by_kind
from ..search.problem import Problem
from ..states.cuts import Cut

LEADERS = 4  # along a line of a grid, every so-manyth point is proved first
NEAR = 0.5  # how far apart, in mean eigenvalues, two states may be for one certificate to be tried on both
SHARED_RADIUS = 0.25  # of its owner's, that a neighbour's certificate must keep
COARSE = 1e-10  # a δ that can be what keeps a certificate from holding
ON_EDGE = 1e-8  # of a typical margin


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
        if points is None:
            points = np.arange(len(records))
        attachments = {}
        for field, proofs in [("certificate", self.best), ("weak_certificate", self.weak)]:
            for place in np.flatnonzero(proofs.copies[points]):
                attachment = proofs.attachment(points[place])
                if attachment:
                    key = key_of(attachment)
                    records[field][place] = key
                    attachments[key] = attachment
        return attachments


def prover_contexts(
    problem: Problem,
    target: Target,
    proofs: Proofs,
    members: np.ndarray,
    is_costly: bool = False,
    are_neighbours: bool = False,
) -> Iterator[ProverContext]:
    """For a pair, one for each cut between its two parties: what none of those distils, the pair cannot."""
    if not len(members):
        return
    cut = target.cut
    parties = sum(cut.parties(target.parties), ())
    a, b, measured = np.split(np.arange(len(parties)), [len(cut.a), len(cut.a + cut.b)])
    for moved in range(2 ** len(measured)):
        wider = enclosing_cut(Cut(tuple(a), tuple(b), tuple(measured)), moved)
        yield ProverContext(
            rhos=wider.regroup(problem.rhos[members], parties),
            deltas=problem.deltas[members],
            dims=wider.dims(parties),
            proofs=proofs,
            members=members,
            moved=moved,
            maximises_radius=not target.settings.stop_at_proof,
            threads=problem.threads,
            journal=problem.journal,
            is_costly=is_costly,
            effort=target.settings.effort,
            are_neighbours=are_neighbours,
            seeks_all_copies=target.settings.seeks_all_copies,
        )


def is_line(rhos: np.ndarray) -> bool:
    """Whether consecutive states are mostly close, judging by the first few."""
    steps = np.linalg.norm(np.diff(rhos[:32], axis=0), axis=(1, 2))
    return bool(2 * np.count_nonzero(rhos.shape[-1] * steps < NEAR) > len(steps))


def _share_along_line(context: ProverContext, floors: np.ndarray, ceilings: np.ndarray) -> None:
    """Where consecutive states are close, prove a few first, and try their certificates on those between."""
    places = np.arange(len(floors))
    if len(places) <= LEADERS or not is_line(context.rhos):
        return
    leads = places % LEADERS == LEADERS // 2
    prove_most(context, floors, np.where(leads, ceilings, 0))
    ceilings[leads] = 0
    leader_before = (places - LEADERS // 2) // LEADERS * LEADERS + LEADERS // 2
    for leaders in (leader_before, leader_before + LEADERS):
        points = np.flatnonzero(~leads & (leaders >= 0) & (leaders < len(places)))
        owners = context.members[leaders[points]]
        for positions, batch in context.proofs.batches(owners):
            if batch.moved[0] == context.moved:
                context.offer(points[positions], batch, SHARED_RADIUS * context.proofs.radii[owners[positions]])


def _prove_as_given(
    problem: Problem, target: Target, certified: Certified, floors: np.ndarray, ceilings: np.ndarray
) -> None:
    """Where δ may be what stands in the way, seek weak certificates, which tell how small it would have to be."""
    members = np.flatnonzero((floors < ceilings) & (problem.deltas > COARSE))
    as_given = replace(problem, deltas=np.zeros(len(problem)))
    for context in prover_contexts(as_given, target, certified.weak, members):
        prove_most(context, floors[members], ceilings[members])
    for positions, batch in certified.weak.batches(members):  # maximising its radius may have made one hold after all
        points = members[positions]
        holds = certified.best.offer(points, batch, certified.weak.radii[points], problem.deltas[points])
        certified.weak.copies[points[holds]] = 0


def prove_for_all(problem: Problem, target: Target, records: np.ndarray, proofs: Proofs) -> None:
    """For each NPT point without a witness. It costs a spectrum, except next to the PPT states."""
    has_no_witness = provable_copies(records, ALL_COPIES) == ALL_COPIES
    members = np.flatnonzero(has_no_witness & (proved_copies(records) < ALL_COPIES))
    for context in prover_contexts(problem, target, proofs, members):
        prove_exactly(context, ALL_COPIES)


def prove(problem: Problem, target: Target, records: np.ndarray, on_grid: bool) -> Certified:
    """Raise `undistillable_up_to` where it can be. `on_grid` lets neighbours share a certificate."""
    certified = Certified.none(len(records))
    if target.settings.seeks_all_copies or not target.settings.stop_at_proof:
        prove_for_all(problem, target, records, certified.best)
    floors = np.maximum(records["undistillable_up_to"], certified.best.copies)
    ceilings = provable_copies(records, target.settings.proof_copies)
    members = np.flatnonzero(floors < ceilings)
    for context in prover_contexts(problem, target, certified.best, members):
        left = ceilings[members]
        if on_grid:
            _share_along_line(context, floors[members], left)
        prove_most(context, floors[members], left)

    floors = np.maximum(floors, certified.best.copies)
    _prove_as_given(problem, target, certified, floors, ceilings)
    records["weak_certificate"][certified.best.copies > 0] = NO_KEY
    records["undistillable_up_to"] = np.maximum(floors, certified.best.copies)
    return certified


def follow_certificates(
    problem: Problem, target: Target, records: np.ndarray, keys: list[int], known: Mapping[int, Attachment]
) -> Findings:
    """Follow one neighbour's certificate for each point; returns the records that gained."""
    records = records.copy()
    certified = Certified.none(len(records))
    contexts = list(prover_contexts(problem, target, certified.best, np.arange(len(records))))
    for points, batch in by_kind([known[key] for key in keys]):
        follow(contexts[batch.moved[0]], points, batch)
    gained = certified.best.copies > records["undistillable_up_to"]
    certified.best.copies[~gained] = 0
    records["undistillable_up_to"] = certified.best.copies
    records["weak_certificate"] = NO_KEY
    attachments = certified.attach(records)
    return Findings(records[gained], attachments, gained)


def _off_the_edge(records: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """Fewer copies than the search left on an edge. There a solver would spend all that it may, and in vain."""
    for n, n_copy in enumerate(by_copies(records), start=1):
        ceilings = np.where(n_copy["margin"] > -ON_EDGE * typical_margin(n_copy), ceilings.clip(max=n - 1), ceilings)
    return ceilings


def _prove_up_to(
    problem: Problem, target: Target, records: np.ndarray, certified: Certified, most: int, on_grid: bool
) -> np.ndarray:
    """Returns which records gained."""
    floors = records["undistillable_up_to"].copy()
    ceilings = provable_copies(records, most)
    if not target.settings.thorough:
        ceilings = _off_the_edge(records, ceilings)
    members = np.flatnonzero(floors < ceilings)
    for context in prover_contexts(problem, target, certified.best, members, is_costly=True, are_neighbours=on_grid):
        prove_most(context, floors[members], ceilings[members])
    gained = certified.best.copies > floors
    records["undistillable_up_to"][gained] = certified.best.copies[gained]
    records["weak_certificate"][gained] = NO_KEY
    certified.weak.copies[certified.weak.copies <= certified.best.copies] = 0
    return gained


def prove_further(problem: Problem, target: Target, records: np.ndarray, certified: Certified, on_grid: bool) -> None:
    """Raise `undistillable_up_to` in place, and add the certificates to those of the other forms."""
    _prove_up_to(
        problem, target, records, certified, 1 if target.shares_cores else target.settings.proof_copies, on_grid
    )


def prove_leaders(problem: Problem, target: Target, records: np.ndarray, most: int) -> Findings:
    """For the points on which a scan has chosen to spend; returns the records that gained."""
    records = records.copy()
    certified = Certified.none(len(records))
    gained = _prove_up_to(problem, target, records, certified, most, on_grid=True)
    attachments = certified.attach(records)
    return Findings(records[gained], attachments, gained)
