"""What the squares form must prove, and what it must never."""

import math
import tracemalloc

import numpy as np
import pytest

import naive
import samples
from distillscan import State, check, family
from distillscan.model.effort import Effort
from distillscan.prove.context import ProverContext
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import prove_exactly
from distillscan.prove.squares import admm, solving
from distillscan.prove.squares.programs import Status, assembled
from distillscan.referee.certificate import radii
from distillscan.referee.certificates import Certificates
from distillscan.referee.squares.bound import proved_floor
from samples import bc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EDGES = [(4 / 21, 1), ((5 - 5**0.5) / 15, 2)]  # of b at d = 3 and c = 0, with their copies
GAPS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11)


def disguised(rng, state, condition=5):
    return State(samples.filtered(rng, state.matrix, state.dims, condition), state.dims)


def certificates_of(result):
    return Certificates.of({key: np.asarray(value)[None] for key, value in result.certificate.items()})


def assert_proved(result):
    assert result.verdict == "undistillable"
    (radius,) = radii(result.state.matrix[None], result.state.dims, certificates_of(result))
    assert radius > result.state.precision


def bench_of(states, seconds=4.0, memory=2e9, **options):
    count = len(states)
    rhos = np.array([state.matrix for state in states], complex)
    options |= {"is_costly": True, "effort": Effort(seconds, memory)}
    return ProverContext(rhos, np.full(count, 1e-15), states[0].dims, Proofs(count), np.arange(count), **options)


def proofs_of(states, copies, **options):
    """The costly forms alone, with no search to hold them back."""
    context = bench_of(states, **options)
    prove_exactly(context, copies)
    return context.proofs


def open_bell_diagonal_states(rng, count):
    """At d = 4, uniform on the simplex, NPT and without a witness."""
    states = []
    while len(states) < count:
        state = family("bell-diagonal", d=4, weights=rng.dirichlet(np.ones(16)))
        if check(state)[0].verdict == "undecided":
            states.append(state)
    return states


def widened(state, dims, noise):
    padding = [(0, new - old) for new, old in zip(dims, state.dims, strict=True)]
    order = math.prod(dims)
    padded = np.pad(state.matrix.reshape(2 * state.dims), 2 * padding).reshape(order, order)
    return State((1 - noise) * padded + noise * np.eye(order) / order, dims)


def exchanged(state):
    matrix = state.matrix.reshape(2 * state.dims).transpose(1, 0, 3, 2).reshape(state.matrix.shape)
    return State(matrix, state.dims[::-1])


@pytest.mark.parametrize("state", [bc(0.184), bc(0.189, 0.016), family("werner", d=3, alpha=0.49)])
def test_two_copies_are_proved_in_any_disguise(rng, state):
    for given in (state, disguised(rng, state, 1), disguised(rng, state)):
        assert_proved(check(given, copies=2, starts=4, prove=True)[1])


@pytest.mark.parametrize("state", [bc(0.1842), bc(0.0945, d=4)])
def test_two_copies_are_proved_close_to_the_edge(state):
    assert_proved(check(state, copies=2, starts=4, thorough=True)[1])


def test_a_certificate_for_two_copies_is_small():
    certificates = certificates_of(check(bc(0.184), copies=2, starts=4, prove=True)[1])
    assert certificates.form.NAME == "squares" and certificates.nbytes <= 100_000


def test_bell_diagonal_states_are_proved_also_when_dense(rng):
    states = open_bell_diagonal_states(rng, 4)
    for state in states:
        assert_proved(check(state, prove=True)[0])
    dense = disguised(rng, states[0], 1)
    assert_proved(check(dense, thorough=True)[0])


def test_a_padded_werner_state_is_proved():
    assert_proved(check(widened(family("werner", d=3, alpha=0.4), (4, 4), 0.01), prove=True)[0])


def test_with_unequal_dims_the_cheaper_side_is_taken(rng):
    state = widened(bc(0.185), (3, 5), 0.01)
    for given, is_exchanged in [(state, False), (exchanged(state), True)]:
        ((_, certificates),) = proofs_of([disguised(rng, given)], 1).batches(np.arange(1))
        assert certificates.form.proved.exchanged == is_exchanged


def test_two_copies_of_a_complex_state_without_permutations_are_proved(rng):
    transposed = naive.partial_transpose(bc(0.179, 0.002).matrix, (3, 3)).astype(complex)
    transposed += np.diag(rng.uniform(0, 2e-3, 9))
    transposed[0, 4] *= np.exp(0.05j)  # no phases of the levels can undo a phase around a loop
    transposed[4, 0] = transposed[0, 4].conj()
    state = State(naive.partial_transpose(transposed, (3, 3)) / transposed.trace(), (3, 3))
    assert np.linalg.eigvalsh(transposed)[0] < 0
    ((_, certificates),) = proofs_of([state], 2, seconds=100).batches(np.arange(1))
    proved = certificates.form.proved
    assert np.iscomplexobj(proved.operator) and proved.proof.steps.tolist() == [2]  # only the swap of the copies


def test_two_copies_of_a_pair_are_proved():
    rho = np.kron(bc(0.182).matrix, np.diag([0.3, 0.7]))
    results = check(rho, (3, 3, 2), copies=2, starts=2, pair=(0, 1), thorough=True)
    assert results[1].verdict == "undistillable" and results[1].radius > 1e-9


@pytest.mark.parametrize(("d", "copies", "memory"), [(3, 2, 1e9), (5, 2, 1e9), (10, 1, 2e7)])
def test_too_large_a_problem_is_declined_without_taking_memory(rng, d, copies, memory):
    state = State(0.99 * family("werner", d=d, alpha=0.49).matrix + 0.01 * samples.state(rng, d * d, 2), (d, d))
    context = bench_of([state], seconds=math.inf, memory=memory)
    tracemalloc.start()
    try:
        prove_exactly(context, copies)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert context.proofs.copies[0] == 0 and peak < 150e6


def solved_by_admm(state, threads, start=None):
    task = solving.all_tasks(bench_of([state]), 0, 1)[0]
    assert isinstance(task.program, admm.AdmmProgram)
    status = Status.GOING
    point = start or task.program.start(task.cost)
    for _ in range(20):
        if status == Status.GOING:
            status, point = task.program.advance(task.cost, 1e-6, point, threads)
    proof = assembled(task.program, task.cost, point)
    assert status == Status.PROVED and proved_floor(proof, task.frame.operator, state.dims, 1, False) > 0
    return task.program.for_neighbour(point)


def test_admm_gives_the_same_bits_on_two_threads_and_starts_from_a_neighbour(rng, monkeypatch):
    noise = samples.state(rng, 16)
    first, second = (State(0.99 * bc(b, d=4).matrix + 0.01 * noise, (4, 4)) for b in (0.0950, 0.0951))
    start = solved_by_admm(first, 1)
    assert len(start[0]) > admm.SHARE and np.array_equal(start[0], solved_by_admm(first, 2)[0])
    monkeypatch.setattr(admm, "STRETCH", admm.LOOK)
    task = solving.all_tasks(bench_of([second]), 0, 1)[0]
    assert task.program.advance(task.cost, 1e-6, task.program.start(task.cost), 1)[0] == Status.GOING
    assert task.program.advance(task.cost, 1e-6, start, 1)[0] == Status.PROVED
    solved_by_admm(second, 1, start)


def beyond(edge, state_at):
    return [state_at(edge + gap) for gap in GAPS]


def edge_of(state_at, low, high, copies):
    """A parameter with a witness, within 1e-12 of the lowest one that has any."""
    while high - low > 1e-12:
        middle = (low + high) / 2
        if check(state_at(middle), copies=copies, starts=16, stop_at_proof=True)[-1].verdict == "distillable":
            high = middle
        else:
            low = middle
    return high


@pytest.mark.parametrize(
    ("state_at", "inside", "outside", "copies"),
    [
        (bc, 0.19, 0.191, 1),
        (bc, 0.184, 0.185, 2),
        (lambda b: bc(b, d=4), 0.09, 0.11, 1),
        (lambda b: bc(b, d=4), 0.0945, 0.1, 2),
        (lambda alpha: family("werner", d=3, alpha=alpha), 0.49, 0.51, 1),
        (lambda alpha: family("werner", d=3, alpha=alpha), 0.49, 0.51, 2),
    ],
)
def test_nothing_is_proved_just_beyond_an_edge(rng, state_at, inside, outside, copies):
    assert check(state_at(outside), copies=copies)[-1].verdict == "distillable"
    plain = beyond(edge_of(state_at, inside, outside, copies), state_at)
    states = [state_at(inside), *plain, *(disguised(rng, state) for state in plain)]
    proved = proofs_of(states, copies, seconds=100, are_neighbours=True).copies
    assert proved.tolist() == [copies] + [0] * 2 * len(GAPS)


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize(("edge", "copies"), EDGES)
def test_a_starved_search_leads_to_no_false_proof(rng, edge, copies, gap):
    plain = bc(edge + gap)
    for state in (plain, disguised(rng, plain)):
        assert check(state, copies=copies, starts=1, prove=True)[-1].verdict != "undistillable"


@pytest.mark.parametrize(("edge", "copies"), EDGES)
@pytest.mark.parametrize("depth", [2e-5, 1e-4, 5e-4])
def test_a_symmetry_that_is_barely_broken_leads_to_no_false_proof(rng, monkeypatch, edge, copies, depth):
    monkeypatch.setattr(solving, "MOST_STRETCHES", 1)  # on an edge, ADMM would use them all
    symmetric = bc(edge - depth)
    kick = np.zeros(9)
    kick[[1, 3]] = 0.5**0.5, -(0.5**0.5)
    kick = kick + 0.1 * samples.gaussian(rng, 9)
    kick = np.outer(kick, kick.conj()) / np.vdot(kick, kick)

    def state_at(weight):
        return State((1 - weight) * symmetric.matrix + weight * kick, (3, 3))

    broken = state_at(edge_of(state_at, 0, 0.1, copies))
    assert check(broken, copies=copies, starts=16, stop_at_proof=True)[-1].verdict == "distillable"
    proofs = proofs_of([symmetric, broken, disguised(rng, broken)], copies)
    assert proofs.copies.tolist() == [copies, 0, 0]
    ((_, of_the_symmetric),) = proofs.batches(np.arange(1))
    assert radii(broken.matrix[None], (3, 3), of_the_symmetric)[0] <= 0
