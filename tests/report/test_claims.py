"""What results claim, against an oracle that hunts for counterexamples around the matrix as the user gave it."""

import functools
import itertools
import math
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

import claim_oracle as oracle
import distillscan as ds
import samples
from claim_oracle import Ball
from distillscan.answers.result import summary_of
from distillscan.wording.claims import Claim, Scope, Statement

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

DELTAS = (None, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.1)
TRACES = (1, 1, 1, 0.5, 0.9, 0.99, 1.02, 1.1, 3)
STEPS = (-3, -1.05, -0.97, -0.5, 0, 0.5, 0.97, 0.999, 1.05, 1.5, 4)  # from an edge, in units of δ
DIMS = ((2, 2), (2, 3), (3, 2), (2, 4), (3, 3), (3, 4))
ROUNDS = 8  # of draws from each edge
TWO_COPY_EDGE = 0.184262  # of bc with c = 0; one copy's is 4/21


class Case(NamedTuple):
    given: np.ndarray
    dims: tuple[int, int]
    delta: float | None
    copies: int = 1

    @property
    def trace(self):
        return np.trace(self.given).real

    def balls(self):
        """δ may be meant about the matrix or about the normalised one, and a proof must cover both."""
        balls = [Ball(self.given / self.trace, self.delta or 0.0, self.dims)]
        if (self.delta or 0.0) < self.trace and abs(self.trace - 1) > 1e-12:
            balls.append(Ball(self.given, self.delta or 0.0, self.dims))
        return balls

    def check(self):
        return ds.check(self.given, self.dims, self.copies, precision=self.delta, prove=True, threads=1)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def gaussian(rng, rows, columns):
    return rng.normal(size=(rows, 2 * columns)).view(complex)


def random_state(rng, dims, rank):
    factor = gaussian(rng, math.prod(dims), rank)
    return factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def rotated(rng, matrix, dims):
    unitary = np.kron(*(np.linalg.qr(gaussian(rng, levels, levels))[0] for levels in dims))
    return unitary @ matrix @ unitary.conj().T


def with_noise_up_to(state, lowest):
    """The mixture with white noise on which a unit ψ of this value has the value zero."""
    weight = lowest / (lowest - 1 / len(state))
    return (1 - weight) * state + weight * np.eye(len(state)) / len(state)


def random_ppt_edge(rng, dims):
    state = random_state(rng, dims, 2)
    return with_noise_up_to(state, np.linalg.eigvalsh(oracle.transposed(state, dims))[0])


def random_one_copy_edge(rng, dims):
    state = random_state(rng, dims, 2)
    return with_noise_up_to(state, oracle.lowest_value(Ball(state, 0, dims), 1, rng)[0])


def edges(rng):
    """States on an edge, each with its dims and the copy number whose edge it is."""
    for dims in DIMS:
        yield random_ppt_edge(rng, dims), dims, 1
        yield random_state(rng, dims, pick(rng, (1, 2))), dims, 1
        yield np.kron(*(random_state(rng, [levels], 1) for levels in dims)), dims, 1
    for levels in (2, 3):
        yield oracle.isotropic(levels, 1 / (levels + 1)), (levels, levels), 1
        yield oracle.isotropic(levels, 1), (levels, levels), 1
    yield random_one_copy_edge(rng, (3, 3)), (3, 3), 1
    yield oracle.werner(3, 1 / 3), (3, 3), 1
    yield oracle.werner(3, 1 / 2), (3, 3), 1
    yield samples.bc(4 / 21).matrix, (3, 3), 1


def beside(rng, edge, dims, copies, delta):
    """A multiple of the edge, moved across it by about δ: straight, which changes the trace, or along the noise."""
    if rng.random() < 0.5:
        edge = rotated(rng, edge, dims)
    if rng.random() < 0.6:
        _, psi = oracle.lowest_value(Ball(edge, 0, dims), copies, rng, starts=1)
        direction = -oracle.gradient(edge, dims, copies, psi)
    else:
        direction = edge - np.eye(len(edge)) / len(edge)
    step = pick(rng, STEPS) * (delta or 1e-14) / np.linalg.norm(direction)
    given = pick(rng, TRACES) * edge + step * direction
    return Case((given + given.conj().T) / 2, dims, delta, copies)


def is_state_within_delta(case):
    distance = np.linalg.norm(oracle.negative_part(case.given))
    return case.trace > 0.2 and distance <= (case.delta or 1e-13)


def at_the_radius(rng, case, results):
    """The same matrix with δ just inside and outside of what its proof is said to survive."""
    radius = results[-1].radius
    if radius and radius < 0.1:
        yield case._replace(delta=pick(rng, (0.9, 0.999, 1.05)) * radius * min(case.trace, 1))


@functools.cache
def checked_cases():
    rng = np.random.default_rng(20100824)
    cases = []
    for _ in range(ROUNDS):
        cases += [beside(rng, *edge, pick(rng, DELTAS)) for edge in edges(rng)]
    for edge in 3 * [
        samples.bc(TWO_COPY_EDGE).matrix,
        samples.bc(0.187).matrix,
        samples.bc(0.17).matrix,
        oracle.werner(3, 0.36),
        oracle.werner(3, 0.5),
    ]:
        cases.append(beside(rng, edge, (3, 3), 2, pick(rng, DELTAS[:6])))
    cases += KNOWN_TRAPS
    checked = [(case, case.check()) for case in cases if is_state_within_delta(case)]
    again = [other for case, results in checked for other in at_the_radius(rng, case, results)]
    return checked + [(case, case.check()) for case in again if is_state_within_delta(case)]


BELL = oracle.isotropic(2, 1)
KNOWN_TRAPS = [
    Case(oracle.isotropic(2, 0.333) - 0.05 * (np.eye(4) / 2 - BELL), (2, 2), 0.05),
    Case(oracle.isotropic(3, 0.25225), (3, 3), 0.0011),
    Case(oracle.isotropic(2, 0.33), (2, 2), 0.05),
    Case(oracle.isotropic(3, 0.250000002), (3, 3), 1e-6),
    Case(1.03 * BELL - 0.01 * (np.eye(4) - BELL), (2, 2), 0.05),
    Case(oracle.isotropic(2, 0.99999), (2, 2), None),
    Case(samples.bc(0.187).matrix, (3, 3), None, 2),
]


def counterexamples(claim, case, precision, rng, witness=None):
    """`precision` is the δ that the result names, which is the normalised matrix's."""
    balls = [*case.balls(), Ball(case.given / case.trace, precision, case.dims)]
    if claim.statement is not Statement.PPT:
        assert claim.scope is Scope.EVERY_MATRIX
    if claim.statement is Statement.DISTILLABLE:
        found = [oracle.refute_distillable(ball, claim.copies) for ball in balls]
        if witness is not None:
            found += [oracle.refute_witness(ball, claim.copies, witness) for ball in balls]
    elif claim.statement is Statement.UNDISTILLABLE:
        copies = claim.copies or max(oracle.EFFORTS)  # of a claim for all copies, as many as the oracle can search
        found = [oracle.refute_undistillable(ball, copies, rng) for ball in balls]
    elif claim.scope is Scope.EVERY_MATRIX:
        found = [oracle.refute_all_ppt(ball) for ball in balls]
    elif claim.scope is Scope.AS_GIVEN:
        found = [oracle.refute_all_ppt(Ball(case.given, 0, case.dims))]
    else:
        found = [oracle.refute_some_ppt(balls[-1])]
        if claim.scope is Scope.UP_TO_ROUNDING:
            found.append(oracle.refute_some_ppt(Ball(case.given / case.trace, 1e-11, case.dims)))
    return [words for words in found if words]


def assert_claims_stand(case, results, rng):
    summary = summary_of(results)
    for claim in summary.claims:
        witness = results[claim.copies - 1].witness if claim.statement is Statement.DISTILLABLE else None
        assert not counterexamples(claim, case, summary.precision, rng, witness), (claim, case)
        if claim.scope in (Scope.AS_GIVEN, Scope.SOME_MATRIX):  # they say that δ reaches NPT matrices
            assert oracle.refute_all_ppt(Ball(case.given / case.trace, summary.precision + 1e-13, case.dims)), case


def test_no_claim_of_check_has_a_counterexample(rng):
    for case, results in checked_cases():
        assert_claims_stand(case, results, rng)


def test_each_verdict_is_claimed_or_left_open():
    for case, results in checked_cases():
        summary = summary_of(results)
        assert summary.precision >= (case.delta or 0)
        assert list(summary.open_copies) == [result.copies for result in results if result.verdict == "undecided"]
        for result in results:
            assert (result.verdict == "distillable") == (0 < summary.distillable_from <= result.copies)
            assert (result.verdict == "undistillable") == (result.copies <= summary.undistillable_up_to)
            assert (result.verdict == "ppt") == bool(summary.ppt_scope)


def test_every_kind_of_claim_is_drawn_with_traces_on_both_sides_of_one():
    kinds = [Claim(Statement.PPT, None, scope) for scope in Scope if scope]
    kinds += [Claim(statement, 1) for statement in (Statement.DISTILLABLE, Statement.UNDISTILLABLE)]
    drawn = {
        (claim, np.sign(round(case.trace - 1, 9)))
        for case, results in checked_cases()
        for claim in summary_of(results).claims
    }
    assert drawn >= set(itertools.product(kinds, (-1, 0, 1)))
    assert {claim for claim, _ in drawn} >= {Claim(Statement.DISTILLABLE, 2), Claim(Statement.UNDISTILLABLE, 2)}
    assert any(summary_of(results).too_coarse for _, results in checked_cases())


@pytest.mark.parametrize(
    ("claim", "false_of", "true_of"),
    [
        (Claim(Statement.DISTILLABLE, 1), KNOWN_TRAPS[0], KNOWN_TRAPS[0]._replace(delta=0.049)),
        (
            Claim(Statement.DISTILLABLE, 1),
            Case(oracle.werner(3, 0.4999), (3, 3), None),
            Case(oracle.werner(3, 0.5001), (3, 3), None),
        ),
        (
            Claim(Statement.UNDISTILLABLE, 1),
            Case(oracle.werner(3, 0.49), (3, 3), 1.01 * 0.02 / 7.53),
            Case(oracle.werner(3, 0.49), (3, 3), 0.99 * 0.02 / 7.53),
        ),
        (
            Claim(Statement.UNDISTILLABLE, 2),
            Case(samples.bc(0.187).matrix, (3, 3), None),
            Case(samples.bc(0.18).matrix, (3, 3), None),
        ),
        (Claim(Statement.PPT, None), KNOWN_TRAPS[2], KNOWN_TRAPS[2]._replace(delta=0.002)),
        (Claim(Statement.PPT, None, Scope.AS_GIVEN), KNOWN_TRAPS[3], KNOWN_TRAPS[2]),
        (Claim(Statement.PPT, None, Scope.UP_TO_ROUNDING), KNOWN_TRAPS[3], Case(oracle.isotropic(3, 0.25), (3, 3), 0)),
        (Claim(Statement.PPT, None, Scope.SOME_MATRIX), KNOWN_TRAPS[1], KNOWN_TRAPS[1]._replace(delta=0.0018)),
    ],
)
def test_the_oracle_refutes_a_false_claim_and_not_its_true_neighbour(claim, false_of, true_of, rng):
    assert counterexamples(claim, false_of, false_of.delta or 0, rng)
    assert not counterexamples(claim, true_of, true_of.delta or 0, rng)


def test_the_oracle_refutes_a_witness_just_beyond_its_reach(rng):
    state = rotated(rng, samples.bc(0.187).matrix, (3, 3))
    reached, psi = oracle.lowest_value(Ball(state, 0, (3, 3)), 2, rng, starts=20, steps=10)
    reach = -reached / np.linalg.norm(oracle.gradient(state, (3, 3), 2, psi))
    assert oracle.refute_witness(Ball(state, 1.02 * reach, (3, 3)), 2, psi)
    assert not oracle.refute_witness(Ball(state, 0.98 * reach, (3, 3)), 2, psi)
    assert "rank" in oracle.refute_witness(Ball(oracle.werner(3, 0.4), 0, (3, 3)), 1, np.eye(3))


@pytest.mark.parametrize(("delta", "copies"), [(None, 1), (1e-9, 1), (1e-3, 1), (0.05, 1), (1e-6, 2)])
def test_check_many_claims_what_is_true_and_sums_it_up(delta, copies, rng):
    states = [edge for edge, dims, _ in edges(rng) if dims == (3, 3)] + [
        samples.bc(0.187).matrix,
        oracle.werner(3, 0.36),
    ]
    cases = [beside(rng, edge, (3, 3), 1, delta) for edge in states * (4 if copies == 1 else 1)]
    cases = [case for case in cases if is_state_within_delta(case)]
    stack = np.array([case.given for case in cases])
    checks = ds.check_many(stack, (3, 3), copies, precision=delta, prove=True, threads=1, progress=False)
    for case, results in zip(cases, checks, strict=True):
        assert_claims_stand(case, results, rng)
    summaries = [summary_of(results) for results in checks]
    together = checks._summary()
    assert together.counts == Counter(replace(summary, precision=0.0, is_npt=False) for summary in summaries)
    assert len(together.counts) > 2
    assert together.coarse == (delta is not None)


def noise_cases(rng):
    states = [(oracle.isotropic(2, 0.9), (2, 2)), (oracle.isotropic(3, 0.8), (3, 3)), (oracle.werner(3, 0.9), (3, 3))]
    states += [(random_state(rng, dims, 1), dims) for dims in ((2, 2), (2, 3))]
    for (state, dims), sign in itertools.product(states, (-1, 1)):
        delta = pick(rng, (1e-6, 1e-3, 0.02))
        trace = 1 + sign * rng.uniform(0.5, 1.2) * delta
        yield Case(trace * state, dims, delta)


def test_noise_thresholds_hold_for_every_true_state_within_delta(rng):
    certified = 0
    for case in noise_cases(rng):
        thresholds = ds.threshold(
            case.given, ("noise", 0, 1), dims=case.dims, precision=case.delta, prove=True, threads=1
        )
        ((_, claims),) = thresholds._claims
        (edge,) = thresholds
        assert claims.distillable_at.item() == edge.threshold
        assert claims.coarse
        assert not claims.settled.any() or claims.gaps.item() < 1e-5

        def balls(weight, case=case):
            givens = (case.given, case.given / case.trace)
            return [oracle.noisy_true_states(given, case.delta, case.dims, weight) for given in givens]

        assert not any(oracle.refute_distillable(ball, 1) for ball in balls(edge.threshold)), case
        if edge.undistillable_at is not None:
            certified += 1
            assert claims.undistillable_at.item() == edge.undistillable_at
            assert not any(oracle.refute_undistillable(ball, 1, rng) for ball in balls(edge.undistillable_at)), case
        as_given = oracle.noisy_true_states(case.given / case.trace, 1e-12, case.dims, claims.ppt_at.item())
        assert not oracle.refute_some_ppt(as_given), case
    assert certified


def test_the_oracle_refutes_a_noise_threshold_that_ignores_the_trace():
    given = 0.97 * oracle.isotropic(2, 0.9)
    for matrix, is_refuted in ((given / 0.97, True), (given, False)):
        (edge,) = ds.threshold(matrix, ("noise", 0, 1), dims=(2, 2), precision=0.02, threads=1)
        ball = oracle.noisy_true_states(given, 0.02, (2, 2), edge.threshold)
        assert bool(oracle.refute_distillable(ball, 1)) == is_refuted


def test_figures_are_possible_values_and_bounds_are_shown_rounded_outwards():
    for case, results in checked_cases():
        for result in results:
            assert 0 <= result.rate_lower <= result.rate_upper + 1e-12, case
            assert result.rate_upper <= math.log2(min(case.dims)), case
            if result.verdict == "distillable":
                assert 0.5 <= result.fidelity <= 1, case
                assert 0 < result.success_probability <= 1, case
            shown = {name: float(text) for name, text in result._view().rows}
            assert shown["rate_lower"] <= result.rate_lower
            assert shown["rate_upper"] >= result.rate_upper
            assert "radius" not in shown or shown["radius"] <= result.radius


def test_rates_enclose_those_of_the_matrix_as_given():
    for case, results in checked_cases():
        lower, upper = oracle.rate_bounds(case.given, case.dims)
        assert results[0].rate_lower <= lower + 1e-9, case
        assert results[0].rate_upper >= upper - 1e-9, case


def test_printed_figures_are_possible_and_enclose_the_rates(cli):
    distillable = [case for case, results in checked_cases() if results[0].verdict == "distillable"]
    for case in [*distillable[::8], *KNOWN_TRAPS[4:6]]:
        np.save("rho.npy", case.given)
        options = ["--dims", "x".join(map(str, case.dims))]
        if case.delta:
            options += ["--precision", case.delta]
        text = cli("check", "rho.npy", *options).stdout
        lower, upper = oracle.rate_bounds(case.given, case.dims)
        printed_lower, printed_upper = map(float, re.search(r"between (\S+) and (\S+) ebits", text).groups())
        assert 0 <= printed_lower <= lower + 1e-14, text
        assert upper - 1e-14 <= printed_upper <= math.log2(min(case.dims)) + 0.01, text
        assert 0 < float(re.search(r"1/2 \+ ([-+.e\d]*\d)", text)[1]) <= 0.5, text
