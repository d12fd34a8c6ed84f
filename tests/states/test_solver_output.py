"""A solver's matrix, which misses being a state by far more than its digits explain."""

from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
from distillscan.errors import InputError
from distillscan.states.admission import as_state, make_state
from distillscan.states.batches import admit_stack
from distillscan.states.sources.functions import Caller
from distillscan.states.state import Notice, mixing_precision, partial_transpose

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

SAMPLE = Path(__file__).parent / "samples/misread/solver-output.txt"
PURE = np.outer([1, 0, 0, 2**0.5], [1, 0, 0, 2**0.5]) / 3


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def separable(rng, dims, rank):
    """Below full rank, its partial transpose is singular too."""
    kets = np.einsum("ka,kb->kab", gaussian(rng, rank, dims[0]), gaussian(rng, rank, dims[1])).reshape(rank, -1)
    return kets.T @ kets.conj() / np.linalg.norm(kets) ** 2


def solved(rng, matrix, error):
    """With a Hermitian error of this size in each entry."""
    noise = gaussian(rng, *matrix.shape)
    return matrix + error * (noise + noise.conj().T) / 2**0.5


def negative(size):
    return PURE + size * np.diag([0, 1, -1, 0])


def test_the_sample_is_read_with_a_notice():
    with pytest.warns(Notice, match="negative part of size 9.9e-08, taken for a solver's error"):
        state = ds.read_state(SAMPLE, "3x3")
    assert 1e-7 < state.precision < 1e-5
    result = ds.check(state)[0]
    assert result.verdict == "distillable"
    assert result.x == pytest.approx(0.480073, abs=1e-6)


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 3), (2, 4), (4, 4)])
def test_no_witness_of_a_separable_state_beats_the_widened_delta(dims):
    rng = np.random.default_rng(dims)
    order = dims[0] * dims[1]
    widened = 0
    for rank in (1, 2, order // 2, order - 2, order - 1):
        for error in np.geomspace(1e-9, 1e-6, 4).repeat(15):
            matrix = solved(rng, separable(rng, dims, rank), error)
            if -4.9e-6 < np.linalg.eigvalsh(matrix)[0] < -2e-12:
                state = make_state(matrix, dims)
                assert np.linalg.eigvalsh(partial_transpose(state.matrix, dims))[0] > -state.precision
                widened += 1
    assert widened > 200


def test_an_error_that_hardly_shows_gives_no_proof():
    matrix = np.diag([1 / 3, -1e-11, 0, 2 / 3]) + 1e-6 * np.fliplr(np.diag([1, 0, 0, 1]))
    assert ds.check(matrix, (2, 2), precision=1e-8)[0].verdict == "distillable"
    assert ds.check(matrix, (2, 2))[0].verdict != "distillable"


@pytest.mark.parametrize("defect", [np.diag([0, 1, -1, 0]), np.eye(4, k=3), 1j * np.ones((4, 4))])
def test_small_defects_are_covered_and_larger_ones_refused(defect):
    with pytest.warns(Notice, match="solver's error"):
        state = make_state(PURE + 1e-6 * defect, (2, 2))
    assert 1e-6 * np.linalg.norm(defect) < state.precision < 3e-5
    with pytest.raises(InputError, match=r"more than its rounding.*--precision.*--nearest"):
        make_state(PURE + 1e-5 * defect, (2, 2))


def test_a_stated_precision_and_the_nearest_state_are_not_widened():
    with pytest.raises(InputError, match="not positive"):
        make_state(negative(1e-7), (2, 2), precision=1e-9)
    assert make_state(negative(1e-7), (2, 2), precision=2e-7).precision == pytest.approx(2e-7, rel=1e-3)
    nearest = make_state(negative(1e-7), (2, 2), nearest=True)
    assert np.linalg.eigvalsh(nearest.matrix)[0] > -1e-15
    assert nearest.precision < 2e-7


def test_a_fragile_proof_still_asks_for_the_precision():
    ket = np.array([1, 0, 0, 1e-3 / 3])
    with pytest.warns(Notice, match="would void the proof"):
        ds.check(np.outer(ket, ket) + 1e-7 * np.diag([0, 1, -1, 0]), (2, 2))


def test_every_path_gives_the_same_delta(tmp_path):
    rng = np.random.default_rng(1)
    stack = np.array([solved(rng, separable(rng, (2, 3), 2), error) for error in (0, 1e-9, 1e-7, 0, 5e-7)])
    alone = [make_state(matrix, (2, 3)) for matrix in stack]
    assert [state.precision > 1e-6 for state in alone] == [False, True, True, False, True]
    batch = admit_stack(stack, lambda index: make_state(stack[index], (2, 3)), None)
    np.save(tmp_path / "stack.npy", stack)
    caller = Caller(lambda index: stack[index], "solve", {}, {"dims": (2, 3)}, frozenset({"index"}))
    many = ds.check_many(stack, (2, 3))
    for index, state in enumerate(alone):
        assert batch[index].precision == state.precision
        assert mixing_precision(batch[index]) == mixing_precision(state)
        assert many[index][0].state.precision == state.precision
        assert many[index][0].verdict != "distillable"
        assert caller.state_at({"index": index}).precision == state.precision
        assert ds.read_state(f"{tmp_path}/stack.npy[{index}]", (2, 3)).precision == state.precision
        assert as_state(state).precision == pytest.approx(state.precision)


def test_an_asymmetric_matrix_is_read_from_its_two_parts_and_from_a_list_of_entries(tmp_path):
    rng = np.random.default_rng(2)
    matrix = separable(rng, (3, 3), 4) + 1e-6 * gaussian(rng, 9, 9)
    entries = [(*place, entry.real, entry.imag) for place, entry in np.ndenumerate(matrix)]
    for table in (np.hstack([matrix.real, matrix.imag]), entries):
        np.savetxt(tmp_path / "rho.txt", table)
        state = ds.read_state(tmp_path / "rho.txt", "3x3")
        assert state.matrix == pytest.approx(matrix, abs=1e-5)
        assert state.precision == pytest.approx(make_state(matrix, (3, 3)).precision)
