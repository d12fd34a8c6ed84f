import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import qutip
import scipy.sparse

from distillscan import InputError, check, check_many, family
from distillscan.direct import chunks
from distillscan.states.collection import StateCollection

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ANGLES = np.linspace(0.1, 0.7, 15).reshape(3, 5)
KETS = np.stack([np.cos(ANGLES), 0 * ANGLES, 0 * ANGLES, 1j * np.sin(ANGLES)], axis=-1)
MATRICES = np.einsum("...i,...j->...ij", KETS, KETS.conj())
X = np.sin(2 * ANGLES)  # the concurrence


def nested(convert, states):
    return [[convert(state) for state in row] for row in states]


def cells(states):
    array = np.empty((3, 5), object)
    for place in np.ndindex(3, 5):
        array[place] = states[place[0]][place[1]]
    return array


QOBJS = nested(lambda rho: qutip.Qobj(rho, 2 * [[2, 2]]), MATRICES)
GRIDS = {
    "leading": MATRICES,
    "trailing": np.asfortranarray(MATRICES.transpose(2, 3, 0, 1)),
    "kets": KETS,
    "columns": KETS[..., None],
    "trailing kets": KETS.transpose(2, 0, 1),
    "numbers": MATRICES.tolist(),
    "trailing numbers": MATRICES.transpose(2, 3, 0, 1).tolist(),
    "numbers of kets": KETS.tolist(),
    "numbers as objects": MATRICES.astype(object),
    "list of stacks": list(MATRICES),
    "lists of matrices": nested(np.array, MATRICES),
    "lists of kets": nested(np.array, KETS),
    "lists of Qobj": QOBJS,
    "lists of sparse": nested(scipy.sparse.csr_array, MATRICES),
    "mixed": [[MATRICES[0, 0], KETS[0, 1], *QOBJS[0][2:]], *QOBJS[1:]],
    "cells of matrices": cells(MATRICES),
    "cells of Qobj": cells(QOBJS),
}


@pytest.mark.parametrize("form", GRIDS)
def test_a_grid_keeps_its_axes(form, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2**11)  # so that chunks end within rows
    checks = check_many(GRIDS[form])
    assert checks.verdicts.shape == checks.margin.shape == (3, 5, 1)
    assert checks.undistillable_up_to.shape == (3, 5)
    assert checks.x[..., 0] == pytest.approx(X)
    assert checks[2, 3][0].x == pytest.approx(check(MATRICES[2, 3])[0].x)


@pytest.mark.parametrize("count", [1, 4, 5])
def test_one_axis_of_states(count):
    matrices = MATRICES[0, :count]
    kets = KETS[0, :count]
    for rhos in (matrices, matrices.transpose(1, 2, 0), kets, kets.T, kets[..., None], list(kets), kets.tolist()):
        assert check_many(rhos).x == pytest.approx(X[0, :count, None])


def test_lists_keep_their_reading():
    assert check_many(list(np.eye(4))).verdicts.tolist() == 4 * [["ppt"]]
    assert check_many(list(MATRICES[0].reshape(5, 2, 2, 2, 2))).x[:, 0] == pytest.approx(X[0])
    assert check_many([np.diag(4 * [Fraction(1, 4)])]).verdicts.tolist() == [["ppt"]]


def test_rows_that_are_flattened_matrices():
    rhos = np.array([family("werner", d=2, alpha=alpha).matrix for alpha in (0.2, 0.4, 0.7, 0.9)])
    assert check_many(rhos.reshape(4, 16), "2x2").x == pytest.approx(check_many(rhos).x, nan_ok=True)


def test_indices_work_as_in_numpy():
    def values(results):
        return [values(row) for row in results] if isinstance(results[0], list) else results[0].x

    checks = check_many(MATRICES)
    for index in [2, -1, (1, -2), np.s_[1:], np.s_[:, 3], np.s_[::-1, 1:3], np.s_[..., 0], X > 0.9, [0, 2]]:
        assert np.array(values(checks[index])) == pytest.approx(X[index])
    assert len(checks) == 3
    assert np.array(values(list(checks))) == pytest.approx(X)
    assert checks[3:] == []
    for index in [3, (0, 5), (0, 0, 0)]:
        with pytest.raises(IndexError):
            checks[index]
    assert str(checks).startswith("15 state(s) with dims (2, 2), on a 3 × 5 grid")


def test_a_grid_of_many_parties():
    checks = check_many([[family("ghz", p=p) for p in row] for row in [(0.1, 0.15), (0.1, 0.5)]], copies=2)
    assert checks.x.shape == (2, 2, 3, 2)
    assert checks.undistillable_up_to.shape == (2, 2, 3)
    assert checks.x[1, 1, :, 0] == pytest.approx(3 * [0.375])


def test_a_square_block_of_kets_gets_a_notice():
    with pytest.warns(UserWarning, match="read as 3 × 4 kets of 4 levels"):
        check_many(KETS[:, :4], "2x2")


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, list, scipy.sparse.csr_array, qutip.Qobj])
def test_one_matrix_never_becomes_kets(form):
    with pytest.raises(InputError, match="for one state, use check"):
        check_many(form(family("werner", alpha=0.7).matrix))


def test_a_bad_state_is_named_by_its_place():
    matrices = MATRICES.copy()
    matrices[1, 2] = np.diag([2, -1, 0, 0])
    for rhos in (matrices, matrices.transpose(2, 3, 0, 1), nested(np.array, matrices)):
        with pytest.raises(InputError, match=r"state \[1, 2\] is not positive"):
            check_many(rhos)


@pytest.mark.parametrize(
    ("rhos", "message"),
    [
        ([QOBJS[0], QOBJS[1][:4]], "row 1 is not a list of 5"),
        ([MATRICES[0], MATRICES[1, :4]], "form no grid"),
        ([[], []], "state 0 must be a square matrix or a vector"),
        ([1, 0, 0, 1], "use check"),
        (KETS[0, 0], "use check"),
        (MATRICES[0, 0].reshape(2, 2, 2, 2), "use check"),
    ],
)
def test_what_is_no_grid(rhos, message):
    with pytest.raises(InputError, match=message):
        check_many(rhos)


def test_a_grid_in_matlabs_order_is_not_copied():
    rhos = np.asfortranarray(np.broadcast_to(MATRICES[0, 0, :, :, None, None], (4, 4, 200, 300)))
    tracemalloc.start()
    StateCollection(rhos, "2x2", None, False).admit(250, 350)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < rhos.nbytes / 10
