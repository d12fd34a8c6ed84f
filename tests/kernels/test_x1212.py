import numpy as np
import pytest

import naive
import samples
from distillscan.kernels.paper.composite import subspaces, subspaces_angles
from distillscan.kernels.witnesses.power import bounded_values
from distillscan.kernels.witnesses.schmidt import schmidt_forms
from distillscan.search import verdicts
from distillscan.search.problem import Problem

SIZES = [((2, 2), 1), ((3, 3), 1), ((4, 3), 1), ((3, 3), 2), ((3, 3), 3)]
SIZES += [(dims, copies) for dims in [(2, 3), (3, 2)] for copies in (1, 2, 3)]


def signed_x1212(rhos, dims, copies, angles_a, angles_b, threads=1):
    return verdicts.signed_x1212(Problem(rhos, np.zeros(len(rhos)), dims, copies, threads), angles_a, angles_b)


@pytest.mark.parametrize(("d", "k"), [(2, 2), (3, 2), (7, 2), (5, 1), (6, 4)])
def test_subspace_is_the_papers_product(rng, d, k):
    angles = samples.angles(rng, d, k)
    assert np.allclose(subspaces(angles[None])[0], naive.u_cs(angles)[:, :k], rtol=0, atol=1e-13)


@pytest.mark.parametrize(("d", "k"), [(2, 2), (3, 2), (81, 2), (5, 1), (9, 5)])
def test_inverse_finds_the_span_with_angles_in_range(rng, d, k):
    bases = [samples.isometry(rng, d, k), *(np.eye(d)[:, rng.permutation(d)[:k]] for _ in range(20))]
    angles = subspaces_angles(np.array(bases))
    assert angles.min(initial=0) >= 0
    assert angles[:, 0].max(initial=0) <= np.pi / 2 and angles[:, 1].max(initial=0) <= 2 * np.pi
    for basis, rebuilt in zip(bases, subspaces(angles), strict=True):
        assert np.allclose(rebuilt @ rebuilt.conj().T, basis @ basis.conj().T, rtol=0, atol=1e-13)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("dims", "copies"), SIZES)
def test_margin_matches_the_paper_at_full_rank(rng, dims, copies, threads):
    rho = samples.state(rng, dims[0] * dims[1])
    angles_a, angles_b = (samples.angles(rng, d**copies, batch=[3]) for d in dims)
    expected = [naive.signed_x1212(rho, dims, *pair, copies) for pair in zip(angles_a, angles_b, strict=True)]
    found = signed_x1212(rho[None], dims, copies, angles_a, angles_b, threads)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize(("dims", "copies"), [((2, 2), 1), ((3, 3), 1), ((2, 3), 2)])
def test_margin_matches_the_paper_to_its_noise_at_low_rank(rng, dims, copies, rank):
    rho = samples.state(rng, dims[0] * dims[1], rank)
    angles = [samples.angles(rng, d**copies) for d in dims]
    found = signed_x1212(rho[None], dims, copies, angles[0][None], angles[1][None])[0]
    assert found == pytest.approx(naive.signed_x1212(rho, dims, *angles, copies), abs=3e-8)


def test_product_states_have_no_square_root_noise(rng):
    rhos = np.array([np.kron(samples.state(rng, 3, 1), samples.state(rng, 3, 1)) for _ in range(200)])
    angles = samples.angles(rng, 3, batch=[2, 200])
    assert signed_x1212(rhos, (3, 3), 1, *angles).max() < 1e-14


def test_schmidt_form_keeps_the_vector(rng):
    factors = samples.gaussian(rng, 2, 9, 2)
    factors[1, :, 1] = factors[1, :, 0] + 1e-5 * factors[1, :, 1]
    for given, vectors, coefficients in zip(factors, *schmidt_forms(factors, 4), strict=True):
        psi = given[:4] @ given[4:].T
        assert np.allclose(vectors[:4] * coefficients @ vectors[4:].T, psi / np.linalg.norm(psi), atol=1e-14)
        for side in (vectors[:4], vectors[4:]):
            assert np.allclose(side.conj().T @ side, np.eye(2), rtol=0, atol=1e-14)


@pytest.mark.parametrize(("dims", "copies"), SIZES)
@pytest.mark.parametrize("delta", [0.0, 1e-3])
def test_bound_covers_rounding_and_any_nearby_state(rng, dims, copies, delta):
    order, split = dims[0] * dims[1], dims[0] ** copies
    rho, factors = samples.state(rng, order), samples.gaussian(rng, split + dims[1] ** copies, 2)
    form = naive.partial_transpose(rho, dims)
    (value,), (bound,) = bounded_values(form[None], np.array([delta]), dims, copies, factors[None])
    a, b = factors[:split].astype(np.clongdouble), factors[split:].astype(np.clongdouble)
    shifts = [sign * delta * np.eye(order) for sign in (-1, 1)]
    errors = [abs(naive.expectation(rho.astype(a.dtype) + shift, dims, copies, a, b) - value) for shift in shifts]
    assert max(errors) <= bound <= 4 * max(errors) + 1e-11 * abs(value)
