"""What the referee refuses of regions, and its polynomials against literal ones."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest

import samples
from affine_samples import noisy_mixtures, target_for, two_copy_strip, werner_line
from distillscan.model.attachments import NO_KEY, key_of
from distillscan.model.fan import ends_of, points_on, roots
from distillscan.model.records import Verdict
from distillscan.model.regions import PPT_HULL, Hull, RegionProofs
from distillscan.referee.certificates import from_attachments
from distillscan.referee.regions.check import check_regions
from distillscan.referee.regions.map import RegionMap
from distillscan.referee.regions.mixing import Cone, core_of, cross_floor, cross_term_attachment
from distillscan.referee.regions.polynomials import Polynomials
from distillscan.settle.regions.box import Box
from distillscan.settle.regions.corners import Corners
from distillscan.states.state import partial_transpose


def literal_value(operators, factors):
    """⟨ψ|H₁ ⊗ H₂ ⊗ …|ψ⟩ for two qutrits."""
    copies = len(operators)
    a, b = np.split(factors, 2)
    psi = (a @ b.T).reshape(2 * copies * [3])
    psi = psi.transpose([side * copies + copy for copy in range(copies) for side in (0, 1)]).ravel()
    return np.vdot(psi, functools.reduce(np.kron, operators) @ psi).real


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("copies", [1, 2, 3])
def test_coefficients_are_means_over_the_orders_of_the_corners(rng, copies, exact):
    family = noisy_mixtures(0, 2)
    factors = samples.gaussian(rng, 2 * 3**copies, 2)
    corners = rng.random((3, 2))
    polynomials = Polynomials.of(family, target_for(), copies, factors[None], exact)
    coefficients = polynomials._coefficients(family.weights(corners[None])).reshape(copies * [3])
    operators = partial_transpose(family.at(corners)[0], (3, 3))
    for choice in itertools.combinations_with_replacement(range(3), copies):
        values = [literal_value(operators[list(order)], factors) for order in itertools.permutations(choice)]
        assert coefficients[choice] == pytest.approx(np.mean(values))


def test_negative_corners_do_not_make_a_negative_hull():

    family = werner_line(0.0, 0.9)
    plane = np.eye(3)[:, :2]
    polynomials = Polynomials.of(family, target_for(), 1, np.vstack([plane, plane])[None])
    assert polynomials.are_negative(np.array([[[0.6], [1.0]]])) and not polynomials.are_negative(np.array([[[0.5]]]))
    hump = replace(polynomials, degree=2, forms=np.array([[-0.21, 0.5, 0.5, -1.0]]))  # −(t − 0.3)(t − 0.7)
    assert hump.are_negative(np.array([[[0.1], [0.25]]])) and hump.are_negative(np.array([[[0.9]]]))
    assert not hump.are_negative(np.array([[[0.1], [0.9]]]))


def faults_with(exact=False, **changes):
    proofs, target = two_copy_strip()
    return " ".join(check_regions(target, replace(proofs, **changes), exact).faults)


def hull_with_cross_term():
    proofs, _ = two_copy_strip()
    hulls = [hull for hull in proofs.hulls if any(hull.cross_terms)]
    return min(hulls, key=lambda hull: hull.radii.max())


def test_proofs_survive_being_stored():
    proofs, target = two_copy_strip()
    key, attachments = proofs.attachments()
    stored = RegionProofs.from_attachments(key, attachments, proofs.family.ranges)
    assert check_regions(target, stored) == check_regions(target, proofs)
    assert stored.attachments()[0] == key


def test_two_cores_need_their_cross_term():
    hull = hull_with_cross_term()
    assert not faults_with(hulls=[hull])
    assert "without their cross term" in faults_with(hulls=[hull._replace(cross_terms=(NO_KEY,) * 3)])
    assert "cross term of two cores does not hold" in faults_with(hulls=[hull._replace(reserves=(1.0,) * 3)])
    assert "needs more of its core" in faults_with(hulls=[hull._replace(reserves=(1e-15,) * 3)])


def test_a_cross_term_serves_only_its_own_cores():
    proofs, _ = two_copy_strip()
    hull = hull_with_cross_term()
    own = core_of(from_attachments([proofs.linked[hull.certificates[1]]]))
    other = core_of(from_attachments([proofs.linked[hull.certificates[2]]]))
    square = cross_term_attachment(own.proof)
    assert cross_floor(square, (own, own), (3, 3), True) > 0 > cross_floor(square, (own, other), (3, 3), True)
    forged = hull._replace(cross_terms=(NO_KEY, NO_KEY, key_of(square)))
    assert "does not hold" in faults_with(hulls=[forged], linked={**proofs.linked, key_of(square): square})


def test_cores_must_share_their_frame():
    proofs, _ = two_copy_strip()
    hull = hull_with_cross_term()
    turned = dict(proofs.linked[hull.certificates[1]])
    turned["filter_a"] = -turned["filter_a"]  # it proves its own corner as before
    forged = hull._replace(certificates=(hull.certificates[0], key_of(turned), hull.certificates[2]))
    assert "not in one frame" in faults_with(hulls=[forged], linked={**proofs.linked, key_of(turned): turned})


@pytest.mark.parametrize(
    ("cones", "copies", "fault"),
    [
        ((Cone.LEMMA, Cone.LEMMA), 2, ""),
        ((Cone.LEMMA, Cone.WERNER), 1, ""),
        ((Cone.LEMMA, Cone.WERNER), 2, "mixes certificates"),
        ((Cone.WERNER, Cone.WERNER), 3, "too few copies"),
    ],
)
def test_corners_must_come_from_one_cone(cones, copies, fault):
    family = werner_line(0.35, 0.4)
    target = target_for()
    corners = Corners(Box(family, target))
    keys = [int(corners.keys(cone, 2, np.array([[t]]))[0]) for cone, t in zip(cones, (0.5, 1.0), strict=True)]
    hull = Hull(roots(1)[1], copies, np.ones(1), tuple(keys))
    faults = check_regions(target, RegionProofs(family, np.array([0.5]), [hull], linked=corners.linked)).faults
    assert fault in " ".join(faults) and bool(faults) == bool(fault)


def test_a_ppt_corner_does_not_stand_in_for_a_certificate():
    hull = hull_with_cross_term()
    forged = hull._replace(certificates=(NO_KEY, *hull.certificates[1:]))
    assert "certificate does not hold" in faults_with(hulls=[forged])


@pytest.mark.parametrize("exact", [False, True])
def test_no_piece_can_be_pushed_over_its_edge(exact):
    proofs, _ = two_copy_strip()
    for copies in (PPT_HULL, 1, 2):
        hull = min((hull for hull in proofs.hulls if hull.copies == copies), key=lambda hull: hull.radii.max())
        assert faults_with(exact, hulls=[hull._replace(radii=1.05 * hull.radii)], slabs=[])
    for copies in (1, 2):
        slab = next(slab for slab in proofs.slabs if slab.copies == copies)
        assert not faults_with(exact, hulls=[], slabs=[slab])
        assert "polynomial" in faults_with(exact, hulls=[], slabs=[slab._replace(inner=0.97 * slab.inner)])


def test_a_larger_delta_voids_the_proofs():
    proofs, _ = two_copy_strip()
    faults = faults_with(family=replace(proofs.family, delta=1e-3))
    assert all(piece in faults for piece in ("polynomial", "ppt region", "undistillable region"))


def test_a_witness_proves_nothing_of_what_is_no_state():
    proofs, _ = two_copy_strip()
    family = werner_line(0.6, 1.2)
    plane = np.vstack([np.eye(3)[:, :2]] * 2)[None] + 0j
    slab = proofs.slabs[0]._replace(cell=roots(1)[1], copies=1, inner=np.zeros(1), vector=0)
    for outer, faults in [(0.3, 0), (1.0, 1)]:
        pieces = RegionProofs(family, np.array([0.5]), [], [slab._replace(outer=np.array([outer]))], {1: plane})
        assert len(check_regions(target_for(), pieces).faults) == faults


def test_a_piece_that_is_listed_twice_counts_once():
    proofs, _ = two_copy_strip()
    doubled = replace(proofs, hulls=2 * proofs.hulls, slabs=2 * proofs.slabs)
    for verdict, shares in RegionMap(doubled, 2).shares.items():
        assert shares == pytest.approx(RegionMap(proofs, 2).shares[verdict])


def test_pieces_are_where_their_verdicts_are():
    proofs, _ = two_copy_strip()
    regions = RegionMap(proofs, 2)
    assert (regions.verdicts(regions.pieces(Verdict.DISTILLABLE, 2).mean(axis=1))[:, 1] == Verdict.DISTILLABLE).all()
    hull = hull_with_cross_term()
    face = points_on(proofs.centre, ends_of(hull.cell, 2), hull.radii).mean(axis=0)
    inside, outside = regions.verdicts(proofs.centre + np.outer([1 - 1e-9, 1 + 1e-9], face - proofs.centre))[:, 1]
    assert (inside, outside) == (Verdict.UNDISTILLABLE, Verdict.UNDECIDED)


def test_any_changed_number_is_refused_or_harmless(rng):
    """The main attachment's key is worked out anew, as a forger would."""
    proofs, target = two_copy_strip()
    key, attachments = proofs.attachments()
    points = rng.random((3000, 2))
    honest = RegionMap(proofs, 2).verdicts(points)
    tables = [name for name in attachments[key] if not name.startswith("family")]
    for name, value in itertools.product(tables, [np.nan, -1.0, 0.0, 0.97, 2.0, 1e30]):
        forged = {**attachments[key], name: attachments[key][name].copy()}
        forged[name].flat[rng.integers(forged[name].size)] = value
        try:
            stored = RegionProofs.from_attachments(
                key_of(forged), {**attachments, key_of(forged): forged}, proofs.family.ranges
            )
        except (KeyError, ValueError):
            continue
        if not check_regions(target, stored).faults:
            verdicts = RegionMap(stored, 2).verdicts(points)
            decided = (verdicts != Verdict.UNDECIDED) & (honest != Verdict.UNDECIDED)
            assert ((verdicts == Verdict.DISTILLABLE) == (honest == Verdict.DISTILLABLE))[decided].all()
