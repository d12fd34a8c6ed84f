import math

import numpy as np
import pytest

import naive
import samples
from distillscan import check, family, subspace, subspace_angles, x1212


def close(value):
    return pytest.approx(value, rel=1e-6, abs=0)


def verdicts(results):
    return [result.verdict for result in results]


@pytest.mark.parametrize(("d", "alpha"), [(3, -1), (3, 0.2), (3, "1/3"), (4, 0.25)])
def test_werner_is_ppt_up_to_one_over_d(d, alpha):
    results = check(family("werner", d=d, alpha=alpha), copies=2)
    assert verdicts(results) == ["ppt", "ppt"]
    assert all(r.starts == 0 and r.x == 0 and math.isnan(r.margin) for r in results)


def test_werner_at_one_half_is_undecided():
    results = check(family("werner", d=3, alpha=0.5), copies=4, starts=64)
    assert verdicts(results) == 4 * ["undecided"]
    assert all(r.x == 0 and abs(r.margin) < 1e-12 / 9**r.copies for r in results)


@pytest.mark.parametrize(("d", "alpha", "copies"), [(3, 0.34, 3), (3, 0.45, 4), (4, 0.3, 2)])
def test_werner_margin_below_one_half(d, alpha, copies):
    for n, result in enumerate(check(family("werner", d=d, alpha=alpha), copies=copies, starts=32), start=1):
        assert result.verdict == "undecided"
        assert result.margin == close(-2 * (1 - 2 * alpha) * (1 - alpha) ** (n - 1) / (d * d - d * alpha) ** n)


@pytest.mark.parametrize("alpha", [0.51, 0.6])
def test_werner_above_one_half(alpha):
    results = check(family("werner", d=3, alpha=alpha), copies=4, starts=16)
    assert [r.x for r in results] == close([2 * (2 * alpha - 1) / (9 - 3 * alpha) ** n for n in range(1, 5)])


def test_werner_copies_cooperate():
    assert check(family("werner", d=3, alpha=0.9), copies=3, starts=64)[2].x == close(7.7425444e-3)


@pytest.mark.parametrize(("d", "alpha"), [(2, 0.5), (3, 0.26), (3, 1), (5, 0.4)])
def test_isotropic(d, alpha):
    assert check(family("isotropic", d=d, alpha=alpha))[0].x == close(2 * (alpha / d - (1 - alpha) / d**2))


def test_two_bell_is_distillable_wherever_it_is_npt(rng):
    assert check(family("two-bell", alpha=0.5, beta=0.25))[0].x == close(0.23311958)
    for weights in rng.dirichlet([1, 1, 1], 40):
        alpha, beta = weights @ [[1, 0], [0, 1], [-1 / 7, -1 / 7]]
        state = family("two-bell", alpha=alpha, beta=beta)
        lowest = np.linalg.eigvalsh(naive.partial_transpose(state.matrix, (3, 3)))[0]
        (result,) = check(state)
        assert result.verdict == ("distillable" if lowest < 0 else "ppt") and result.x >= -2 * lowest * (1 - 1e-9)


@pytest.mark.parametrize(("alpha", "beta", "excess"), [(0.3, 0.1, 0), (0.5, 0.5, 0), (1, 0, 0), (0.7, 0.29, 0.0419227)])
def test_two_bell_reaches_twice_its_lowest_eigenvalue_and_can_exceed_it(alpha, beta, excess):
    state = family("two-bell", alpha=alpha, beta=beta)
    (result,), lowest = check(state), np.linalg.eigvalsh(naive.partial_transpose(state.matrix, (3, 3)))[0]
    assert result.x == close(excess - 2 * lowest)
    assert result.x == close(naive.signed_x1212(state.matrix, (3, 3), result.angles_a, result.angles_b))


def test_npt_bell_diagonal_qutrit_states_are_distillable(rng):
    clock = np.exp(2j * np.pi / 3 * np.arange(3))
    bell = np.array([np.roll(np.diag(clock**k), shift, axis=1).ravel() for k in range(3) for shift in range(3)])
    found = [check(bell.T * weights @ bell.conj() / 3, (3, 3))[0].verdict for weights in rng.dirichlet([1] * 9, 60)]
    assert set(found) == {"ppt", "distillable"}


@pytest.mark.parametrize(("alpha", "x"), [(1, 0), (2.5, 0), (4, 0), (4.5, 1 / 21), (5, 4 / 21)])
def test_horodecki(alpha, x):
    (result,) = check(family("horodecki", alpha=alpha))
    assert (result.verdict, result.x) == ("distillable" if x else "ppt", close(x))


@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 4), (5, 3)])
def test_pure_states(rng, dims):
    psi = samples.isometry(rng, dims[0] * dims[1], 1)
    schmidt = np.linalg.svd(psi.reshape(dims), compute_uv=False)
    assert check(psi @ psi.conj().T, dims)[0].x == close(2 * schmidt[0] * schmidt[1])


@pytest.mark.parametrize("dims", [(2, 3), (4, 2)])
def test_npt_states_with_a_qubit_are_distillable(rng, dims):
    found = {check(samples.state(rng, dims[0] * dims[1], 14), dims)[0].verdict for _ in range(40)}
    assert found == {"ppt", "distillable"}


@pytest.mark.parametrize(
    ("d", "b", "margins"),
    [(3, 0.187, [-8.1111111e-3, 1.0109722e-3]), (3, "4/21", [0, 1 / 441]), (4, 0.1, [0, 8.3333333e-4])],
)
def test_bc_needs_two_copies(d, b, margins):
    results = check(family("bc", d=d, b=b, c=0), copies=2)
    assert verdicts(results) == ["undecided", "distillable"]
    assert [r.margin for r in results] == pytest.approx(margins, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(("b", "fewest"), [(0.184261, None), (0.184263, 2), (0.190475, 2), (0.190477, 1)])
def test_bc_boundaries(b, fewest):
    found = verdicts(check(family("bc", b=b, c=0), copies=2))
    assert found == ["distillable" if fewest and n >= fewest else "undecided" for n in (1, 2)]


def test_reported_x_is_the_papers_value_at_the_reported_angles(rng):
    rho = samples.state(rng, 6)
    for result in check(rho, (2, 3), copies=2):
        angles = result.angles_a, result.angles_b
        assert result.x == x1212(rho, (2, 3), *angles, result.copies) > 0
        assert result.x == pytest.approx(naive.signed_x1212(rho, (2, 3), *angles, result.copies), rel=1e-10)


def test_x1212_takes_batches_and_clips(rng):
    state, angles = family("werner", alpha=0.9), samples.angles(rng, 3, batch=[2, 4, 5])
    signed = x1212(state, angles[0], angles[0, 0], signed=True)
    assert signed.shape == (4, 5) and signed.min() < 0 < signed.max()
    assert np.array_equal(x1212(state.matrix, (3, 3), angles[0], angles[0, 0]), np.maximum(signed, 0))
    assert np.allclose(subspace_angles(subspace(angles)), angles)


def test_a_lifted_witness_keeps_more_copies_distillable():
    results = check(family("werner", alpha=0.5000001), copies=4, starts=1)
    assert verdicts(results) == 4 * ["distillable"] and all(r.x > 0 for r in results)


def test_threads_do_not_change_the_numbers(rng):
    rho = samples.state(rng, 9)
    one, two = (check(rho, (3, 3), copies=2, threads=count)[1] for count in (1, 2))
    assert (one.margin, one.hits) == (two.margin, two.hits) and np.array_equal(one.angles_a, two.angles_a)
