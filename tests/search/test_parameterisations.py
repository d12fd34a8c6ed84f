import numpy as np
import pytest
from scipy import optimize, stats

import naive
import samples
from distillscan import (
    DensityMatrices,
    InputError,
    Subspaces,
    Unitaries,
    density_angles,
    density_matrix,
    subspace,
    subspace_angles,
    unitary,
    unitary_angles,
)

CHARTS = [Unitaries(1), Unitaries(4), *(kind(5, k) for kind in (DensityMatrices, Subspaces) for k in (1, 3, 5))]


def assert_close(first, second):
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-12)


def assert_in_range(lam):
    assert lam.min() >= 0 and np.triu(lam, 1).max() <= np.pi / 2 and lam.max() <= 2 * np.pi


def test_first_row_is_pinned():
    expected = [0.93161580 + 0.09347337j, 0.10015024 - 0.07896665j, 0.03893125 + 0.32492044j]
    assert unitary(np.arange(1, 10).reshape(3, 3) / 10)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("d", [1, 2, 5])
def test_maps_are_the_papers_products(rng, d):
    lam = rng.uniform(-7, 7, (d, d))
    assert_close(unitary(lam), naive.u_c(lam))
    for k in range(1, d + 1):
        theta = rng.uniform(0, np.pi / 2, k - 1)
        assert_close(density_matrix(theta, lam), naive.density_matrix(theta, lam))


def awkward_unitaries(rng, d):
    blocks = np.eye(d, dtype=complex)
    blocks[d // 2 :, d // 2 :] = samples.isometry(rng, d - d // 2, d - d // 2)
    nearly = unitary(1e-9 * rng.random((d, d)))
    permuted = [matrix[rng.permutation(d)] for matrix in (np.eye(d), -np.eye(d), blocks, nearly)]
    return np.array([samples.isometry(rng, d, d), np.eye(d), np.eye(d)[::-1], nearly, *permuted])


@pytest.mark.parametrize("d", [1, 2, 3, 8, 64])
def test_round_trips(rng, d):
    unitaries = awkward_unitaries(rng, d)
    assert_in_range(lam := unitary_angles(unitaries))
    assert_close(unitary(lam), unitaries)
    for k in {1, (d + 1) // 2, d}:
        bases = unitaries[..., :k]
        rebuilt = subspace(subspace_angles(bases))
        assert_close(rebuilt @ rebuilt.conj().mT, bases @ bases.conj().mT)
        for weights in (np.ones(k) / k, rng.dirichlet(np.ones(k))):
            rhos = bases * weights @ bases.conj().mT
            theta, lam = density_angles(rhos)
            assert theta.shape == (len(rhos), k - 1) and not lam[:, k:, k:].any()
            assert_in_range(lam)
            assert_close(density_matrix(theta, lam), rhos)


def test_parameter_counts():
    assert (Unitaries(5).size, DensityMatrices(5, 3).size, Subspaces(5, 3).size) == (25, 2 * 15 - 9 - 1, 12)


@pytest.mark.parametrize("chart", CHARTS)
def test_packing_bounds_and_gradients(rng, chart):
    x, (low, high) = chart.sample(6, seed=1).reshape(2, 3, chart.size), np.reshape(chart.bounds, (-1, 2)).T
    angles = chart.unpack(x)
    assert np.array_equal(chart.pack(*angles if isinstance(angles, tuple) else [angles]), x)
    assert ((low <= x) & (x <= high)).all()
    weights, step = samples.gaussian(rng, *chart.matrix(x).shape), rng.normal(size=x.shape)
    change = (weights.conj() * (chart.matrix(x + 1e-6 * step) - chart.matrix(x - 1e-6 * step))).real / 2e-6
    assert np.vecdot(chart.gradient(x, weights), step) == pytest.approx(change.sum(axis=(-2, -1)), abs=1e-7)


def test_scipy_finds_a_ground_state(rng):
    chart, hamiltonian = DensityMatrices(4, 1), samples.state(rng, 4)

    def energy(x):
        return np.vdot(hamiltonian, chart.matrix(x)).real, chart.gradient(x, hamiltonian)

    found = optimize.minimize(energy, chart.sample(seed=0), jac=True, tol=1e-10)
    assert found.fun == pytest.approx(np.linalg.eigvalsh(hamiltonian)[0])


def test_samples_have_the_haar_distribution():
    lam = Unitaries(4).unpack(Unitaries(4).sample(3000, seed=0))
    for m, n in np.ndindex(4, 4):
        values = np.cos(lam[:, m, n]) ** (2 * (n - m)) if m < n else lam[:, m, n] / (2 * np.pi)  # Beta(n − m, 1)
        assert stats.kstest(values, "uniform").pvalue > 1e-3
    planes = Subspaces(9, 2).matrix(Subspaces(9, 2).sample(3000, seed=0))
    assert np.mean(planes @ planes.conj().mT, axis=0) == pytest.approx(2 / 9 * np.eye(9), abs=0.015)


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (unitary_angles, [[1, 1], [0, 1]], "not unitary"),
        (unitary, np.ones((2, 3)), "square"),
        (unitary, [[1j]], "real numbers"),
        (subspace_angles, [[1.0], [1.0]], "not orthonormal"),
        (subspace, [[np.nan]], "NaN"),
        (density_angles, np.eye(2), "trace differs from 1 by 1"),
        (density_angles, np.diag([1.5, -0.5]), "negative eigenvalue"),
        (density_angles, [[0.5, 0.1], [0, 0.5]], "adjoint"),
        (Unitaries(2).matrix, [0.0], "shape"),
    ],
)
def test_bad_input_is_named(function, argument, message):
    with pytest.raises(InputError, match=message):
        function(argument)
