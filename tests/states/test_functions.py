"""Scans over a user's own function."""

import numpy as np
import pytest

from distillscan import InputError, open_results, run_scan, show, verify

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CODE = """
import numpy as np
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2

def regrouped(k):
    import qutip
    return qutip.Qobj(np.kron(BELL, BELL), 2 * [[2**k, 2 ** (4 - k)]])

def solved(k):
    return None if k == 0 else BELL + np.diag([0, 3e-5, -3e-5, 0])

def own(k, precision):
    return precision * BELL + (1 - precision) * np.eye(4) / 4

def basis(k):
    return 2 * np.diag(np.eye(4)[k])

def weak(alpha):
    return [1, 0, 0, alpha]
"""


@pytest.fixture
def run(here, threads):
    (here / "mine.py").write_text(CODE)

    def call(name, grid, **state):
        scan = {"state": {"function": f"mine.py:{name}"} | state, "grid": grid, "search": {"starts": 8}}
        return open_results(run_scan(scan, "out.h5", executor=threads).output)

    return call


def test_dims_that_change_are_refused_with_the_point(run, here):
    with pytest.raises(InputError, match=r"regrouped\(k=2\) has dims 4x4, but the first state has 2x8"):
        run("regrouped", {"k": [1, 2, 3]})
    assert not list(here.glob("out.h5*"))
    with pytest.warns(UserWarning, match=r"contradict the 4x4 of regrouped\(k=2\)"):
        run("regrouped", {"k": [1, 2]}, dims=[2, 8])


@pytest.mark.parametrize("reading", [{"precision": 1e-4}, {"nearest": True}])
def test_precision_and_nearest_apply_to_a_function(run, reading):
    assert run("solved", {"k": [0, 1]}, **reading).verdicts[:, 0].tolist() == ["unphysical", "distillable"]
    assert verify("out.h5")


def test_a_function_still_gets_an_argument_named_precision(run):
    assert run("own", {"k": [0]}, precision=0.5)["x"][0, 0] == pytest.approx(0.25)


def test_whole_numbers_arrive_as_integers_and_a_notice_comes_once(run):
    with pytest.warns(UserWarning) as caught:
        assert run("basis", {"k": {"start": 0, "stop": 3, "num": 4}}).verdicts[:, 0].tolist() == 4 * ["ppt"]
    assert sum("normalised" in str(one.message) for one in caught) == 1


def test_an_unphysical_point_keeps_its_reason(run, here):
    with pytest.raises(InputError, match=r"no valid state anywhere.*negative part has size 3e-05"):
        run("solved", {"k": [1]})
    (here / "mine.py").write_text(CODE + "def mixed(k):\n    return BELL if k == 9 else solved(k)")
    results = run("mixed", {"k": [0, 1, 2, 9]})
    assert [results.point(k=k).reason[:27] for k in (0, 1, 9)] == [
        "the function returned None",
        "it is not positive semidefi",
        "",
    ]
    assert "unphysical, 67% of them as at k=1: it is not positive semidefinite" in show("out.h5")


def test_selection_on_a_logarithmic_axis(run):
    results = run("weak", {"alpha": [1e-12, 1e-11, 1e-10, 1e-6, 1]})
    assert results.sel(alpha=np.nextafter(1e-6, 1))["x"] == pytest.approx(2e-6)
    with pytest.raises(InputError, match="neighbours: 1e-11 and 1e-10"):
        results.sel(alpha=5e-11)
