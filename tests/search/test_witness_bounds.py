"""The referee's error bounds, against exact arithmetic."""

import functools
from fractions import Fraction

import numpy as np
import pytest

import naive
import samples
from distillscan import family
from distillscan.referee.witnesses import large as large_witness
from distillscan.referee.witnesses import witness
from distillscan.referee.witnesses.locality import Restriction, locality
from distillscan.referee.witnesses.ruling import AT_A_TIME, rule_on_witnesses

fractions = np.vectorize(Fraction, otypes=[object])
PAIR = Restriction(((2,), (2, 2, 2)), measured=2)


def exact_value(form, copies, a, b):
    """For real numbers and two qubits."""
    psi = (fractions(a) @ fractions(b).T).reshape(2 * copies * [2])
    psi = psi.transpose([axis for copy in range(copies) for axis in (copy, copies + copy)]).ravel()
    return psi @ functools.reduce(np.kron, copies * [fractions(form)]) @ psi


@pytest.mark.parametrize("evaluator", [witness, large_witness])
@pytest.mark.parametrize(
    ("copies", "scale_h", "scale_a", "scale_b", "finite"),
    [
        (2, 1.0, 1.0, 1.0, True),
        (2, 1.0, 1e-170, 1e99, False),  # the norm of A underflows, and ψ does not
        (2, 1.0, 1e99, 1e-170, False),
        (1, 1e-170, 1.0, 1.0, True),  # the norm of H underflows
        (3, 1e-110, 1e18, 1e18, True),  # a product of H's entries underflows, and the factors amplify the loss
        (3, 1e-170, 1e18, 1e18, True),
        (3, 1e120, 1.0, 1.0, False),
    ],
)
def test_the_bound_holds_at_every_scale(rng, monkeypatch, evaluator, copies, scale_h, scale_a, scale_b, finite):
    monkeypatch.setattr(large_witness, "BLOCK", 1)
    form = scale_h * naive.partial_transpose(samples.state(rng, 4).real, (2, 2))
    # The two terms of ψ nearly cancel, so that forming it loses digits.
    a = scale_a * (rng.normal(size=(2**copies, 1)) + 1e-6 * rng.normal(size=(2**copies, 2)))
    b = scale_b * rng.normal(size=(2**copies, 1)) * [1, -1]
    with np.errstate(all="ignore"):
        (value,), bound_for = evaluator.values_with_bounds(form[None], (2, 2), copies, a[None], b[None])
        (bound,) = bound_for(np.zeros(1))
    if np.isfinite(bound):
        assert abs(Fraction(value) - exact_value(form, copies, a, b)) <= Fraction(bound)
    assert np.isfinite(bound) == finite


def test_the_blocked_bound_survives_a_wrong_eigensolver(rng, monkeypatch):
    form = naive.partial_transpose(samples.state(rng, 4), (2, 2))
    a, b = (samples.isometry(rng, 4, 2)[None] for _ in "ab")
    honest = large_witness.values_with_bounds(form[None], (2, 2), 2, a, b)[1](np.full(1, 1e-3))
    eigh = np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrices: eigh(0.01 * matrices))
    assert large_witness.values_with_bounds(form[None], (2, 2), 2, a, b)[1](np.full(1, 1e-3)) > honest


def test_the_distance_from_a_pair_is_bounded(rng):
    """ψ′ is built literally, with the vectors that the measuring parties hold before the disturbance."""
    a = samples.gaussian(rng, 2, 2)
    first, second = (samples.isometry(rng, 2, 1) for _ in range(2))
    b = np.kron(samples.gaussian(rng, 2, 2), np.kron(first, second))
    assert locality(PAIR, 1, a[None], b[None])[1] < 1e-13
    b += 1e-8 * samples.gaussian(rng, 8, 2)
    columns = (b * np.linalg.norm(a, axis=0)).reshape(2, 2, 2, 2)
    vectors = [np.linalg.svd(np.moveaxis(columns, party, 0).reshape(2, -1))[0][:, :1] for party in (1, 2)]
    projector = functools.reduce(np.kron, [np.eye(2), *(v @ v.conj().T for v in vectors)])
    distance = np.linalg.norm(a @ (b - projector @ b).T)
    assert 1e-9 < distance <= locality(PAIR, 1, a[None], b[None])[1] < 1e-6


def test_a_pair_gains_nothing_from_a_slightly_joint_witness():
    """A is in a product with B, and entangled with the party that measures."""
    bell = np.array([1, 0, 0, 0, 0, 1, 0, 0]) / 2**0.5
    form = naive.partial_transpose(np.outer(bell, bell), (2, 4))
    a = np.eye(2)[None]
    b = np.array([[[0, 1], [-1e-7, 0], [0, 0], [0, 0]]])
    arguments = form[None], np.zeros(1), (2, 4), 1, (a, b)
    assert rule_on_witnesses(*arguments, None).proved
    ruling = rule_on_witnesses(*arguments, Restriction(((2,), (2, 2)), measured=1))
    assert ruling.allowed and not ruling.negative


def test_a_long_batch_is_ruled_on_point_by_point(rng):
    count = AT_A_TIME // 4 + 5
    form = naive.partial_transpose(family("isotropic", d=2, alpha=0.5).matrix, (2, 2))
    a = np.broadcast_to(np.eye(2) / 2**0.5, (count, 2, 2))
    b = np.broadcast_to([[0.0, 1.0], [-1.0, 0.0]], (count, 2, 2))
    deltas = rng.choice([0.123, 0.125], count)  # the value is −1/8, and the bound 1.01 δ
    ruling = rule_on_witnesses(np.broadcast_to(form, (count, 4, 4)), deltas, (2, 2), 1, (a, b), None)
    assert (ruling.proved == (deltas < 0.125)).all()
