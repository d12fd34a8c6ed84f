"""Stored states and families as exact fractions."""

from fractions import Fraction

import numpy as np
import pytest

from distillscan.states.families.catalogue import FAMILIES
from distillscan.states.sources.affine_fit import affine_family, fit_affine
from distillscan.states.sources.source import Source, family_source
from distillscan.theorems.exact import exact_family, exact_state, family_through, simplest
from distillscan.theorems.exact_matrix import ExactMatrix

UNNAMED = Source({"dims": [2, 2]})
RATIONAL = [
    ("werner", {"d": 5, "alpha": 0.5842621337}),
    ("isotropic", {"d": 4, "alpha": "2/7"}),
    ("werner", {"d": 5, "fidelity": 0.61}),
    ("isotropic", {"d": 4, "fidelity": "2/7"}),
    ("two-bell", {"alpha": 0.3, "beta": -0.01}),
    ("bc", {"d": 4, "b": 0.1042621337, "c": 0.001}),
    ("watrous", {"epsilon": 0.37}),
    ("horodecki", {"alpha": 4.2}),
    ("ghz", {"p": 0.3}),
    ("w", {"parties": 4, "p": "1/3"}),
    ("smolin", {"p": 0.9}),
    ("bell-diagonal", {"d": 4, "p00": 0.3, "p12": 0.123456789}),
    ("dur-cirac", {"delta": 0.4, "l2": 0.1}),
    ("tiles", {"p": 0.77}),
]
IRRATIONAL = [
    ("bell-diagonal", {"p00": 0.3, "p12": 0.1}),
    ("amplitude-damping", {"gamma": 0.3}),
    ("horodecki-3x3", {"a": 0.3}),
    ("horodecki-2x4", {"b": 0.3}),
]


def stored(source, **coordinates):
    (matrix,), (delta,) = source.by_formula(coordinates, 1)
    return matrix, delta


def distance(exact, matrix):
    doubles = ExactMatrix.of(matrix)
    return np.linalg.norm(ExactMatrix(exact.re - doubles.re, exact.im - doubles.im).rounded())


def member(family, values):
    terms = list(zip([1, *values], family.matrices, strict=True))
    re, im = (sum(value * matrix[part] for value, matrix in terms) for part in range(2))
    return ExactMatrix(re / re.trace(), im / re.trace())


def random_state(seed):
    root = np.random.default_rng(seed).normal(size=(4, 8)).view(complex)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        (0.187, "0.187"),
        (4 / 21, "4/21"),
        (-4 / 21, "-4/21"),
        (0.1 + 0.2, "0.3"),
        (0.1 + 0.2 - 0.3, "0"),
        (1e-20, "1e-20"),
        (0.1842621337, "0.1842621337"),
        (np.nextafter(0.1842621337, 1), "0.1842621337"),
        (0.5 + 1e-14, "0.50000000000001"),
        (np.pi, "3.141592653589793"),
    ],
)
def test_a_double_stands_for_the_simplest_number(value, meant):
    assert simplest(value) == Fraction(meant)


def test_every_family_is_tried():
    assert {name for name, _ in RATIONAL + IRRATIONAL} == set(FAMILIES)


@pytest.mark.parametrize(("name", "parameters"), RATIONAL)
def test_a_rational_family_gives_its_exact_member(name, parameters):
    source = family_source(name, parameters)
    matrix, delta = stored(source)
    state, exact_delta = exact_state(source, {}, matrix, delta)
    assert exact_delta == 0
    assert state.re.trace() == 1
    assert distance(state, matrix) <= delta
    family = family_through(source, {})
    assert set(family.names) == set(parameters) - {"d", "parties"}
    assert np.array_equal(member(family, [Fraction(str(parameters[name])) for name in family.names]), state)


@pytest.mark.parametrize(("name", "parameters"), IRRATIONAL)
def test_an_irrational_family_keeps_its_doubles_and_their_precision(name, parameters):
    source = family_source(name, parameters)
    matrix, delta = stored(source)
    state, exact_delta = exact_state(source, {}, matrix, delta)
    assert distance(state, matrix) < 1e-16
    assert delta <= exact_delta <= delta + 1e-15
    assert family_through(source, {}) is None


def test_the_entries_are_those_of_the_formula_at_a_grid_point():
    source = family_source("bc", {"c": 0}, ("b",), precision=1e-4)
    state, delta = exact_state(source, {"b": 4 / 21}, *stored(source, b=4 / 21))
    assert (state.re[0, 0], state.re[1, 1], state.re[1, 3]) == (Fraction(1, 7), Fraction(2, 21), Fraction(-2, 21))
    assert delta == Fraction(1, 10000)


def test_an_irrational_term_of_weight_zero_does_no_harm():
    source = family_source("bell-diagonal", {"p00": 0.3, "p12": 0})
    assert exact_state(source, {}, *stored(source))[1] == 0


def test_a_formula_never_replaces_another_matrix():
    source = family_source("werner", {"d": 2, "alpha": 0.6})
    matrix = random_state(0)
    assert distance(exact_state(source, {}, matrix, 1e-14)[0], matrix) < 1e-16


@pytest.mark.parametrize("delta", [0.0, 3.21e-15, 1e-3, 1.2345678e-3 + 2.1e-15])
@pytest.mark.parametrize("is_simple", [False, True])
def test_the_ball_of_any_matrix_is_the_stored_one(is_simple, delta):
    matrix = stored(family_source("werner", {"d": 2, "alpha": 0.6}))[0] if is_simple else random_state(1)
    state, exact_delta = exact_state(UNNAMED, {}, matrix, delta)
    assert np.array_equal(state, (state.re.T, -state.im.T))
    assert (state.re[0, 0] == Fraction(1, 7)) == is_simple
    moved = distance(state, matrix) if is_simple else 0
    assert delta + moved <= float(exact_delta) <= delta + 1e-15 - moved


def test_a_named_box_is_exact():
    source = family_source("bc", {}, ("b", "c"))
    box = affine_family(source, {"c": 0.01}, (("b", 0.16, 4 / 21),))
    family = exact_family(source, {"c": 0.01}, box)
    assert (family.names, family.delta, family.ranges) == (("b",), 0, ((Fraction("0.16"), Fraction(4, 21)),))
    assert member(family, [Fraction("0.17")]).re[1, 3] == Fraction("-0.08")


def test_a_named_box_keeps_the_order_of_its_parameters():
    source = family_source("bc", {}, ("b", "c"))
    family = exact_family(source, {}, affine_family(source, {}, (("c", 0.0, 0.024), ("b", 0.16, 0.2))))
    assert (family.names, family.delta) == (("c", "b"), 0)
    assert member(family, [Fraction("0.01"), Fraction("0.17")]).re[1, 3] == Fraction("-0.08")


def test_any_other_box_is_the_stored_one_in_its_parameters_own_values():
    def states_at(coordinates):
        x, y = (coordinates[name][:, None, None] for name in "xy")
        return (random_state(2) + x * random_state(3) + y * random_state(4)) / (1 + x + y), np.full(len(x), 1e-9)

    box = fit_affine(states_at, (("x", 0.1, 0.7), ("y", 1.0, 3.0)), 8)
    family = exact_family(UNNAMED, {}, box)
    (expected,), _ = states_at({"x": np.array([0.3]), "y": np.array([2.5])})
    assert distance(member(family, [Fraction("0.3"), Fraction("2.5")]), expected) < 1e-13
    assert box.delta <= float(family.delta) <= box.delta + 1e-15
