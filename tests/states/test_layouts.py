import tracemalloc

import numpy as np
import pytest

import samples
from distillscan import InputError
from distillscan.states.layouts import find_layout


def matrices(rng, grid, order):
    return np.reshape([samples.state(rng, order, order) for _ in np.ndindex(grid)], (*grid, order, order))


def kets(rng, grid, order):
    vectors = rng.normal(size=(*grid, order)) + 1j * rng.normal(size=(*grid, order))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize("grid", [(2,), (4,), (6,), (16,), (3, 5), (2, 2), (4, 4), (6, 6), (1, 4), (2, 4, 3)])
@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("make", [matrices, kets])
@pytest.mark.parametrize("trailing", [False, True])
@pytest.mark.parametrize("with_dims", [False, True])
def test_every_layout_gives_back_its_states(rng, grid, order, make, trailing, with_dims):
    states = make(rng, grid, order)
    values = states
    if trailing:
        values = np.asfortranarray(np.moveaxis(states, range(len(grid)), range(-len(grid), 0)))
    layout = find_layout(values, (2, order // 2) if with_dims else None)
    if make is kets and trailing and grid == (1, 4):  # the axis of length 1 makes columns of the kets
        grid = (4,)
    assert layout.grid == grid
    assert np.array_equal(layout.stacked(values), states.reshape(-1, *layout.state_shape))
    assert np.array_equal(layout.stacked(abs(values)), abs(layout.stacked(values)))
    assert np.shares_memory(layout.on_grid(values), values)


@pytest.mark.parametrize("count", [1, 4, 7])
def test_kets_as_columns_of_their_own(rng, count):
    vectors = kets(rng, (count,), 4)
    assert np.array_equal(find_layout(vectors[..., None]).stacked(vectors[..., None]), vectors)


def test_one_state_is_no_stack(rng):
    rho = samples.state(rng, 16, 3)
    tensor = rho.reshape(4, 4, 4, 4)
    real_product = np.multiply.outer(*2 * [(np.eye(4) + 1) / 8])  # each of its layers is a multiple of a state
    singles = [rho, rho[0], rho[:1], np.eye(4), np.ones((4, 4)) / 2, rng.normal(size=(4, 4)), real_product]
    singles += [tensor, 0.9 * tensor, tensor.transpose(0, 2, 1, 3), rho.reshape(8 * [2])]
    assert [find_layout(values) for values in singles] == len(singles) * [None]


def test_equal_states_on_a_square_grid_are_no_tensor():
    layout = find_layout(np.tile((np.eye(4) + 1) / 8, (4, 4, 1, 1)))
    assert (layout.grid, layout.is_trailing) == ((4, 4), False)


def test_readings_that_agree_are_not_refused():
    assert not find_layout(np.array([np.diag(row) for row in np.eye(4)])).is_trailing


def test_faulty_matrices_do_not_become_kets(rng):
    noisy = matrices(rng, (4,), 4) + 0.03 * rng.normal(size=(4, 4, 4))
    assert find_layout(noisy).describe() == "4 matrices of 4 levels, along the first axis"
    assert find_layout(np.moveaxis(noisy, 0, 2)).describe() == "4 matrices of 4 levels, along the last axis"
    assert not find_layout(matrices(rng, (9,), 4), "3x3").has_kets
    assert not find_layout(matrices(rng, (6,), 2)).has_kets


def test_dims_tell_rows_from_columns():
    assert not find_layout(np.ones((6, 4)), "2x2").is_trailing
    assert find_layout(np.ones((6, 4)), "2x3").is_trailing


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((6, 4)), "6 kets of 4 levels, along the first axis, or 4 kets of 6 levels, along the last axis; norm"),
        (np.roll(np.eye(4), 1, axis=0), "first axis, or 4 kets .* last axis; give the kets one by one"),
        (np.ones((4, 4, 6, 6)), "4 × 4 matrices of 6 levels.* or 6 × 6 matrices of 4 levels.* or one state.*the dims"),
        (np.full((6, 6, 4), 0.5), "4 matrices of 6 levels, along the last axis, or 6 × 6 kets of 4 levels"),
        (np.ones((3, 5)), "neither matrices nor kets"),
        (np.ones((0, 4, 4)), "no states"),
        (np.full((2, 4, 4), "1"), "must hold numbers"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        find_layout(values)


@pytest.mark.parametrize("state", [np.eye(4) / 4, np.full(4, 0.5)])
def test_a_million_states_are_not_copied(state):
    values = np.broadcast_to(state, (500, 2000, *state.shape))
    tracemalloc.start()
    stacked = find_layout(values).stacked(values)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert stacked.shape == (10**6, *state.shape)
    assert peak < 10**6
