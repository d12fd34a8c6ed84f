"""`rate` against known answers, and its protocols against the real circuit."""

import itertools
import json

import numpy as np
import pytest
from scipy.stats import unitary_group

import distillscan as ds
from distillscan.model.rates import MOST_RAINS_LEVELS

PHI_PLUS, PHI_MINUS, PSI_PLUS, PSI_MINUS = BELL = np.array(
    [[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]
) / np.sqrt(2)
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def bell_diagonal(*weights):
    return ds.State(BELL.T * weights @ BELL, (2, 2))


def noisy_pair(fidelity):
    return bell_diagonal(fidelity, *3 * [(1 - fidelity) / 3])


def erased(chance, d=2):
    pair = np.eye(d, d + 1).ravel() / np.sqrt(d)
    lost = np.kron(np.eye(d) / d, np.diag(np.arange(d + 1) == d))
    return ds.State((1 - chance) * np.outer(pair, pair) + chance * lost, (d, d + 1))


def random_state(rng, dims, rank):
    factor = rng.normal(size=(dims[0] * dims[1], 2 * rank)).view(complex)
    return ds.State(factor @ factor.conj().T / np.vdot(factor, factor).real, dims)


def rotated(state, rng):
    both = np.kron(*(unitary_group.rvs(d, random_state=rng) for d in state.dims))
    return ds.State(both @ state.matrix @ both.conj().T, state.dims)


def entropy(matrix):
    weights = np.linalg.eigvalsh(matrix).clip(1e-300)
    return -(weights * np.log2(weights)).sum()


KNOWN = {
    "fidelity 0.6": (noisy_pair(0.6), 0.002008068, 0.02904941),
    "fidelity 0.7": (noisy_pair(0.7), 0.02355004, 0.1187091),
    "fidelity 0.8": (noisy_pair(0.8), 0.09318941, 0.2780719),
    "fidelity 0.9": (noisy_pair(0.9), 0.3725082, 0.5310044),
    "four weights": (bell_diagonal(0.7, 0.2, 0.07, 0.03), 0.03764181, 0.1187091),
    "two weights": (bell_diagonal(0.8, 0.2, 0, 0), 0.278072, 0.278072),
    "seldom erased": (erased(0.3), 0.7, 0.7),
    "mostly erased": (erased(0.8), 0.2, 0.2),
    "erased qutrit": (erased(0.7, 3), 0.3 * np.log2(3), 0.3 * np.log2(3)),
    "lossy": (ds.State(np.outer(PSI_PLUS, PSI_PLUS) / 2 + np.diag([0.5, 0, 0, 0]), (2, 2)), 1 / 16, 0.1225562),
    "werner": (ds.family("werner", alpha=1), 0.3, np.log2(5 / 3)),
    "isotropic": (ds.family("isotropic", alpha=0.5), 0.01, 0.149442),
    "bc": (ds.family("bc", b=0.187, c=0), 1e-6, 0.0107634),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers_in_any_local_bases(name, rng):
    state, lower, upper = KNOWN[name]
    given = ds.rate(state)
    turned = ds.rate(rotated(state, rng))
    for result in (given, turned):
        assert lower * (1 - 1e-6) <= result.lower <= result.upper
        assert result.upper == pytest.approx(upper, abs=2e-6)
    assert turned.lower == pytest.approx(given.lower, rel=1e-6)


@pytest.mark.parametrize("dims", [(2, 2), (3, 4), (8, 8)])
def test_a_pure_state_yields_its_entropy(dims, rng):
    state = random_state(rng, dims, 1)
    result = ds.rate(state, copies=1)
    expected = entropy(state.matrix.reshape(*dims, *dims).trace(axis1=1, axis2=3))
    assert expected - 1e-8 < result.lower <= expected <= result.upper < expected + 1e-8


@pytest.mark.parametrize("state", [ds.family("tiles"), noisy_pair(0.3), noisy_pair(0.5), np.diag([1.0, 0, 0, 0])])
def test_ppt_states_yield_nothing(state):
    result = ds.rate(state)
    assert (result.lower, result.upper, result.protocol, result.upper_method) == (0, 0, (), "ppt")


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 2), (3, 3)])
def test_random_states_are_bracketed_no_worse_than_by_check(dims, rng):
    for rank in (2, 3, dims[0] * dims[1]):
        state = random_state(rng, dims, rank)
        result = ds.rate(state)
        cheap = ds.check(state, copies=2)[-1]
        assert cheap.rate_lower - 1e-9 <= result.lower <= result.upper <= cheap.rate_upper + 1e-9
        assert (result.lower > 0) == (cheap.verdict == "distillable")
        assert ds.rate(rotated(state, rng)).lower == pytest.approx(result.lower, rel=1e-5)


def test_the_faintest_witness_gives_a_rate_with_its_digits():
    result = ds.rate(noisy_pair(0.5 + 1e-9))
    assert 1e-35 < result.lower < 1e-33
    assert "at least 7.2" in str(result) and "e-34" in str(result) and "1/2 + 1e-09" in str(result)


@pytest.mark.parametrize("state", [noisy_pair(0.6), ds.family("bc", b=0.187, c=0), erased(0.999)])
def test_the_rate_is_positive_while_the_witness_has_room(state):
    radius = ds.check(state, copies=2)[-1].radius
    assert ds.check(state, copies=2, precision=0.999 * radius)[-1].verdict == "distillable"
    assert ds.rate(state, precision=0.999 * radius).lower > 0


def test_a_coarse_precision_is_named_and_covers_its_worst_states():
    result = ds.rate(noisy_pair(0.8), precision=0.01)
    reach = 0.01 * np.sqrt(3 / 4)
    assert 0.05 < result.lower <= ds.rate(noisy_pair(0.8 - reach)).lower
    assert ds.rate(noisy_pair(0.8 + reach)).upper <= result.upper < 0.31
    assert "within δ = 0.01" in str(result)
    assert "too coarse" in str(ds.rate(noisy_pair(0.52), precision=0.05))


def cliffords():
    gates = [np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.diag([1, 1j])]
    group = [np.eye(2)]
    for known in group:
        for gate in gates:
            if all(abs(np.vdot(other, gate @ known)) < 1.9 for other in group):
                group.append(gate @ known)
    return group


ROTATIONS = [np.kron(a, b) for a, b in itertools.product(cliffords(), repeat=2)]


def arranged(pair, order):
    """By local rotations, with its Bell weights falling along these Bell states."""
    turned = [both @ pair @ both.conj().T for both in ROTATIONS]
    return max(turned, key=lambda rho: sum((4 - k) * (bell @ rho @ bell).real for k, bell in enumerate(order)))


def recurrence_round(pair):
    pair = arranged(pair, [PHI_PLUS, PSI_PLUS, PSI_MINUS, PHI_MINUS])
    cnots = np.zeros((16, 16))
    for a, b, a2, b2 in np.ndindex(2, 2, 2, 2):
        cnots[8 * a + 4 * b + 2 * (a2 ^ a) + (b2 ^ b), 8 * a + 4 * b + 2 * a2 + b2] = 1
    after = (cnots @ np.kron(pair, pair) @ cnots.T).reshape(4, 4, 4, 4)
    return arranged(after[:, 0, :, 0] + after[:, 3, :, 3], [PSI_MINUS, PHI_PLUS, PHI_MINUS, PSI_PLUS])


def filtered(state, copies, filters):
    da, db = state.dims
    power = state.matrix
    for n in range(1, copies):
        power = np.einsum("abAB,cdCD->acbdACBD", power.reshape(2 * [da**n, db**n]), state.matrix.reshape(2 * [da, db]))
    both = np.kron(*filters)
    return both @ power.reshape(both.shape[1], -1) @ both.conj().T


@pytest.mark.parametrize("name", ["fidelity 0.6", "four weights", "lossy", "mostly erased", "isotropic", "bc"])
def test_the_circuit_yields_what_the_protocol_says(name, rng):
    state = rotated(KNOWN[name][0], rng)
    result = ds.rate(state)
    assert all(np.linalg.norm(side, 2) <= 1 for side in result.filters)
    survivors = 1.0
    for step in result.protocol[:-1]:
        if step.name == "filter":
            left = filtered(state, step.copies, result.filters)
        elif step.name == "twirl":
            left = sum(np.kron(pauli, pauli) @ left @ np.kron(pauli, pauli) for pauli in PAULIS) / 4
        else:
            left = recurrence_round(left)
        passed = left.trace().real
        left = left / passed
        assert step.probability == pytest.approx(passed, rel=1e-8)
        if len(left) == 4:
            assert step.fidelity == pytest.approx((PSI_MINUS @ left @ PSI_MINUS).real, rel=1e-8)
        survivors *= passed / step.copies
    tensor = left.reshape(2 * [len(side) for side in result.filters])
    hashed = max(entropy(tensor.trace(axis1=side, axis2=side + 2)) for side in (0, 1)) - entropy(left)
    assert result.protocol[-1].ebits == pytest.approx(hashed, rel=1e-7)
    assert survivors * hashed * (1 - 1e-7) < result.lower <= survivors * hashed


def test_sigma_gives_the_upper_bound(rng):
    state = random_state(rng, (2, 3), 4)
    result = ds.rate(state, copies=1)
    weights, vectors = np.linalg.eigh(result.sigma)
    divergence = -entropy(state.matrix) - np.trace(state.matrix @ vectors * np.log2(weights) @ vectors.conj().T).real
    transposed = result.sigma.reshape(2, 3, 2, 3).swapaxes(1, 3).reshape(6, 6)
    assert 0 < result.upper - divergence - np.log2(abs(np.linalg.eigvalsh(transposed)).sum()) < 1e-9


def test_rains_bound_reaches_64_levels_and_says_where_it_stops():
    fidelity = 0.5 + 0.5 / 64
    exact = 3 + fidelity * np.log2(fidelity) + (1 - fidelity) * np.log2((1 - fidelity) / 7)
    assert ds.rate(ds.family("isotropic", d=8, alpha=0.5), copies=1).upper == pytest.approx(exact, abs=1e-5)
    large = ds.family("isotropic", d=13, alpha=0.5)
    beyond = ds.rate(large, copies=1)
    assert beyond.upper_method == "negativity"
    assert beyond.upper == pytest.approx(ds.check(large)[0].rate_upper, abs=1e-8)
    assert f"only up to {MOST_RAINS_LEVELS} levels" in str(beyond)


def test_many_copies_are_filtered_on_the_planes_of_their_witness(monkeypatch):
    monkeypatch.setattr("distillscan.rates.lower.MOST_CLIMBED_LEVELS", 9)
    result = ds.rate(KNOWN["bc"][0])
    assert result.lower > 0
    assert result.protocol[0].copies == 2
    assert result.protocol[0].fidelity == pytest.approx(ds.check(KNOWN["bc"][0], copies=2)[1].fidelity, abs=1e-4)


def test_many_parties_need_one_cut():
    ghz = ds.family("ghz", p=1)
    with pytest.raises(ds.InputError, match="give one cut"):
        ds.rate(ghz)
    result = ds.rate(ghz, cut="0,2|1")
    assert 1 - 1e-9 < result.lower <= result.upper == 1


def test_the_command_prints_stores_and_verifies(cli):
    state = "bc:d=3,b=0.187,c=0"
    direct = json.loads(cli("rate", state, "--json").stdout)
    stored = json.loads(cli("rate", state, "--json", "-o", "rate.h5").stdout)
    assert stored["lower"] == pytest.approx(direct["lower"], rel=1e-6)
    assert stored["upper"] == pytest.approx(direct["upper"], rel=1e-6)
    assert [step["name"] for step in stored["protocol"][:3]] == ["filter", "twirl", "recurrence"]
    assert np.shape(stored["filters"]) == (2, 2, 9, 2)
    assert "both bounds on the rate of 1 state" in cli("verify", "rate.h5").stdout
    assert "No protocol was found" in cli("rate", state, "--copies", 1).stdout
    assert "distillscan rate" in cli("check", state, "--copies", 2).stdout
    assert "distillscan rate" not in cli("check", "isotropic:alpha=1").stdout


def test_the_hint_for_a_grid_picks_one_state(cli):
    np.save("grid.npy", [[noisy_pair(fidelity).matrix for fidelity in (0.7, 0.8, 0.9)]] * 2)
    hinted = cli("rate", "grid.npy", "--copies", "1").stdout.split("as in FILE")[1].split(", to see")[0]
    assert "at least 0.02355 " in cli("rate", f"grid.npy{hinted}", "--copies", "1").stdout


def test_the_command_takes_a_stack(cli):
    np.save("pairs.npy", [noisy_pair(fidelity).matrix for fidelity in (0.4, 0.7, 0.9)])
    rows = json.loads(cli("rate", "pairs.npy", "--json").stdout)["results"]
    assert [row["lower"] for row in rows] == pytest.approx([0, 0.02355004, 0.3725082], rel=1e-6)
    assert "3 × recurrence" in cli("rate", "pairs.npy").stdout
    assert "at least 0.372508 and at most 0.531005" in cli("rate", "pairs.npy[2]").stdout
