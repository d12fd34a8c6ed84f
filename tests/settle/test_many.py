import warnings

import numpy as np
import pytest
import qutip

import samples
from distillscan import InputError, check, check_many, family
from distillscan.direct import chunks, many
from distillscan.states.admission import make_state
from distillscan.states.batches import StateBatch, admit_stack

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    "options", [{}, {"prove": True}, {"prove": True, "stop_at_proof": True}, {"stop_at_proof": True}]
)
def test_each_state_gets_what_check_gives_it(rng, monkeypatch, options):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 2**15)
    monkeypatch.setattr(many, "KEPT_BYTES", 2**16)  # so that most results are found again
    rhos = np.array([samples.state(rng, 9, 20) for _ in range(40)] + [family("bc", b=0.187, c=0).matrix])
    checks = check_many(rhos, (3, 3), 2, 16, **options)
    assert checks.verdicts.shape == checks.x.shape == checks.margin.shape == (41, 2) and len(checks._kept) < 4
    for index, rho in enumerate(rhos):
        for n, (ours, alone) in enumerate(zip(checks[index], check(rho, (3, 3), 2, 16, **options), strict=True)):
            assert checks.verdicts[index, n] == ours.verdict == alone.verdict
            assert checks.x[index, n] == ours.x == pytest.approx(alone.x, rel=1e-6)
            assert (ours.starts, ours.undistillable_up_to) == (alone.starts, alone.undistillable_up_to)
            assert (ours.radius or 0) == pytest.approx(alone.radius or 0, rel=1e-3)
    assert len(set(checks.verdicts.ravel())) >= 3


def test_sequences_of_any_states_and_many_parties():
    ghz = [family("ghz", p=p) for p in (0.1, 0.5)]
    checks = check_many(iter([ghz[0], qutip.Qobj(ghz[1].matrix, 2 * [[2, 2, 2]])]), copies=2)
    assert checks.verdicts.shape == (2, 3, 2) and checks.x[1, :, 0] == pytest.approx(3 * [0.375])
    assert [result.cut for result in checks[-1]][::2] == checks.cuts and len(checks[:]) == 2
    assert check_many([[1, 0, 0, 1], [1, 0, 0, 0]]).verdicts.tolist() == [["distillable"], ["ppt"]]


@pytest.mark.parametrize(
    ("rhos", "message"),
    [
        ([], "no states"),
        (np.eye(4), "has shape"),
        (np.array([np.eye(4), np.diag([2, -1, 0, 0])]) / 4, "state 1 is not positive"),
        (np.array([np.eye(4), np.full((4, 4), np.nan)]), "state 1 has a NaN"),
        ([family("werner", alpha=0), family("werner", d=2, alpha=0)], "state 1 has dims 2x2"),
    ],
)
def test_bad_input_names_the_state(rhos, message):
    with pytest.raises(InputError, match=message):
        check_many(rhos)


def test_a_notice_comes_once():
    with warnings.catch_warnings(record=True, action="always") as caught:
        check_many(np.tile(np.eye(4), (50, 1, 1)))
    assert len(caught) == 2


@pytest.mark.parametrize(
    "change",
    [
        np.asarray,
        np.real,
        np.complex64,
        np.asfortranarray,
        lambda r: r.round(4),
        lambda r: np.complex64(r).astype(complex),
        lambda r: 2 * r,
    ],
)
@pytest.mark.parametrize("precision", [None, 1e-3])
def test_a_stack_is_admitted_exactly_as_its_states_are(rng, change, precision):
    rhos = change(np.array([samples.state(rng, 6, rank) for rank in 10 * [2, 6]]))

    def alone(index):
        return make_state(rhos[index], (2, 3), precision=precision)

    together, each = admit_stack(rhos, alone, precision), StateBatch.of(list(map(alone, range(20))))
    assert np.array_equal(together.matrices, each.matrices) and np.array_equal(together.assumed, each.assumed)
    assert together.precisions == pytest.approx(each.precisions, rel=1e-14, abs=0)
