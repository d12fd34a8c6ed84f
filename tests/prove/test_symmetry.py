"""Symmetries are found in the matrix, however it was turned."""

import itertools

import numpy as np
import pytest

import naive
import samples
from distillscan import family
from distillscan.symmetry.charges import Charges, find_charges
from distillscan.symmetry.frames import best_frame
from distillscan.symmetry.permutations import doubled_steps, find_steps, group_order


def form_of(state, rng=None):
    rho = state.matrix if rng is None else samples.filtered(rng, state.matrix, state.dims, 1)
    return len(rho) * naive.partial_transpose(rho, state.dims)


def bell_diagonal(rng, d):
    return family("bell-diagonal", d=d, **{f"p{k}{m}": rng.random() / d**2 for k in range(d) for m in range(d)})


def members(steps, dims):
    """Every product of one permutation from each step."""
    offsets = np.repeat([0, dims[0]], dims)
    for choice in itertools.product(*steps):
        images = np.arange(sum(dims))
        for permutation in choice:
            images = (permutation + offsets)[images]
        yield images - offsets


@pytest.mark.parametrize(
    "state", [family("bc", b=0.18, c=0.004), family("werner", d=4, alpha=0.4)], ids=["bc", "werner"]
)
def test_a_turned_state_gets_its_zeros_and_permutations_back(rng, state):
    d = state.dims[0]
    for _ in range(3):
        frame = best_frame(form_of(state, rng), state.dims, 1e-7)
        assert np.isrealobj(frame.operator)
        assert np.count_nonzero(frame.operator) == 2 * d * d - d
        assert group_order(frame.steps) == np.prod(np.arange(1, d + 1))
        both = np.kron(frame.turn_a, frame.turn_b)
        np.testing.assert_allclose(both @ frame.given @ both.conj().T, frame.operator, atol=1e-9)


def test_charges_may_count_modulo_a_number(rng):
    form = form_of(bell_diagonal(rng, 4))
    charges = find_charges(abs(form) > 1e-12, (4, 4))
    labels = charges.labels(1)
    assert 4 in charges.moduli
    assert np.array_equal(labels[:, None] == labels, abs(form) > 1e-12)


def test_labels_rank_the_total_charges(rng):
    charges = Charges(rng.integers(-2, 3, (4, 2)), rng.integers(-2, 3, (3, 2)), np.array([0, 3]))
    sums = [first - second + third for first in charges.of_a for second in charges.of_a for third in charges.of_b]
    totals = [(free, cyclic % 3) for free, cyclic in sums]
    distinct = sorted(set(totals))
    assert charges.labels(1, -1).tolist() == [distinct.index(total) for total in totals]


def test_a_random_state_has_no_symmetry(rng):
    frame = best_frame(samples.state(rng, 12), (3, 4), 1e-7)
    assert frame.allowed_entries == 144
    assert frame.steps == []


def test_the_steps_give_each_symmetry_once(rng):
    for state in (family("bc", b=0.18, c=0), family("horodecki", alpha=4.5), bell_diagonal(rng, 3)):
        tensor = form_of(state).reshape(4 * [3])
        orders = list(itertools.permutations(range(3)))
        expected = [a + b for a in orders for b in orders if np.allclose(tensor[np.ix_(a, b, a, b)], tensor)]
        steps = find_steps(form_of(state), (3, 3), 1e-9)
        assert sorted(tuple(member) for member in members(steps, (3, 3))) == expected
        doubled = {tuple(member) for member in members(doubled_steps(steps, (3, 3)), (9, 9))}
        assert len(doubled) == 2 * len(expected) ** 2
