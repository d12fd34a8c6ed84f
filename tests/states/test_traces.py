"""A matrix whose trace is not 1: what becomes of its δ, alone, in a stack and in a mixture."""

import warnings

import numpy as np
import pytest

import distillscan as ds
from distillscan.model.settings import Settings
from distillscan.scan.statetable import read_state_table, read_states_of
from distillscan.states.admission import as_state, make_state
from distillscan.states.batches import StateBatch, admit_stack
from distillscan.states.grid import Grid
from distillscan.states.state import Notice, mixing_precision, rounding

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
NOISY = 0.8 * BELL + 0.05 * np.eye(4)


def farthest_state(matrix, delta):
    """The matrix of trace 1 within δ of this one that is farthest from the normalised matrix."""
    trace = np.trace(matrix)
    nearest = matrix + (1 - trace) * np.eye(4) / 4
    away = nearest - matrix / trace
    return nearest + np.sqrt(delta**2 - np.linalg.norm(nearest - matrix) ** 2) * away / np.linalg.norm(away)


def test_a_ppt_state_within_delta_of_the_given_matrix_prevents_distillable():
    ppt = 0.333 * BELL + 0.667 * np.eye(4) / 4
    given = ppt - 0.05 * (np.eye(4) / 2 - BELL)  # the singlet's partial transpose
    assert ds.check(given, dims=(2, 2), precision=0.05)[0].verdict == "undecided"
    assert ds.check(ds.State(given, (2, 2), 0.05))[0].verdict == "undecided"
    assert [results[0].verdict for results in ds.check_many([given] * 3, precision=0.05)] == ["undecided"] * 3


@pytest.mark.parametrize(("trace", "expected"), [(0.5, 0.04), (0.99, 0.02 / 0.99), (3, 0.02), (0.015, 0.02)])
def test_every_path_gives_the_same_delta(trace, expected, tmp_path):
    np.save(tmp_path / "one.npy", trace * NOISY)
    np.save(tmp_path / "many.npy", [trace * NOISY] * 3)
    states = [
        make_state(trace * NOISY, (2, 2), precision=0.02),
        make_state(np.sqrt(trace / 2) * np.array([1, 0, 0, 1]), (2, 2), precision=0.02),
        make_state(trace * (1.6 * BELL - 0.15 * np.eye(4)), (2, 2), precision=0.02, nearest=True),
        as_state(ds.State(trace * NOISY, (2, 2), 0.02)),
        as_state(as_state(ds.State(trace * NOISY, (2, 2), 0.02))),
        ds.read_state(tmp_path / "one.npy", (2, 2), precision=0.02),
        ds.read_state(f"{tmp_path}/many.npy[2]", (2, 2), precision=0.02),
    ]
    assert [state.precision for state in states] == pytest.approx([expected] * len(states), abs=1e-11)


def test_a_trace_off_by_rounding_leaves_delta_bit_for_bit():
    state = make_state((1 - 5e-13) * NOISY, (2, 2), precision=0.02)
    assert state.precision == mixing_precision(state) == rounding(state.matrix) + 0.02


@pytest.mark.parametrize(("trace", "words"), [(0.95, "0.0526 instead of 0.05"), (0.04, "the normalised matrix's")])
def test_the_notice_says_what_became_of_delta(trace, words):
    with pytest.warns(Notice, match=words):
        make_state(trace * NOISY, (2, 2), precision=0.05)
    with pytest.warns(Notice, match=words):
        ds.check_many(np.array([NOISY, NOISY, trace * NOISY]), dims=(2, 2), precision=0.05)
    with warnings.catch_warnings(action="error"):
        make_state(0.999 * NOISY, (2, 2), precision=0.05)


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("precision", [None, 0.0, 0.05, 0.8])
def test_a_stack_is_admitted_as_its_states_are_alone(dtype, precision, rng):
    factors = rng.normal(size=(60, 6, 12)).view(complex)
    rhos = factors @ factors.conj().swapaxes(1, 2)
    traces = 1 + rng.choice([0, 1e-13, 1e-6, 0.05, 0.7], 60) * rng.uniform(-1, 1, 60)
    rhos = (rhos * (traces / np.trace(rhos, axis1=1, axis2=2))[:, None, None]).astype(dtype)

    def alone(index):
        return make_state(rhos[index], (2, 3), precision=precision)

    together = admit_stack(rhos, alone, precision)
    each = StateBatch.of([alone(index) for index in range(60)])
    assert together.precisions.tolist() == each.precisions.tolist()
    assert together.mixing_precisions.tolist() == each.mixing_precisions.tolist()


@pytest.mark.parametrize("trace", [0.95, 1.05])
def test_mixing_covers_the_farthest_true_state_and_no_more(trace, tmp_path):
    given = trace * NOISY
    distance = np.linalg.norm(farthest_state(given, 0.05) - NOISY)
    assert distance > 0.07
    np.save(tmp_path / "one.npy", given)
    np.save(tmp_path / "many.npy", [given] * 3)
    (tmp_path / "own.py").write_text(f"def rho(x):\n    return {given.tolist()}\n")
    reading = {"dims": [2, 2], "precision": 0.05}
    axis = Grid({"x": np.zeros(1)})
    for table, grid in [
        ({"file": "one.npy"}, Grid({})),
        ({"file": "many.npy"}, Grid({})),
        ({"stack": "many.npy"}, Grid({})),
        ({"stack": ["one.npy", "one.npy"]}, Grid({})),
        ({"function": "own.py:rho"}, axis),
    ]:
        source, points = read_states_of(Settings(vary=("noise", 0, 1)), table | reading, grid, tmp_path)
        assert source.states(points, np.arange(points.size))[1] == pytest.approx(distance)
        source, points = read_state_table(table | reading, grid, tmp_path)
        assert source.states(points, np.arange(points.size))[1] == pytest.approx(0.05 / min(trace, 1))
    source, _ = read_state_table({"mixture": {"x": "one.npy"}} | reading, axis, tmp_path)
    assert source.by_formula({"x": 0.5}, 1)[1] == pytest.approx(distance / 2)
    for state in (ds.read_state(tmp_path / "one.npy", **reading), ds.State(given, (2, 2), 0.05)):
        assert mixing_precision(as_state(state)) == pytest.approx(distance)


def test_mixing_covers_the_true_state_behind_printed_digits(tmp_path):
    given = np.diag([0.9413, 0.0211, 0.0187, 0.0190]) + 0.0123 * np.fliplr(np.eye(4))
    np.savetxt(tmp_path / "rho.txt", given, fmt="%.4f")
    state = ds.read_state(tmp_path / "rho.txt", (2, 2))
    distance = np.linalg.norm(farthest_state(given, 4 * 0.00005) - state.matrix)
    assert state.precision < distance == pytest.approx(mixing_precision(state))


def test_mixing_adds_nothing_where_no_state_is_within_delta():
    state = make_state(1000 * NOISY, (2, 2), precision=0.05)
    assert mixing_precision(state) == state.precision
