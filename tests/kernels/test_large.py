import numpy as np
import pytest

import naive
import samples
from distillscan import family
from distillscan.kernels.witnesses import blocked, climb, large, traces

SIZES = [((2, 3), 2), ((3, 2), 3), ((2, 3), 5), ((3, 3), 4), ((3, 3), 5), ((2, 2), 8), ((4, 3), 3), ((7, 6), 2)]


def unblocked(form, dims, copies, point):
    values, gradients = climb.value_and_gradient(form[None], dims, copies, np.zeros(1, int), point[None])
    return values[0], gradients[0]


def assert_agree(found, expected):
    assert found[0] == pytest.approx(expected[0], rel=1e-11, abs=0)
    assert np.linalg.norm(found[1] - expected[1]) < 1e-11 * np.linalg.norm(expected[1])


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("dims", "copies"), SIZES)
def test_every_split_agrees_with_the_unblocked_kernel(rng, monkeypatch, dims, copies, sparse):
    order, split = dims[0] * dims[1], dims[0] ** copies
    form, keep = samples.state(rng, order), rng.random((order, order)) < (0.2 if sparse else 1)
    form, point = form * (keep | keep.T), samples.gaussian(rng, split + dims[1] ** copies, 2)
    expected = unblocked(form, dims, copies, point)
    for head, leaf in [(head, leaf) for head in range(copies) for leaf in (1, 1300)]:
        monkeypatch.setattr(blocked, "choose_head", lambda *_, head=head: head)
        monkeypatch.setattr(blocked, "LEAF", leaf)
        if order**head < 2000:
            one, two = (
                large.value_and_gradient(
                    blocked.BlockedPower(form, dims, copies, 1e9, threads), *np.split(point, [split])
                )
                for threads in (1, 2)
            )
            assert_agree(one, expected)
            assert one[0] == two[0] and np.array_equal(one[1], two[1])


@pytest.mark.parametrize(("d", "copies"), [(2, 7), (3, 2), (3, 5), (4, 3)])
@pytest.mark.parametrize("rotated", [False, True])
def test_werner_states_in_any_basis_take_the_short_cut(rng, d, copies, rotated):
    rho = family("werner", d=d, alpha=0.6).matrix
    form = naive.partial_transpose(samples.filtered(rng, rho, (d, d), 1) if rotated else rho, (d, d))
    powers = [large.power_of(form, (d, d), copies, 1e9, threads) for threads in (1, 2)]
    assert isinstance(powers[0], traces.TracePower)
    for point in (samples.gaussian(rng, 2 * d**copies, 2), rng.normal(size=(2 * d**copies, 2))):
        one, two = (large.value_and_gradient(power, *np.split(point, 2)) for power in powers)
        assert_agree(one, unblocked(form, (d, d), copies, point))
        assert np.array_equal(one[1], two[1])
    assert isinstance(large.power_of(form + 1e-9 * np.diag(np.arange(d * d)), (d, d), 2, 1e9, 1), blocked.BlockedPower)


@pytest.mark.parametrize(("dims", "werner"), [((2, 3), False), ((3, 2), False), ((3, 3), True)])
def test_blocks_and_bounds_match_the_paper(rng, dims, werner):
    rho = family("werner", alpha=0.6).matrix if werner else samples.state(rng, 6)
    form, (a, b) = naive.partial_transpose(rho, dims), (samples.isometry(rng, d**3, 2) for d in dims)
    power, basis = large.power_of(form, dims, 3, 1e6, 2), np.kron(a, b)
    block = naive.partial_transpose(basis.conj().T @ naive.power(rho, dims, 3) @ basis, (2, 2))
    assert np.transpose([large.block_column(power, a, b, ket) for ket in range(4)]) == pytest.approx(block, abs=1e-16)
    value, bound = large.bounded_value(power, form, 0.0, 3, a, b)
    assert abs(value - naive.expectation(rho, dims, 3, a, b)) < bound < 1e-9 * abs(value)
    shifted = naive.expectation(rho + 1e-4 * np.eye(len(rho)), dims, 3, a, b)
    assert abs(value - shifted) < large.bounded_value(power, form, 1e-4, 3, a, b)[1]
