"""Arrays with two axes for each party, and vectors that may be the weights of Bell states."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
from distillscan.errors import InputError
from distillscan.states.admission import make_state
from distillscan.states.state import Notice

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

FILES = Path(__file__).parent / "samples/misread"
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2


def with_notices(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        state = make_state(*arguments, **options)
    return state, [str(notice.message) for notice in caught]


def random_state(order):
    rng = np.random.default_rng(order)
    factor = rng.normal(size=(order, 2)) + 1j * rng.normal(size=(order, 2))
    return factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def test_a_state_cut_off_in_photon_number():
    with pytest.warns(Notice) as caught:
        state = ds.read_state(FILES / "fock.npy")
    notices = " ".join(str(notice.message) for notice in caught)
    assert "weight of 0.036 is missing, as after a cut-off in photon number" in notices
    assert "as ρ[a, a′, b, b′] its trace would be" in notices
    assert ds.check(state)[0].x == pytest.approx(0.772833, abs=1e-6)


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 3), (2, 2, 2)])
@pytest.mark.parametrize("trace", [1e-3, 0.6, 0.96, 1, 40])
@pytest.mark.parametrize(
    ("defect", "options"), [(0, {}), (1e-7, {}), (0.03, {"nearest": True}), (0, {"precision": 1e-4})]
)
def test_a_tensor_is_treated_as_its_matrix(dims, trace, defect, options):
    order = int(np.prod(dims))
    matrix = trace * ((1 + defect * order) * random_state(order) - defect * np.eye(order))
    expected, expected_notices = with_notices(matrix, dims, **options)
    tensor = matrix.reshape(dims * 2)
    paired = tensor.transpose(np.arange(tensor.ndim).reshape(2, -1).T.ravel())
    for given in (tensor, paired):
        state, notices = with_notices(given, **options)
        assert np.array_equal(state.matrix, expected.matrix)
        assert (state.dims, state.precision, notices) == (dims, expected.precision, expected_notices)


@pytest.mark.parametrize("trace", [0.1, 0.6, 3])
def test_two_orders_that_the_trace_does_not_tell_apart_are_refused(trace):
    with pytest.raises(InputError, match=r"both as ρ\[a, b, a′, b′\] and as ρ\[a, a′, b, b′\]"):
        make_state(trace * BELL.reshape(2, 2, 2, 2))


def test_a_negative_part_does_not_turn_the_axes():
    measured = 1.2 * BELL - 0.05 * np.eye(4)  # positive in the other order
    with pytest.raises(InputError, match="not positive"):
        make_state(measured.reshape(2, 2, 2, 2))
    assert make_state(measured.reshape(2, 2, 2, 2), precision=0.1).matrix == pytest.approx(measured)


@pytest.mark.parametrize(
    ("tensor", "message"),
    [
        (np.zeros((2, 2, 2, 2)), "no order of its axes"),
        (-BELL.reshape(2, 2, 2, 2), "no order of its axes"),
        (np.full((2, 2, 2, 2), np.nan), "NaN"),
        (np.broadcast_to(BELL, (3, 3, 4, 4)), "grid of states"),
    ],
)
def test_tensors_that_are_no_state(tensor, message):
    with pytest.raises(InputError, match=message):
        make_state(tensor)


@pytest.mark.parametrize(("trace", "missing"), [(0.96, True), (0.25, False), (1.04, False)])
@pytest.mark.parametrize("precision", [None, 1e-4])
def test_only_a_trace_somewhat_below_1_is_missing_weight(trace, missing, precision):
    _, notices = with_notices(trace * random_state(4), (2, 2), precision=precision)
    assert ["is missing" in notice for notice in notices] == [missing]


def test_weights_in_a_file_stay_a_ket():
    with pytest.warns(Notice, match=r"bell-diagonal:weights=weights\.txt"):
        state = ds.read_state(FILES / "weights.txt", "2x2")
    assert state.matrix == pytest.approx(np.outer([2, 1, 1, 1], [2, 1, 1, 1]) / 7)


@pytest.mark.parametrize(
    ("vector", "noticed"),
    [
        ([0.4, 0.2, 0.2, 0.2], True),
        ([0.333, 0.333, 0.333, 0], True),
        ([0.96, 0.04, 0, 0], True),
        (np.arange(9, dtype=np.float32) / 36, True),
        ([1, 0, 0, 0], False),
        ([0.5, 0.5, 0.5, 0.5], False),
        ([0.6, 0.4, 0.2, -0.2], False),
        ([0.4, 0.2, 0.2, 0.2 + 0.1j], False),
        (np.arange(4) / 6.05, False),
    ],
)
def test_which_vectors_look_like_weights(vector, noticed):
    _, notices = with_notices(vector)
    assert any('family("bell-diagonal", weights=' in notice for notice in notices) == noticed


def test_weights_that_also_fold_into_a_matrix_are_named_in_the_refusal():
    with pytest.raises(InputError, match=r"flattened.*bell-diagonal:weights"):
        make_state([0.7, 0, 0, 0.3])
