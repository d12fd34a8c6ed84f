"""What must be proved, what must never be, and the kernel against literal code."""

import json
import math

import numpy as np
import pytest

import naive
import samples
from distillscan import State, check, family
from distillscan.kernels.certificates.descent import descend
from distillscan.kernels.witnesses.sinkhorn import balancing_filters
from distillscan.prove.context import ProverContext
from distillscan.prove.forms.normal_vector import NormalVectorAttempt
from distillscan.prove.forms.reduction import ReductionAttempt
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import prove_most
from distillscan.referee.certificate import radii
from samples import bc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def disguised(rng, state, condition=5):
    return samples.filtered(rng, state.matrix, state.dims, condition)


def proofs_of(rhos, dims, most):
    """The prover alone, with no search to hold it back."""
    count = len(rhos)
    context = ProverContext(
        np.array(rhos), np.full(count, 1e-15), dims, Proofs(count), np.arange(count), maximises_radius=False
    )
    prove_most(context, np.zeros(count, int), np.full(count, most))
    return context.proofs


def unfiltered_bench(rho, dims):
    context = ProverContext(rho[None], np.zeros(1), dims, Proofs(1), np.arange(1))
    vars(context)["filters"] = [np.eye(levels)[None] + 0j for levels in dims]
    return context


@pytest.mark.parametrize(
    ("state", "copies"),
    [
        (bc(0.19047), 1),
        (bc(0.1777), 2),
        (bc(0.1738), 3),
        (bc(0.1686), 10),
        (bc(0.0905, d=4), 2),
        (family("werner", alpha=0.4999), 1),
        (family("werner", alpha=0.411), 2),
        (family("werner", d=5, alpha=0.33), 2),
        (family("werner", d=8, alpha=0.49), 1),
    ],
)
def test_known_limits_are_reached_in_any_disguise(rng, state, copies):
    for rho in (state.matrix, disguised(rng, state)):
        (result,) = check(rho, state.dims, starts=4, prove_up_to=copies)
        assert (result.verdict, result.undistillable_up_to) == ("undistillable", copies)
        assert result.radius > result.state.precision and result.x == 0 and result.fidelity is None


def test_the_most_copies_are_found():
    assert check(bc(0.172), prove_up_to=50)[0].undistillable_up_to == 6


@pytest.mark.parametrize(("edge", "copies"), [(4 / 21, 1), ((5 - 5**0.5) / 15, 2), (2 / (3 * (2 + 3**0.5)), 3)])
def test_nothing_is_proved_just_beyond_a_boundary(rng, edge, copies):
    states = [bc(edge + gap) for gap in (1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 0)]
    rhos = [disguised(rng, state, condition) for state in states for condition in (1, 5)]
    assert (proofs_of(rhos, (3, 3), copies).copies == min(copies - 1, 1)).all()
    assert check(rhos[-4], (3, 3), copies, starts=1, prove=True)[-1].verdict != "undistillable"


@pytest.mark.parametrize(("dims", "columns"), [((3, 3), 20), ((3, 4), 30), ((4, 3), 30)])
def test_a_witness_and_a_certificate_never_both_exist_and_one_nearly_always_does(rng, dims, columns):
    rhos = [samples.state(rng, math.prod(dims), columns) for _ in range(80)]
    verdicts = np.array([[result.verdict for result in check(rho, dims, 2, 16)] for rho in rhos])
    proved = proofs_of(rhos, dims, 2).copies[:, None] >= [1, 2]
    assert not (proved & (verdicts == "distillable")).any()
    assert (~proved & (verdicts == "undecided"))[:, 0].sum() <= 1 < (proved & (verdicts == "undecided"))[:, 1].sum()


@pytest.mark.parametrize(("dims", "side"), [((3, 4), ""), ((3, 4), "a"), ((4, 3), "b")])
@pytest.mark.parametrize("copies", [1, 3])
def test_each_form_satisfies_the_referee_and_resumes(rng, dims, side, copies):
    rhos, counts = (samples.state(rng, 12, 60) * 12)[None], np.array([copies])
    context, first = unfiltered_bench(rhos[0], dims), np.arange(1)
    attempt = NormalVectorAttempt(context, copies > 1, side) if side else ReductionAttempt(context, copies > 1)
    ends, passed, *_ = attempt.run(first, counts, np.array([0.01]))
    found = attempt.certificates(first, counts, ends)
    assert passed[0] and copies * radii(rhos, dims, found)[0] > 0.0099
    assert radii(rhos, dims, found, exact=True) == pytest.approx(radii(rhos, dims, found), abs=1e-8)
    again, _ = attempt.descend(first, counts, np.array([0.02]), np.array([0.01]), attempt.starts_from(first, found), 5)
    assert again.evaluations[0] == 1


def test_the_kernels_loss_is_the_literal_one(rng):
    rho, copies = samples.state(rng, 9), np.array([3])
    attempt = ReductionAttempt(unfiltered_bench(rho, (3, 3)), with_lemma=True)
    point = samples.gaussian(rng, *attempt.starts(copies).shape) / 3
    parts = attempt.certificates(np.arange(1), copies, point).as_dictionary(0)
    p = point[0, 72:153].reshape(9, 9)

    def projectors(vectors):
        return sum(np.outer(vector, vector.conj()) for vector in vectors)

    a, s = (projectors(map(np.kron, parts[f"{name}_left"], parts[f"{name}_right"])) for name in "as")
    q, r = projectors(parts["y"]), projectors(parts["z"])
    reduced = np.kron(np.einsum("ijkj", q.reshape(4 * [3])), np.eye(3))
    reduced += np.kron(np.eye(3), np.einsum("ijil", r.reshape(4 * [3])))
    e = naive.partial_transpose(rho - 2 * a, (3, 3)) - 2 * reduced + q + r - projectors(p) - 0.1 * np.eye(9)
    ends = descend(attempt.table, rho[None], np.array([[2, 0.1, 0]]), point, 1)
    assert ends.loss[0] == pytest.approx(np.linalg.norm(e) ** 2 + np.linalg.norm(2 * (rho + a - s)) ** 2)
    assert ends.trace[0] == pytest.approx(e.trace().real)


def test_the_filters_balance_both_marginals(rng):
    rho = samples.state(rng, 12)
    both = np.kron(*(one[0] for one in balancing_filters(rho[None], (3, 4))))
    tensor = (both @ rho @ both.conj().T).reshape(3, 4, 3, 4)
    assert np.allclose(np.einsum("ijkj", tensor), 4 * np.eye(3)) and np.allclose(
        np.einsum("ijil", tensor), 3 * np.eye(4)
    )


def test_a_pair_is_undistillable_if_a_cut_between_its_parties_is():
    rho = np.kron(family("werner", alpha=0.4).matrix, np.diag([0.3, 0.7]))
    (pair,) = check(rho, (3, 3, 2), starts=2, pair=(0, 1), prove=True)
    assert pair.verdict == "undistillable" and pair.radius > 1e-4
    assert [one.verdict for one in check(rho, (3, 3, 2), starts=2, prove=True)] == [*2 * ["undistillable"], "ppt"]


@pytest.mark.parametrize(
    ("state", "copies", "reason"),
    [
        (family("werner", alpha=0.5), 1, "no certificate either"),
        (family("werner", d=11, alpha=0.2), 1, "the limit is 100 levels, and this state has 121"),
        (family("werner", d=7, alpha=0.3), 2, "for several copies the limit is 36 levels"),
        (np.pad(family("werner", alpha=0.4).matrix.reshape(4 * [3]), (0, 1)), 1, "unused level"),
        (State(bc(0.175).matrix, (3, 3), 0.005), 2, "a certificate was found, but the input's precision"),
    ],
)
def test_an_undecided_state_says_why(state, copies, reason):
    result = check(state, copies=copies, starts=1, prove=True)[-1]
    assert result.verdict == "undecided" and reason in result.reason


def test_a_certificate_holds_up_to_its_radius():
    radius = check(bc(0.175), copies=2, prove=True)[1].radius
    assert check(bc(0.175), copies=2, prove=True, precision=0.9 * radius)[1].verdict == "undistillable"
    assert 1e-3 < radius < np.linalg.norm(bc(0.175).matrix - bc(0.1843).matrix)


def test_the_protocol_and_the_rates(cli):
    (result,) = json.loads(cli("check", "isotropic:d=2,alpha=0.9", "--json").stdout)["results"]
    weights = np.array([0.925, 0.025, 0.025, 0.025])
    expected = {"fidelity": 0.925, "success_probability": 1, "min_pt_eigenvalue": -0.425, "undistillable_up_to": 0}
    expected |= {"rate_lower": 1 + weights @ np.log2(weights), "rate_upper": np.log2(1.85), "radius": 0.425 / 1.01}
    assert {name: result[name] for name in expected} == pytest.approx(expected)
    text = cli("check", "bc:b=0.187,c=0", "--copies", 2, "--prove").stdout
    assert "one copy cannot be distilled" in text and "2 copies can be distilled" in text and "fidelity" in text
