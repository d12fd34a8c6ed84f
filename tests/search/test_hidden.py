"""States whose symmetry is hidden by local filters: their frames, and searches that go through those."""

from dataclasses import replace

import numpy as np
import pytest

from distillscan import check, check_many
from distillscan.kernels.witnesses.climb import value_and_gradient
from distillscan.model.journal import Journal, Paused
from distillscan.search import problem as problems
from distillscan.search.hidden_climbs import Coordinates
from distillscan.search.large import ScalableProblem
from distillscan.search.portfolio import SECTOR_CYCLE, climb_portfolio
from distillscan.search.problem import POLISH, SEARCH
from distillscan.search.starts import gaussian, haar
from samples import bc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def filtered(rng, rho, dims, condition=3.0):
    sides = []
    for d in dims:
        left, right = np.linalg.qr(gaussian(rng, (2, d, d)))[0]
        sides.append(left * np.linspace(1, condition, d) @ right)
    both = np.kron(*sides)
    rho = both @ rho @ both.conj().T
    return rho / np.trace(rho).real


def random_state(rng, order, pattern=True):
    factor = gaussian(rng, (order, 3))
    rho = factor @ factor.conj().T * pattern
    return rho / np.trace(rho).real


def conserving(rng, dims):
    """A complex state whose only symmetry conserves the sum of the levels."""
    totals = np.add.outer(*map(np.arange, dims)).ravel()
    return random_state(rng, len(totals), totals[:, None] == totals)


def posed(rhos, dims, copies, **options):
    return ScalableProblem(np.array(rhos, complex), np.zeros(len(rhos)), dims, copies, **options)


def test_only_dense_states_with_a_symmetry_have_a_frame(rng):
    plain = bc(0.1, d=4).matrix
    hidden = filtered(rng, plain, (4, 4))
    generic = random_state(rng, 16)
    product = np.kron(random_state(rng, 4), random_state(rng, 4))  # its marginals are singular
    rhos = [plain, hidden, generic, 0.999 * hidden + 0.001 * generic, np.full((16, 16), np.nan), product]
    problem = posed(rhos, (4, 4), 3)
    assert problem.is_hidden.tolist() == [False, True, False, False, False, True]
    operator = problem.hidden_frames().operator[0]
    assert np.count_nonzero(operator) == np.count_nonzero(plain) and not operator.imag.any()
    assert not replace(problem, copies=1).is_hidden.any()


@pytest.mark.parametrize(("dims", "copies", "rules"), [((3, 4), 3, SEARCH), ((3, 3), 4, POLISH)])
def test_values_and_gradients_through_the_frame_are_those_of_the_matrix_as_given(rng, dims, copies, rules):
    problem = posed([filtered(rng, conserving(rng, dims), dims) for _ in range(2)], dims, copies)
    frames = problem.hidden_frames()
    coordinates = Coordinates(frames, copies, rules)
    points = np.arange(2)
    x, direction = haar(rng, problem, 2).swapaxes(0, 1)
    values, gradients = coordinates.value_and_gradient(
        lambda factors: value_and_gradient(frames.operator, dims, copies, points, factors), x, points
    )
    expected, dense = value_and_gradient(problem.operators, dims, copies, points, coordinates.to_given.apply(x))
    assert values == pytest.approx(expected, rel=1e-9)
    slopes = (dense.conj() * coordinates.to_given.apply(direction)).real.sum(axis=(1, 2))
    assert (gradients.conj() * direction).real.sum(axis=(1, 2)) == pytest.approx(slopes, rel=1e-8)


@pytest.mark.parametrize("memory", [1e9, 1e5])  # in lanes, and as a large problem
def test_climbs_report_the_true_values_of_their_ends(rng, memory):
    hidden = filtered(rng, bc(0.12, d=4).matrix, (4, 4))
    problem = posed([random_state(rng, 16), hidden], (4, 4), 3, memory=memory)
    starts = haar(rng, problem, 2)
    ends = problem.climb(starts, SEARCH._replace(evaluations=40))
    values, _ = value_and_gradient(problem.operators, (4, 4), 3, np.array([0, 0, 1, 1]), np.concatenate(ends.factors))
    assert ends.values.ravel() == pytest.approx(values, rel=1e-8)
    assert (ends.values > problem.climb(starts, problems.EVALUATE).values).all()


def test_a_rough_symmetry_guides_the_search_but_not_the_polish(rng):
    rho = (1 - 1e-8) * filtered(rng, bc(0.12, d=4).matrix, (4, 4)) + 1e-8 * random_state(rng, 16)
    problem = posed([rho], (4, 4), 3)
    starts = haar(rng, problem, 1)
    rules = POLISH._replace(evaluations=10)
    assert problem.is_hidden.all()
    assert problem.climb(starts, rules).values == problems.Problem.climb(problem, starts, rules).values


@pytest.mark.parametrize("condition", [1.0, 3.0])
def test_a_narrow_witness_is_proved_on_the_matrix_as_given(rng, condition, monkeypatch):
    rho = filtered(rng, bc(0.09452, d=4).matrix, (4, 4), condition)
    refereed = []
    rule = problems.rule_on_witnesses
    monkeypatch.setattr(
        problems, "rule_on_witnesses", lambda operators, *rest: refereed.append(operators) or rule(operators, *rest)
    )
    results = check(rho, (4, 4), 3, 16, threads=2)
    assert [result.verdict for result in results] == ["undecided", "undecided", "distillable"]
    assert refereed[-1][0] == pytest.approx(rho.reshape(4, 4, 4, 4).swapaxes(1, 3).reshape(16, 16), abs=1e-15)
    assert results[-1].x == check(rho, (4, 4), 3, 16, threads=1)[-1].x
    if condition == 1:
        assert results[-1].x == pytest.approx(check(bc(0.09452, d=4).matrix, (4, 4), 3, 16)[-1].x, rel=1e-7)


def test_hidden_and_plain_states_in_one_batch_get_what_they_get_alone(rng):
    rhos = [bc(0.1787).matrix, filtered(rng, bc(0.1787).matrix, (3, 3), 1.0), filtered(rng, bc(0.179).matrix, (3, 3))]
    checks = check_many(rhos, (3, 3), 3, 16)
    for rho, results in zip(rhos, checks, strict=True):
        alone = check(rho, (3, 3), 3, 16)[-1]
        assert results[-1].verdict == alone.verdict == "distillable"
        assert (results[-1].hits, results[-1].x) == (alone.hits, pytest.approx(alone.x, rel=1e-6))


def test_a_paused_search_keeps_its_frame_and_an_older_one_starts_again(rng, monkeypatch):
    rho = filtered(rng, bc(0.09452, d=4).matrix, (4, 4), 1.0)

    def run(journal):
        if journal:
            journal.rewind()
        problem = posed([rho], (4, 4), 3, journal=journal)
        return climb_portfolio(problem, range(8), None, np.random.default_rng(0), SECTOR_CYCLE).values

    expected = run(None)
    older = Journal()
    with monkeypatch.context() as patch:
        patch.setattr(problems, "FRAMED_AMPLITUDES", np.inf)
        run(older)
    assert np.array_equal(run(older), expected)

    find = problems.hidden_frames

    def as_on_another_cpu(operators, dims):
        """It finds A's levels in the opposite order."""
        is_hidden, frames = find(operators, dims)
        if frames:
            operator = frames.operator.reshape(-1, 4, 4, 4, 4)[:, ::-1, :, ::-1].reshape(frames.operator.shape)
            frames = frames._replace(operator=operator, filter_a=frames.filter_a[..., ::-1])
        return is_hidden, frames

    journal = Journal()
    for finder in [find, as_on_another_cpu] * 50:
        monkeypatch.setattr(problems, "hidden_frames", finder)
        journal.allow(0)
        try:
            values = run(journal)
            break
        except Paused:
            journal = Journal.from_arrays(journal.to_arrays())
    assert 0 < values.max() == pytest.approx(expected.max(), rel=1e-6)
