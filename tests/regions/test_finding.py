"""The regions that are found: known answers, and what `check` says of their points."""

import itertools

import numpy as np
import pytest

from affine_samples import affine, bc_box, noisy_mixtures, target_for, two_copy_strip, werner_line
from distillscan import check_many
from distillscan.model.certificates import ALL_COPIES
from distillscan.model.journal import Journal, Paused
from distillscan.model.records import VERDICT_WORDS, Verdict
from distillscan.referee.regions.check import check_regions
from distillscan.referee.regions.map import RegionMap
from distillscan.settle.regions.find import find_regions

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")


def mapped(family, dims=(3, 3), copies=1, tolerance=1e-4, **settings):
    target = target_for(dims, copies, **settings)
    proofs = find_regions(family, target, tolerance)
    assert not check_regions(target, proofs).faults
    return RegionMap(proofs, copies)


def assert_check_agrees(rng, regions, dims=(3, 3)):
    """At random points, and just inside the corners of some pieces."""
    points = [rng.random((60, len(regions.family.ranges)))]
    for verdict, copies in itertools.product(regions.shares, range(1, regions.copies + 1)):
        if verdict != Verdict.UNDECIDED:
            pieces = rng.permutation(regions.pieces(verdict, copies))[:6]
            points += list(pieces + 1e-6 * (pieces.mean(axis=1, keepdims=True) - pieces))
    points = np.concatenate(points)
    verdicts = VERDICT_WORDS[regions.verdicts(points)]
    matrices, _ = regions.family.at(points)
    is_state = np.linalg.eigvalsh(matrices)[:, 0] > -1e-12
    assert not is_state[verdicts[:, 0] == "unphysical"].any()
    assert is_state[~np.isin(verdicts[:, 0], ["unphysical", "undecided"])].all()
    checked = check_many(matrices[is_state], dims, copies=regions.copies, starts=64).verdicts
    verdicts = verdicts[is_state]
    assert (checked[verdicts == "distillable"] == "distillable").all()
    assert (checked[verdicts == "ppt"] == "ppt").all()
    assert (checked[verdicts == "undistillable"] != "distillable").all()


def test_one_copy_of_bc_has_its_known_edges(rng):
    regions = mapped(bc_box())
    exact = {Verdict.PPT: 1 / 6, Verdict.DISTILLABLE: (0.2 - 4 / 21 - 0.012 / 7) / 0.04}
    for verdict, share in exact.items():
        assert share - 1e-4 < regions.shares[verdict][0] < share
    assert regions.shares[Verdict.UNDECIDED][0] < 2e-4
    assert_check_agrees(rng, regions)
    corners = regions.verdicts(np.array([[0, 0], [0, 1], [1, 0], [1, 1], [1.01, 0.5], [np.nan, 0.5]]))
    assert VERDICT_WORDS[corners[:, 0]].tolist() == 2 * ["ppt"] + 2 * ["distillable"] + 2 * ["undecided"]


def test_two_copies_take_a_chain_of_cores(rng):
    proofs, target = two_copy_strip()
    ruling = check_regions(target, proofs, exact=True)
    assert not ruling.faults and ruling.cross_terms
    regions = RegionMap(proofs, 2)
    assert regions.shares[Verdict.UNDECIDED][1] < 0.08 and regions.exactly[1] > 0.08
    assert_check_agrees(rng, regions)


@pytest.mark.parametrize(("count", "most", "open_share"), [(2, 1.0, 1e-3), (3, 1 / 3, 2e-2)])
def test_random_mixtures_are_settled_and_the_shares_are_the_volumes(rng, count, most, open_share):
    regions = mapped(noisy_mixtures(3, count, most=most), tolerance=open_share / 10)
    assert regions.shares[Verdict.UNDECIDED][0] < open_share
    verdicts = regions.verdicts(rng.random((100_000, count)))
    for verdict, shares in regions.shares.items():
        assert (verdicts == verdict).mean() == pytest.approx(shares[0], abs=5e-3)
    assert_check_agrees(rng, regions)


def test_half_of_the_tetrahedron_is_ppt():
    kets = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]])
    *parts, rest = (np.outer(ket, ket) / 2 for ket in kets)
    shares = mapped(affine(rest, *(part - rest for part in parts)), (2, 2), tolerance=2e-3).shares
    for verdict, share in {Verdict.PPT: 1 / 12, Verdict.DISTILLABLE: 1 / 12, Verdict.UNPHYSICAL: 5 / 6}.items():
        assert share - 0.012 < shares[verdict][0] < share


def test_a_werner_line_has_intervals_for_two_copies_and_for_all():
    regions = mapped(werner_line(0.3, 0.7, d=4), (4, 4), copies=2)
    ((start, end),) = regions.intervals(Verdict.UNDISTILLABLE, 2)
    assert start == 0 and 0.4995 < end < 0.5
    assert regions.intervals(Verdict.DISTILLABLE, 1) == [(pytest.approx(0.5, abs=1e-9), 1)]

    regions = mapped(werner_line(0.2, 0.3, d=4), (4, 4), prove_up_to="all")
    ((_, end),) = regions.intervals(Verdict.UNDISTILLABLE, ALL_COPIES)
    assert 0.69 < end < 0.71 and regions.share_for_all == pytest.approx(end - 0.5, abs=1e-5)
    assert regions.for_all(np.array([[0.4], [0.6], [0.8]])).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("low", "verdict"), [(0.6, Verdict.DISTILLABLE), (1.1, Verdict.UNPHYSICAL), (-0.1, Verdict.PPT)]
)
def test_a_box_may_have_one_verdict(low, verdict):
    regions = mapped(werner_line(low, low + 0.3))
    assert regions.shares[verdict][0] > 1 - 1e-9
    assert (regions.verdicts(np.linspace(0, 1, 1001)[:, None]) == verdict).all()


def test_a_coarse_precision_leaves_a_band_open():
    fine, coarse = (mapped(bc_box(delta=delta), tolerance=1e-3).shares for delta in (1e-15, 1e-4))
    assert 2e-3 < coarse[Verdict.UNDECIDED][0] < 2e-2
    assert coarse[Verdict.DISTILLABLE] < fine[Verdict.DISTILLABLE] - 1e-3


def test_pauses_and_threads_change_nothing():
    family = bc_box()
    journal = Journal()
    pauses = 0
    while True:
        journal = Journal.from_arrays(journal.to_arrays())
        journal.allow(0 if pauses < 12 else np.inf)
        journal.rewind()
        try:
            resumed = find_regions(family, target_for(), 1e-2, 2, journal)
            break
        except Paused:
            pauses += 1
    assert pauses == 12
    assert resumed.attachments()[0] == find_regions(family, target_for(), 1e-2).attachments()[0]
