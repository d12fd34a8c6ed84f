"""Certificates for every number of copies, of single states."""

import json
from dataclasses import replace

import numpy as np
import pytest

import samples
from distillscan import InputError, check, check_many, family, rate, threshold
from distillscan.model.certificates import ALL_COPIES
from distillscan.prove.all_copies.shipped import shipped_cores
from distillscan.prove.context import ProverContext
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import prove_exactly
from distillscan.referee.all_copies import acceptance
from distillscan.referee.certificate import radii
from distillscan.referee.certificates import Certificates
from distillscan.referee.forms import all_copies

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

TARGETS = {3: 0.3344, 4: 0.2525, 5: 0.2135, 6: 0.190, 7: 0.174, 8: 0.164}


def werner(d, alpha):
    return family("werner", d=d, alpha=alpha).matrix


def halfway(d):
    return werner(d, (1 / d + TARGETS[d]) / 2)


def for_all(rho, dims=None, **settings):
    return check(rho, dims, starts=8, prove_up_to="all", **settings)[0]


def sought(rho, dims):
    """The prover's batch of one for all copies, or None. No search has ruled the state out first."""
    proofs = Proofs(1)
    context = ProverContext(rho[None] + 0j, np.zeros(1), dims, proofs, np.arange(1), seeks_all_copies=True)
    prove_exactly(context, ALL_COPIES)
    return next((batch for _, batch in proofs.batches(np.arange(1))), None)


def symmetric_products(rng, d, count):
    """A separable state that leaves Werner's negative direction nearly alone, so that a mixture stays NPT."""
    pairs = (samples.isometry(rng, d, 2).T for _ in range(count))
    vectors = np.array([np.kron(a, b) for a, b in pairs])
    return vectors.T @ vectors.conj() / count


@pytest.mark.parametrize("d", TARGETS)
def test_werner_states_are_proved(d):
    result = for_all(werner(d, TARGETS[d]))
    assert (result.verdict, result.undistillable_for_all, result.undistillable_up_to) == ("undistillable", True, 10**6)
    assert result.min_pt_eigenvalue < 0 == result.rate_upper


@pytest.mark.parametrize("d", [3, 4, 5])
@pytest.mark.parametrize("disguise", ["filters", "noise", "mixture", "more levels"])
def test_disguised_states_are_proved_from_the_matrix_alone(rng, d, disguise):
    rho = halfway(d)
    dims = (d, d)
    if disguise == "filters":
        rho = samples.filtered(rng, rho, dims, 10)
    elif disguise == "noise":
        noise = samples.state(rng, d * d) - samples.state(rng, d * d)
        rho = rho + 1e-6 * noise / np.linalg.norm(noise)
    elif disguise == "mixture":
        rho = 0.7 * rho + 0.3 * symmetric_products(rng, d, 3)
    else:
        dims = (d, d + 1)
        embedding = np.kron(np.eye(d), samples.isometry(rng, d + 1, d))
        rho = embedding @ rho @ embedding.conj().T + 1e-5 * np.eye(d * (d + 1))
    result = for_all(rho / rho.trace(), dims)
    assert result.undistillable_for_all and result.min_pt_eigenvalue < 0


def test_a_certificate_is_literally_cores_and_a_separable_rest(rng):
    rho = 0.7 * halfway(3) + 0.3 * symmetric_products(rng, 3, 2)
    certificate = for_all(rho).certificate
    both = np.kron(certificate["filter_a"], certificate["filter_b"])
    left = both @ rho @ both.conj().T
    core = werner(3, certificate["shared_alpha"][0])
    core = core / core[1, 1] / certificate["shared_alpha"][0]
    for of_a, of_b in zip(certificate["werner_left"], certificate["werner_right"], strict=True):
        filters = np.kron(of_a.reshape(3, 3), of_b.reshape(3, 3))
        left = left - filters @ core @ filters.conj().T
    for a, b in zip(certificate["rest_left"], certificate["rest_right"], strict=True):
        left = left - np.outer(np.kron(a, b), np.kron(a, b).conj())
    tau = left.trace().real / 9
    assert np.linalg.norm(left - tau * np.eye(9)) < tau  # Gurvits and Barnum's ball


@pytest.mark.parametrize(
    "state",
    [
        pytest.param(samples.bc(0.1787), id="three copies"),
        pytest.param(samples.bc(0.0918, d=4), id="four copies"),
        pytest.param(samples.bc(0.0559, d=5), id="five copies"),
        pytest.param(family("watrous", epsilon=0.02), id="about eighty copies"),
        pytest.param(family("werner", alpha=0.501), id="one copy"),
        pytest.param(family("werner", d=2, alpha=0.5001), id="qubits"),
        pytest.param(family("isotropic", d=3, alpha=0.2501), id="just beyond PPT"),
    ],
)
def test_states_that_distil_are_never_proved(state):
    assert sought(state.matrix, state.dims) is None


def test_the_radius_ends_where_the_core_does():
    alpha = shipped_cores(3)[0].alpha[0]
    batch = sought(werner(3, 0.334), (3, 3))
    states = np.array([werner(3, 0.334), werner(3, alpha + 1e-6)]) + 0j
    for exact in (False, True):
        inside, outside = radii(states, (3, 3), batch.select(np.zeros(2, int)), exact)
        assert 0 < inside < np.linalg.norm(states[0] - states[1]) and outside == -np.inf


def test_a_coarse_precision_stands_in_the_way():
    assert not for_all(werner(4, 0.2703), precision=1e-4).undistillable_for_all
    result = check(werner(5, 0.205), starts=8, prove_up_to="all", precision=1e-4)
    assert "this state is NPT, and no number" in str(result) and "within δ = 0.0001" in str(result)


@pytest.mark.parametrize("array", ["shared_alpha", "shared_q_entries", "shared_left_map", "shared_inner_weight"])
def test_a_certificate_with_a_changed_core_is_refused(array):
    rho = werner(7, 0.15) + 0j
    batch = sought(rho, (7, 7))
    changed = batch.arrays()[array].copy()
    changed[0, 0] += 0.01
    assert radii(rho[None], (7, 7), batch) > 0
    assert radii(rho[None], (7, 7), Certificates.of(batch.arrays() | {array: changed})) == -np.inf


def test_a_core_does_not_cover_more_levels_than_it_has():
    rho = werner(5, 0.21) + 0j
    batch = sought(rho, (5, 5))
    smaller = {f"shared_{name}": array[None] for name, array in shipped_cores(4)[0]._asdict().items()}
    assert radii(rho[None], (5, 5), Certificates.of(batch.arrays() | smaller)) == -np.inf


def test_the_lemma_cannot_claim_all_copies():
    rho = np.eye(9, dtype=complex)[None] / 9
    proofs = Proofs(1)
    prove_exactly(ProverContext(rho, np.zeros(1), (3, 3), proofs, np.arange(1)), 10**6)
    ((_, batch),) = proofs.batches(np.arange(1))
    assert radii(rho, (3, 3), batch) > 0
    assert radii(rho, (3, 3), replace(batch, copies=np.array([ALL_COPIES]))) == -np.inf


def test_an_accepted_core_is_remembered_but_not_when_checking_anew(here, monkeypatch):
    checked = []
    check_core = acceptance.check_core
    monkeypatch.setenv("DISTILLSCAN_CACHE", str(here))
    monkeypatch.setattr(acceptance, "cache_folders", lambda: [here])
    monkeypatch.setattr(acceptance, "check_core", lambda *arguments: checked.append(check_core(*arguments)))
    for _ in range(2):
        monkeypatch.setattr(acceptance, "_rulings", {})  # as in a new process
        assert acceptance.is_accepted(shipped_cores(7)[0])
    assert len(checked) == 1
    with acceptance.checking_anew():
        assert acceptance.is_accepted(shipped_cores(7)[0]) and acceptance.is_accepted(shipped_cores(7)[0])
    assert len(checked) == 2


def test_the_large_qutrit_core_is_used_only_where_it_is_needed_and_asked_for(monkeypatch):
    small, large = shipped_cores(3)
    asked = []
    monkeypatch.setattr(all_copies, "is_accepted", lambda core: not asked.append(core.alpha[0]))  # checked elsewhere
    assert for_all(werner(3, 0.334)).certificate["shared_alpha"] == small.alpha
    assert not check(werner(3, 0.339), starts=8, prove=True)[0].undistillable_for_all
    assert set(asked) == {small.alpha[0]}
    assert for_all(werner(3, 0.339)).certificate["shared_alpha"] == large.alpha


def test_failing_that_it_gives_the_most_copies():
    result = for_all(werner(3, 0.4))
    assert not result.undistillable_for_all
    assert 1 < result.undistillable_up_to == check(werner(3, 0.4), starts=8, prove_up_to=10**6)[0].undistillable_up_to


def test_many_states_and_plain_prove():
    states = [werner(3, alpha) for alpha in (0.3, 0.334, 0.45, 0.6)]
    checks = check_many(states, copies=2, starts=8, prove=True, stop_at_proof=False)
    assert checks.undistillable_for_all.tolist() == [False, True, False, False]
    assert checks.undistillable_up_to.tolist() == [0, 10**6, 2, 0]
    assert checks.verdicts[1].tolist() == ["undistillable"] * 2 and checks[1][0].undistillable_for_all
    assert "1 cannot be distilled from any number of copies" in str(checks)
    quick = check_many(states, prove_up_to="all", stop_at_proof=True)
    assert quick.undistillable_for_all.tolist() == [False, True, False, False]


def test_the_rate_is_exactly_zero():
    bracket = rate(werner(3, 0.334))
    assert (bracket.lower, bracket.upper, bracket.upper_method, bracket.sigma) == (0, 0, "all copies", None)
    assert rate(werner(3, 0.35)).upper > 0


def test_a_line_has_an_edge_for_all_copies():
    (edge,) = threshold("werner", ("alpha", 0.2, 0.55), d=4, starts=8, prove_up_to="all")
    assert 0 < shipped_cores(4)[0].alpha[0] - edge.undistillable_for_all_at < 2e-5
    assert edge.undistillable_at > 0.4999 and not edge.undistillable_for_all


def test_the_command_line(cli):
    arguments = "check", "werner:d=3,alpha=0.334", "--prove-up-to"
    assert "Proved: this state is NPT, and no number of copies can be distilled." in cli(*arguments, "all").output
    (row,) = json.loads(cli(*arguments, "all", "--json").stdout)["results"]
    assert (row["undistillable_for_all"], row["undistillable_up_to"]) == (True, 10**6)
    with pytest.raises(InputError, match='whole number or "all"'):
        check(werner(3, 0.334), prove_up_to="every")
