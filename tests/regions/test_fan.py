"""The cones of a fan tile the box, and every point finds its own."""

import math

import numpy as np
import pytest

from distillscan.model.fan import Fan, depth_of, ends_of, halves_of, points_on, roots


def random_fan(rng, axes):
    cells = roots(axes)
    for _ in range(100 if axes > 1 else 0):
        cells += halves_of(cells.pop(rng.integers(len(cells))))
    return Fan(rng.uniform(0.001, 0.999, axes), cells)


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
def test_volumes_are_determinants_and_fill_the_box(rng, axes):
    fan = random_fan(rng, axes)
    assert fan.volumes == pytest.approx(abs(np.linalg.det(fan.ends - fan.centre)) / math.factorial(axes), abs=1e-15)
    assert fan.volumes.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
def test_a_point_is_the_sum_of_its_weights(rng, axes):
    fan = random_fan(rng, axes)
    points = np.vstack([rng.random((2000, axes)), rng.integers(0, 3, (50, axes)) / 2, fan.centre])
    leaves, weights = fan.locate(points)
    rebuilt = fan.centre + np.einsum("ni,nij->nj", weights, fan.ends[leaves] - fan.centre)
    assert weights.min() >= 0 and weights.sum(axis=1).max() <= 1 + 1e-15
    assert abs(rebuilt - points).max() < 2e-15


@pytest.mark.parametrize("axes", [2, 3, 4])
def test_a_plane_stays_where_it_is_when_its_cone_is_halved(rng, axes):
    fan = random_fan(rng, axes)
    for root in roots(axes):
        radii = rng.uniform(0.1, 1, axes)
        normal = np.linalg.solve(points_on(fan.centre, ends_of(root, axes), radii) - fan.centre, np.ones(axes))
        share = 0
        for leaf, of_leaf in fan.spread(root, radii):
            assert (points_on(fan.centre, fan.ends[leaf], of_leaf) - fan.centre) @ normal == pytest.approx(1)
            share += of_leaf.prod() / 2 ** depth_of(fan.leaves[leaf])
        assert share == pytest.approx(radii.prod())
