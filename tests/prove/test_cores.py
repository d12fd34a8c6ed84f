"""Cores, the Werner form and the lemma from two copies: their identities, what they prove, and what they must not."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import naive
import samples
from distillscan import State, check, check_many, family, threshold
from distillscan.kernels.certificates.core_descent import split_off_core
from distillscan.kernels.certificates.cores import CoreShape
from distillscan.model.effort import Effort
from distillscan.prove.context import ProverContext
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import follow, prove_exactly
from distillscan.referee.certificate import radii
from distillscan.referee.certificates import Certificates
from samples import bc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EDGES = {2: (5 - 5**0.5) / 15, 3: 0.1786328}  # of b, at d = 3 and c = 0; a witness is known from there on
GAPS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11)
QUICK = {"prove": True, "stop_at_proof": True, "starts": 8, "threads": 1}


def disguised(rng, state):
    return State(samples.filtered(rng, state.matrix, state.dims, 5), state.dims)


def bench_of(states, is_costly):
    count = len(states)
    rhos = np.array([state.matrix for state in states], complex)
    options = {"is_costly": is_costly, "maximises_radius": False, "effort": Effort(4, 2e9)}
    return ProverContext(rhos, np.full(count, 1e-15), states[0].dims, Proofs(count), np.arange(count), **options)


def proved_alone(state, copies):
    context = bench_of([state], is_costly=True)
    prove_exactly(context, copies)
    ((_, certificates),) = context.proofs.batches(np.arange(1))
    return certificates


def radius(state, certificates, exact=False):
    return radii(np.array([state.matrix], complex), state.dims, certificates, exact)[0]


@pytest.fixture(scope="module")
def edge_core():
    return proved_alone(bc(0.184), 2)


@pytest.fixture(scope="module")
def behind_core(edge_core):
    context = bench_of([bc(0.183, 0.0005)], is_costly=False)
    follow(context, np.arange(1), edge_core)
    ((_, certificates),) = context.proofs.batches(np.arange(1))
    return certificates


def partial_traces(matrix, r):
    tensor = matrix.reshape(r, r, r, r)
    return np.einsum("ijik->jk", tensor), np.einsum("ijkj->ik", tensor)


def swap_defect(u, v, r):
    """The manual's s(u, v)."""
    both = np.outer(u, v).reshape(r, r, r, r)
    odd = both - both.transpose(2, 1, 0, 3)
    return np.linalg.norm(odd - odd.transpose(0, 3, 2, 1)) ** 2 / 4


def balanced_pairs(rng, r):
    """Step 1: equal inner products within the pairs, and y₁†x₁ = y₂†x₂."""
    roots = np.sqrt(rng.uniform(0.2, 1, 2))
    x = samples.isometry(rng, r * r, 2) * roots
    y = samples.isometry(rng, r * r, 2) * roots
    paulis = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    bloch = np.einsum("kij,ji->k", paulis, y.conj().T @ x)
    _, turn = np.linalg.eigh(np.tensordot(np.cross(bloch.real, bloch.imag), paulis, 1))
    return (x @ turn).T, (y @ turn).T


@pytest.mark.parametrize("r", [2, 3, 4])
def test_two_werner_copies_are_the_manuals_sum_of_squares(rng, r):
    (x1, x2), (y1, y2) = balanced_pairs(rng, r)
    psi = (np.outer(x1, y1.conj()) + np.outer(x2, y2.conj())).ravel()
    diagonal = np.eye(r).ravel()
    werner = naive.power(2 * np.eye(r * r) - np.outer(diagonal, diagonal), (r, r), 2)
    delta = np.outer(x2, x1.conj()) - np.outer(y2, y1.conj())
    squares = sum(swap_defect(u, v, r) for u, v in [(x1, y1), (x2, y2), (x1, x2), (y1, y2)])
    squares += sum(np.linalg.norm(part) ** 2 for part in partial_traces(delta, r))
    total = (np.vdot(x1, x1) - np.vdot(x2, x2)) ** 2 / 2 + abs(np.vdot(x1, x2)) ** 2 + squares / 2
    assert np.vdot(psi, werner @ psi) / 4 == pytest.approx(total)


def lemma_coefficients(n):
    """The beginning of the power series of (1 − a)ⁿ/(1 − ha)²."""
    h = Fraction(n, 2)
    return [sum((-1) ** j * math.comb(n, j) * (k - j + 1) * h ** (k - j) for j in range(k + 1)) for k in range(n - 1)]


def test_the_lemma_has_no_negative_coefficient():
    assert all(min(lemma_coefficients(n)) >= 0 for n in range(2, 40))


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_the_lemmas_identity_holds_for_tensor_products(rng, n):
    def averaged(factors):
        orders = list(itertools.permutations(factors))
        total = 0
        for order in orders:
            product = np.ones((1, 1))
            for factor in order:
                product = np.kron(product, factor)
            total = total + product
        return total / len(orders)

    s, a = samples.gaussian(rng, 2, 2, 2)
    h = n / 2
    w = s - h * a
    total = n * (h - 1) ** (n - 1) * averaged([w] + [a] * (n - 1)) + (h - 1) ** n * averaged([a] * n)
    for k, coefficient in enumerate(lemma_coefficients(n)):
        total = total + float(coefficient) * averaged([w, w] + [s] * (n - 2 - k) + [a] * k)
    np.testing.assert_allclose(total, averaged([s - a] * n), atol=1e-8)


def test_the_kernels_loss_is_the_literal_one(rng):
    dims = (3, 4)
    shape = CoreShape(*dims, 1, 4, 12, 0)
    rho = samples.state(rng, 12)
    core = samples.state(rng, 12)
    start = 0.3 * samples.gaussian(rng, 1, 1 + 16 * 7)
    ends = split_off_core(shape, rho[None], core, np.array([[0, 0.01, np.inf]]), start, 5, 1)
    weight, pairs = np.split(ends.points[0], [1])
    left, right = np.split(pairs.reshape(16, 7), [3], axis=1)
    swap = np.eye(16).reshape(4, 4, 4, 4).swapaxes(0, 1).reshape(16, 16)
    both = np.kron(left[:4].T, right[:4].T)
    rest = np.array([np.kron(u, v) for u, v in zip(left[4:], right[4:], strict=True)])
    misfit = rho - abs(weight) ** 2 * core - both @ (2 * np.eye(16) - swap) @ both.conj().T - rest.T @ rest.conj()
    assert ends.loss[0] == pytest.approx(np.linalg.norm(misfit - 0.01 * np.eye(12)) ** 2)


@pytest.mark.parametrize(("d", "alpha"), [(3, 0.499), (5, 0.49)])
def test_werner_states_are_proved_for_two_copies_without_squares(d, alpha):
    state = family("werner", d=d, alpha=alpha)
    result = check(state, copies=2, **QUICK)[1]
    assert result.verdict == "undistillable"
    assert "werner_left" in result.certificate


def test_most_random_states_are_proved_for_two_copies(rng):
    rhos = np.array([samples.state(rng, 9, 20) for _ in range(60)])
    verdicts = check_many(rhos, (3, 3), 2, progress=False, **QUICK).verdicts[:, 1]
    assert (verdicts == "undistillable").sum() > 5 * (verdicts == "undecided").sum()


@pytest.mark.parametrize(("copies", "b"), [(3, 0.1778), (4, 0.1749), (10, 0.1698)])
def test_the_lemma_carries_a_core_to_more_copies(rng, copies, b):
    for state in (bc(b), disguised(rng, bc(b))):
        (result,) = check(state, prove_up_to=copies, **QUICK)
        assert result.undistillable_up_to == copies


def test_a_noisy_state_has_the_core_of_its_symmetric_neighbour(rng):
    noise = samples.gaussian(rng, 9, 9)
    noise += noise.conj().T
    noise -= np.trace(noise) * np.eye(9) / 9
    state = State(bc(0.1853, 0.004).matrix + 1e-5 * noise / np.linalg.norm(noise), (3, 3))
    assert check(state, copies=2, **QUICK)[1].verdict == "undistillable"


def test_exactly_three_copies_are_needed(cli):
    printed = cli("check", "bc:d=3,b=0.18,c=0", "--copies", 3, "--prove").stdout
    assert "Exactly three copies are needed." in printed.splitlines()[-1]


@pytest.mark.parametrize(("c", "limit"), [(0, 0.184253), (0.012, 0.188602)])
def test_a_threshold_is_met_by_the_limit_of_the_method(c, limit):
    edge = threshold("bc", ("b", 0.17, 0.2), copies=2, prove=True, threads=1, c=c)[1]
    assert limit - 2e-4 < edge.undistillable_at < edge.threshold


def test_a_point_behind_a_core_stores_little_and_holds_exactly(behind_core):
    assert behind_core.form.NAME == "core"
    assert sum(array.nbytes for key, array in behind_core.arrays().items() if "shared" not in key) < 2000
    assert radius(bc(0.183, 0.0005), behind_core, exact=True) >= radius(bc(0.183, 0.0005), behind_core) > 0


@pytest.mark.parametrize("key", ["core_weight", "rest_left", "shared_operator", "shared_squares", "filter_a"])
def test_a_changed_core_certificate_fails(behind_core, key):
    arrays = behind_core.arrays() | {"copies": behind_core.copies, "moved": behind_core.moved}
    assert radius(bc(0.183, 0.0005), Certificates.of(arrays)) > 0
    assert radius(bc(0.183, 0.0005), Certificates.of(arrays | {key: 1.2 * arrays[key]})) <= 0


def test_a_core_of_negative_trace_is_refused(edge_core):
    proved = edge_core.form.proved
    assert proved.reserve((3, 3), exact=False) > 0
    assert replace(proved, operator=-proved.operator).reserve((3, 3), exact=False) == -math.inf


def test_a_negative_weight_and_a_mixture_of_cores_are_refused(behind_core):
    form = behind_core.form
    for weight in (-form.core_weight, np.stack([form.core_weight / 2] * 2, axis=1)):
        assert radius(bc(0.183, 0.0005), replace(behind_core, form=replace(form, core_weight=weight))) <= 0


def test_a_core_alone_says_nothing_of_three_copies(behind_core):
    assert radius(bc(0.183, 0.0005), replace(behind_core, copies=np.array([3]))) <= 0


def beyond(rng, edge, make):
    states = [make(edge + gap) for gap in GAPS]
    return states + [disguised(rng, state) for state in states]


def test_no_core_reaches_beyond_the_two_copy_edge(rng, edge_core):
    context = bench_of(beyond(rng, EDGES[2], bc), is_costly=False)
    points = np.arange(len(context.rhos))
    follow(context, points, edge_core.select(0 * points))
    prove_exactly(context, 2)
    assert not context.proofs.copies.any()


def test_the_werner_form_stops_at_one_half(rng):
    context = bench_of(beyond(rng, 0.5, lambda alpha: family("werner", d=3, alpha=alpha)), is_costly=False)
    prove_exactly(context, 2)
    assert not context.proofs.copies.any()


@pytest.mark.parametrize("is_costly", [False, True])
def test_nothing_is_proved_beyond_the_three_copy_edge(rng, is_costly):
    context = bench_of(beyond(rng, EDGES[3], bc), is_costly)
    prove_exactly(context, 3)
    assert not context.proofs.copies.any()
