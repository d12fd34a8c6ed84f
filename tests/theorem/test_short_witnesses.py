"""Witnesses in small whole numbers, and their polynomials."""

import functools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
from distillscan.errors import InputError
from distillscan.states.sources.source import family_source
from distillscan.states.state import partial_transpose
from distillscan.theorems.checker.point_witness import holds_for_state
from distillscan.theorems.exact import family_through
from distillscan.theorems.exact_matrix import ExactFamily, ExactMatrix
from distillscan.theorems.polynomial import witness_polynomial
from distillscan.theorems.short_witness import rounded_witness, short_witness
from distillscan.theorems.sparse_factors import Support

ATLAS = Path(__file__).parents[2] / "results" / "atlas"


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def power(matrix, dims, copies):
    """(M^Γ)^⊗n, with A's copies before B's."""
    whole = functools.reduce(np.kron, [partial_transpose(matrix, dims)] * copies)
    side = [*range(0, 2 * copies, 2), *range(1, 2 * copies, 2)]
    return whole.reshape(dims * 2 * copies).transpose(side + [2 * copies + axis for axis in side]).reshape(whole.shape)


def psi_of(witness, dims):
    copies = witness["copies"]
    psi = np.zeros((dims[0],) * copies + (dims[1],) * copies, complex)
    for entry in witness["entries"]:
        psi[*entry["a"], *entry["b"]] = complex(int(entry["re"]), int(entry["im"]))
    return psi.reshape(dims[0] ** copies, -1)


def largest(witness):
    return max(abs(int(entry[part])) for entry in witness["entries"] for part in ("re", "im"))


def shortened(result, factors=None, delta=Fraction(0)):
    state, dims = ExactMatrix.of((result.state.matrix + result.state.matrix.conj().T) / 2), result.state.dims
    factors = np.vstack(result.factors) if factors is None else factors
    witness = short_witness(state, delta, dims, result.copies, factors)
    assert holds_for_state(witness, state.as_json(dims), delta)
    return witness


@functools.cache
def bc_result(b, copies, seed):
    return ds.check(ds.family("bc", b=b, c=0), copies=copies, seed=seed)[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("b", "copies", "most"), [(0.187, 2, 12), (0.18, 3, 18)])
def test_bc_takes_few_small_entries_even_from_a_dense_complex_witness(b, copies, most, seed):
    result = bc_result(b, copies, seed)
    rng = np.random.default_rng(seed)
    phases = functools.reduce(np.kron, np.exp(7j * rng.random((copies, 3))))[:, None]
    gauge = np.linalg.qr(gaussian(rng, 2, 2))[0]
    turned = np.vstack([result.factors[0] * phases @ gauge, result.factors[1] * phases.conj() @ gauge.conj()])
    for factors in (None, turned + 0.002 * gaussian(rng, *turned.shape)):
        witness = shortened(result, factors)
        assert len(witness["entries"]) <= most
        assert largest(witness) <= 20
        psi = psi_of(witness, (3, 3))
        assert np.linalg.matrix_rank(psi) == 2
        assert np.vdot(psi, power(result.state.matrix, (3, 3), copies) @ psi.ravel()).real < 0


def test_a_symmetric_state_loses_its_random_bases():
    witness = shortened(ds.check(ds.family("werner", d=5, alpha=0.55))[0])
    assert (len(witness["entries"]), largest(witness)) == (2, 1)


@pytest.mark.parametrize("dims", [(2, 3), (4, 3)])
@pytest.mark.parametrize("share", [0, 0.5, 0.999])
def test_a_dense_state_has_a_witness_up_to_the_radius(dims, share):
    root = gaussian(np.random.default_rng(0), math.prod(dims), 4)
    result = ds.check(root @ root.conj().T / np.linalg.norm(root) ** 2, dims=dims)[0]
    assert largest(shortened(result, delta=Fraction(share * result.radius))) < (1000 if share < 0.9 else 10**5)


@pytest.mark.parametrize("share", [0.5, 0.999999])
def test_several_copies_keep_their_radius(share):
    result = bc_result(0.187, 2, 0)
    assert len(shortened(result, delta=Fraction(share * result.radius))["entries"]) <= 16


def test_a_witness_at_a_threshold_of_four_copies_is_short():
    witness = shortened(ds.open_results(ATLAS / "bc4-curves.h5").point(copies=4, c=0))
    assert (len(witness["entries"]), largest(witness)) == (288, 1)


def test_factors_that_prove_nothing_are_refused():
    with pytest.raises(InputError, match="does not hold"):
        shortened(bc_result(0.187, 2, 0), delta=Fraction(1, 10))


def test_a_witness_too_long_to_write_is_refused():
    with pytest.raises(InputError, match="too many to write out"):
        rounded_witness((4, 4), 6, np.ones((2 * 4**6, 2)))


def test_plain_rounding_keeps_the_vector():
    factors = gaussian(np.random.default_rng(0), 4 + 9, 2)
    psi = psi_of(rounded_witness((2, 3), 2, factors), (2, 3))
    expected = factors[:4] @ factors[4:].T
    assert np.linalg.norm(psi / np.linalg.norm(psi) - expected / np.linalg.norm(expected)) < 1e-11


def test_a_support_gives_the_value_of_the_whole_operator():
    rng = np.random.default_rng(0)
    matrix = gaussian(rng, 6, 6)
    matrix += matrix.conj().T
    factors = gaussian(rng, 8 + 27, 2) * (rng.random((8 + 27, 1)) < 0.4)
    psi = (factors[:8] @ factors[8:].T).ravel()
    support = Support(partial_transpose(matrix, (2, 3)), (2, 3), 3, factors)
    value, _ = support.value_and_gradient(factors[support.rows])
    assert value == pytest.approx(np.vdot(psi, power(matrix, (2, 3), 3) @ psi) / np.vdot(psi, psi))


@pytest.mark.parametrize(("dims", "copies"), [((2, 3), 1), ((3, 2), 2), ((2, 2), 3)])
def test_the_polynomial_is_a_positive_multiple_of_the_value(dims, copies):
    rng = np.random.default_rng(copies)
    matrices = np.round(gaussian(rng, 3, math.prod(dims), math.prod(dims))) / 4
    matrices += matrices.conj().swapaxes(1, 2)
    family = ExactFamily(("x", "y"), tuple(map(ExactMatrix.of, matrices)), Fraction(0))
    witness = rounded_witness(dims, copies, gaussian(rng, dims[0] ** copies + dims[1] ** copies, 2), 3)
    witness["entries"] = witness["entries"][1::2]
    psi = psi_of(witness, dims).ravel()
    polynomial = witness_polynomial(witness, family, dims)
    assert math.gcd(*polynomial.values()) == 1
    ratios = []
    for x, y in rng.normal(size=(12, 2)):
        value = np.vdot(psi, power(matrices[0] + x * matrices[1] + y * matrices[2], dims, copies) @ psi).real
        ratios.append(sum(coefficient * x**i * y**j for (i, j), coefficient in polynomial.items()) / value)
    assert ratios == pytest.approx([abs(ratios[0])] * 12, rel=1e-9)


def test_werner_states_distil_above_one_half():
    entries = [{"a": [level], "b": [level], "re": "1", "im": "0"} for level in range(2)]
    family = family_through(family_source("werner", {"alpha": 0.6}), {})
    assert witness_polynomial({"copies": 1, "entries": entries}, family, (3, 3)) == {(0,): 1, (1,): -2}
