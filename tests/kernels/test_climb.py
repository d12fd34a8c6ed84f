import numpy as np
import pytest

import naive
import samples
from distillscan.kernels.numerics.lbfgs import Rules
from distillscan.kernels.witnesses.climb import climb, value_and_gradient
from distillscan.kernels.witnesses.schmidt import schmidt_forms

RULES = Rules(1e-10, 0.05, 1000)


def structured(rng, order, kind):
    rho = samples.state(rng, order)
    if "sparse" in kind:
        keep = rng.random((order, order)) < 0.2
        keep[1] = keep[:, 1] = False  # an empty row
        rho = rho * (keep | keep.T)
    return rho.real if "real" in kind else rho


@pytest.mark.parametrize("kind", ["complex", "real", "real factors", "sparse", "real sparse"])
@pytest.mark.parametrize(
    ("dims", "copies"),
    [((2, 2), 1), ((2, 2), 4), ((3, 3), 1), ((3, 3), 2), ((3, 3), 3), ((4, 4), 2), ((2, 5), 3)]
    + [(dims, copies) for dims in [(2, 3), (3, 2)] for copies in (1, 2, 3)],
)
def test_value_and_gradient_match_the_dense_power(rng, dims, copies, kind):
    rho, split = structured(rng, dims[0] * dims[1], kind), dims[0] ** copies
    point, direction = samples.gaussian(rng, 2, split + dims[1] ** copies, 2)
    point = point.real if "factors" in kind else point

    def literal(factors):
        return naive.tuned_objective(rho, dims, copies, factors[:split], factors[split:])

    form = naive.partial_transpose(rho, dims)
    (value,), (gradient,) = value_and_gradient(form[None], dims, copies, np.zeros(1, int), point[None])
    assert value == pytest.approx(literal(point), rel=1e-10, abs=0)
    slope = (literal(point + 1e-5 * direction) - literal(point - 1e-5 * direction)) / 2e-5
    assert np.vdot(gradient, direction).real == pytest.approx(slope, rel=1e-6, abs=0)


def test_a_climb_does_not_depend_on_lanes_or_threads(rng):
    forms = np.array([9 * naive.partial_transpose(samples.state(rng, 9), (3, 3)) for _ in range(5)])
    owners, starts = rng.integers(5, size=37), samples.gaussian(rng, 37, 18, 2)
    starts[3] = 0  # a degenerate neighbour must not leak into the lane's next climb
    together = climb(forms, (3, 3), 2, owners, starts, RULES, threads=2)
    assert together.values[3] == -np.inf
    for i in range(37):
        alone = climb(forms, (3, 3), 2, owners[i : i + 1], starts[i : i + 1], RULES)
        assert alone.factors.tobytes() == together.factors[i].tobytes()


def test_two_qubit_optimum_is_wootters_margin(rng):
    rho, no_angles = samples.state(rng, 4), np.zeros((2, 2, 0))
    form = 4 * naive.partial_transpose(rho, (2, 2))
    ends = climb(form[None], (2, 2), 1, np.zeros(8, int), samples.gaussian(rng, 8, 4, 2), RULES)
    assert ends.values.max() / 4 == pytest.approx(naive.signed_x1212(rho, (2, 2), no_angles, no_angles))


def test_a_start_beside_a_saddle_leaves_it(rng):
    # span{0, 1} on both sides is stationary for this diagonal form, but span{0, 2} is better.
    form = np.diag(np.kron([1.0, 2.0, 1.9], [1.0, 2.0, 1.9]))
    start = np.tile(np.eye(3, 2) * [2**0.5, 1], (2, 1)) + 1e-7 * samples.gaussian(rng, 6, 2)
    ends = climb(form[None], (3, 3), 1, np.zeros(1, int), start[None], RULES)
    assert ends.values[0] == pytest.approx(-2 * 1.9, rel=1e-7)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_stopping_is_relative(rng, scale):
    form, starts = naive.partial_transpose(samples.state(rng, 9), (3, 3)), samples.gaussian(rng, 8, 6, 2)
    plain, scaled = (
        climb(s * form[None], (3, 3), 1, np.zeros(8, int), starts, Rules(1e-12, 0.0, 1000)).values.max() / s
        for s in (1.0, scale)
    )
    assert scaled == pytest.approx(plain, rel=1e-9)


def test_wrong_shapes_never_reach_the_kernel():
    with pytest.raises(ValueError, match="do not fit"):
        climb(np.eye(9)[None], (3, 3), 2, np.zeros(1, int), np.ones((1, 6, 2)), RULES)
    with pytest.raises(ValueError, match="no operator"):
        climb(np.eye(9)[None], (3, 3), 1, np.ones(1, int), np.ones((1, 6, 2)), RULES)


def test_damping_saves_steps_and_leads_to_the_same_optimum(rng, monkeypatch):
    form = 9 * naive.partial_transpose(samples.state(rng, 9), (3, 3))
    arguments = form[None], (3, 3), 2, np.zeros(64, int), samples.gaussian(rng, 64, 18, 2), RULES
    damped = climb(*arguments)
    monkeypatch.setattr("distillscan.kernels.witnesses.climb.FIRST_DAMPING", 0.0)
    plain = climb(*arguments)
    assert np.median(damped.values) == pytest.approx(np.median(plain.values), rel=1e-8)
    assert damped.evaluations.mean() < 0.95 * plain.evaluations.mean()


@pytest.mark.parametrize("spread", [1, 0.2, 1e-2, 1e-6])
def test_schmidt_vectors_are_orthonormal_however_parallel_the_columns(rng, spread):
    factors = samples.gaussian(rng, 200, 7, 2) * [1, spread] @ samples.isometry(rng, 2, 2)
    vectors, coefficients = schmidt_forms(factors, 3)
    for side in np.split(vectors, [3], axis=1):
        assert abs(side.conj().swapaxes(1, 2) @ side - np.eye(2)).max() < 5e-15
    psi = factors[:, :3] @ factors[:, 3:].swapaxes(1, 2)
    rebuilt = vectors[:, :3] * coefficients[:, None] @ vectors[:, 3:].swapaxes(1, 2)
    assert abs(rebuilt - psi / np.linalg.norm(psi, axis=(1, 2), keepdims=True)).max() < 1e-14
