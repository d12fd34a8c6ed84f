"""Spectra across lanes, beside LAPACK's."""

import numpy as np
import pytest

from distillscan import check, check_many
from distillscan.kernels import spectra
from distillscan.search import verdicts
from distillscan.search.starts import gaussian
from distillscan.states.state import dagger


def awkward_matrices(rng, size, count=37):
    """Dense, degenerate, split into blocks, nearly diagonal, and with entries that underflow when squared."""
    dense = gaussian(rng, (count, size, size))
    bases = np.linalg.qr(dense)[0]
    kinds = [
        dense,
        bases * rng.integers(-1, 2, (count, 1, size)) @ dagger(bases),
        np.round(dense * (rng.random(dense.shape) < 1 / size)),
        np.eye(size) + 1e-17 * dense,
        dense * 10.0 ** rng.integers(-200, 1, dense.shape),
    ]
    matrices = np.concatenate(kinds)
    return (matrices + dagger(matrices)) / (2 * size)


@pytest.mark.parametrize("size", [1, 2, 4, 9, 16, 36])
def test_eigenvalues_are_lapacks_whatever_the_neighbours(rng, size, monkeypatch):
    matrices = awkward_matrices(rng, size)
    expected = np.linalg.eigvalsh(matrices)
    values = spectra.lane_spectra(matrices)
    monkeypatch.delattr(np.linalg, "eigvalsh")  # none may need the fallback
    assert abs(values - expected).max() < 5e-15
    order = rng.permutation(len(matrices))
    assert np.array_equal(spectra.lane_spectra(matrices[order]), values[order])


def test_each_matrix_is_held_to_its_own_floor(rng):
    matrices = awkward_matrices(rng, 9)
    is_below = rng.random(len(matrices)) < 0.5
    floors = np.linalg.eigvalsh(matrices)[:, 0] + np.where(is_below, -1e-12, 1e-12)
    assert np.array_equal(spectra.exceeding(matrices, floors), is_below)


def test_other_shapes_are_refused():
    with pytest.raises(ValueError, match="square"):
        spectra.lane_spectra(np.zeros((2, 3, 4)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_large_batch_gets_what_check_gives(rng):
    factors = gaussian(rng, (verdicts.MANY + 3, 9, 20))
    rhos = factors @ dagger(factors)
    rhos /= np.trace(rhos, axis1=1, axis2=2)[:, None, None]
    options = {"prove": True, "stop_at_proof": True, "threads": 1}
    checks = check_many(rhos, (3, 3), **options)
    assert set(checks.verdicts.ravel()) == {"distillable", "undistillable", "ppt"}
    for index in range(0, len(rhos), 12):
        (ours,) = checks[index]
        (alone,) = check(rhos[index], (3, 3), **options)
        assert (ours.verdict, ours.starts) == (alone.verdict, alone.starts)
        assert ours.x == pytest.approx(alone.x, rel=1e-9)
        assert ours.min_pt_eigenvalue == pytest.approx(alone.min_pt_eigenvalue, abs=1e-15)
