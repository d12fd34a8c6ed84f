"""The cones and relations of the squares certificate, against literal matrices."""

import itertools

import numpy as np
import pytest

import samples
from distillscan.referee.squares.moments import (
    CONES,
    MOMENTS_SQUARED_NORM,
    RELATIONS,
    TWICE_THE_STATE,
    Moments,
    all_pairs,
)


def drawn(rng, dims, rank):
    """ψ as a matrix, a and b with ψ = a bᵀ, and the moments."""
    a = samples.isometry(rng, dims[0], max(2, rank))
    b = samples.gaussian(rng, dims[1], max(2, rank))
    b[:, rank:] = 0
    b /= np.linalg.norm(b)
    psi = a @ b.T
    plane = a @ a.conj().T
    x = np.kron(plane, np.outer(psi, psi.conj()))
    z = np.kron(np.kron(plane, plane), b @ b.conj().T)
    return psi, a, b, np.concatenate([x.ravel(), z.ravel()])


def matrix_of(terms, dims, values):
    moments = Moments(*dims)
    size = moments.rows if "i" in terms[0].letters else dims[0] * dims[1]
    entries = all_pairs(np.arange(size))
    return sum(term.weight * values[moments.numbers(term, *entries)].sum(axis=0) for term in terms).reshape(size, size)


def cone_of(cone, dims, values):
    return np.block([[matrix_of(terms, dims, values) for terms in line] for line in cone.parts])


@pytest.mark.parametrize(("dims", "rank"), list(itertools.product([(2, 3), (3, 3), (4, 3), (3, 5)], [1, 2])))
def test_cones_are_positive_and_relations_vanish(rng, dims, rank):
    for _ in range(5):
        psi, _, _, values = drawn(rng, dims, rank)
        for cone in CONES:
            matrix = cone_of(cone, dims, values)
            np.testing.assert_allclose(matrix, matrix.conj().T, atol=1e-13)
            assert np.linalg.eigvalsh(matrix)[0] > -1e-13
        for terms in RELATIONS:
            np.testing.assert_allclose(matrix_of(terms, dims, values), 0, atol=1e-13)
        np.testing.assert_allclose(matrix_of(TWICE_THE_STATE, dims, values), 2 * np.outer(psi, psi.conj()), atol=1e-13)
        assert np.vdot(values, values).real <= MOMENTS_SQUARED_NORM + 1e-13


def test_schmidt_rank_three_breaks_a_cone_and_a_relation(rng):
    values = drawn(rng, (4, 3), 3)[-1]
    assert np.linalg.eigvalsh(cone_of(CONES[1], (4, 3), values))[0] < -0.01
    assert abs(matrix_of(RELATIONS[1], (4, 3), values)).max() > 0.01


def test_each_cone_is_the_matrix_that_the_manual_names(rng):
    _, a, b, values = drawn(rng, (4, 3), 2)
    qubit, three = np.eye(2), np.eye(8)
    swap = np.eye(4)[[0, 2, 1, 3]]
    phi = np.kron(qubit, np.outer(qubit, qubit))
    symmetric = (three + np.kron(swap, qubit)) / 2
    v = np.einsum("ac,bm->abcm", qubit, qubit).reshape(8, 2)
    r = np.einsum("ab,cm->abcm", qubit, qubit).reshape(8, 2)
    inner = [
        phi,
        4 * symmetric @ (3 * three - 2 * phi) @ symmetric,
        three - np.kron(qubit, swap),
        4 * symmetric @ (three + 2 * np.kron(qubit, swap)) @ symmetric,
        np.vstack([v, r]) @ np.vstack([v, r]).T,
        3 * three - 2 * v @ v.T - 2 * r @ r.T + v @ r.T + r @ v.T,
    ]
    for cone, middle in zip(CONES, inner, strict=True):
        first, second = (a if sign > 0 else a.conj() for sign in cone.signs)
        outer = np.kron(np.eye(len(cone.parts)), np.kron(np.kron(first, second), b))
        np.testing.assert_allclose(cone_of(cone, (4, 3), values), outer @ middle @ outer.conj().T, atol=1e-13)
        assert np.linalg.eigvalsh(middle)[0] > -1e-13
    assert np.linalg.eigvalsh(inner[3]).round(12).tolist() == 4 * [0] + 4 * [12]
