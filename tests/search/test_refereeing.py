"""No `distillable` is reported that the referee has not accepted."""

import numpy as np
import pytest

import distillscan as ds
import samples
import scans
from distillscan.model.records import Verdict
from distillscan.model.settings import Settings
from distillscan.referee.witnesses import ruling
from distillscan.search import problem
from distillscan.search.engine import build_problem
from distillscan.search.verdicts import judge

ONE_COPY = ds.family("bc", b=0.195, c=0)
TWO_COPIES = ds.family("bc", b=0.187, c=0)


class Referee:
    """Notes the copy number of each witness that it is asked about, and refuses those in `refused`."""

    def __init__(self):
        self.asked = []
        self.refused = ()

    def __call__(self, forms, deltas, dims, copies, factors, restriction):
        self.asked += [copies] * len(forms)
        honest = ruling.rule_on_witnesses(forms, deltas, dims, copies, factors, restriction)
        return honest._replace(negative=honest.negative & (copies not in self.refused))


@pytest.fixture
def referee(monkeypatch):
    monkeypatch.setattr(problem, "rule_on_witnesses", referee := Referee())
    return referee


def checked(state, **settings):
    return lambda *_: any(result.verdict == "distillable" for result in ds.check(state, **settings))


def checked_together(**settings):
    return lambda *_: (ds.check_many([ONE_COPY, TWO_COPIES], copies=2, **settings).verdicts == "distillable").any()


def scanned(scan):
    def distils(output, executor):
        ds.run_scan(scan, output, executor=executor)
        return (scans.datasets(output)["verdict"] == Verdict.DISTILLABLE).any()

    return distils


def bisected(*_):
    return any(edge.threshold is not None for edge in ds.threshold("isotropic", ("alpha", 0, 1), d=2))


def bc_line(**search):
    grid = {"b": {"start": 0.186, "stop": 0.196, "num": 6}}
    return {"state": {"family": "bc", "c": 0}, "grid": grid, "search": {"copies": 2, "starts": 16} | search}


PATHS = {
    "check": checked(ONE_COPY, copies=2, starts=16),
    "check of two copies": checked(TWO_COPIES, copies=2),
    "check until a proof": checked(TWO_COPIES, copies=3, starts=16, stop_at_proof=True),
    "large": checked(TWO_COPIES, copies=5, starts=2, memory="1MB"),
    "sectors": checked(TWO_COPIES, copies=3, starts=16, method="sectors"),
    **{
        method: checked(ds.family("isotropic", d=2, alpha=0.9), starts=1, method=method)
        for method in ("nelder-mead", "annealing", "differential-evolution", "ucs-lbfgs")
    },
    "local": checked(ds.family("ghz", p=0.9), starts=4, restrict="local"),
    "pair": checked(ds.family("ghz", p=0.9), starts=4, pair=(0, 1)),
    "pair until a proof": checked(ds.family("ghz", p=0.9), starts=4, pair=(0, 1), stop_at_proof=True),
    "many": checked_together(starts=16),
    "many until a proof": checked_together(starts=16, stop_at_proof=True),
    "threshold": bisected,
    "scan with spreading": scanned(bc_line(starts=2)),
    "scan until a proof": scanned(bc_line(stop_at_proof=True)),
    "threshold scan": scanned(
        {"state": {"family": "bc"}, "grid": {"c": [0, 0.004]}, "threshold": {"b": [0.17, 0.2]}, "search": {"starts": 8}}
    ),
}


@pytest.mark.parametrize("path", PATHS)
def test_nothing_distils_if_the_referee_refuses(referee, here, threads, path):
    assert PATHS[path]("accepted.h5", threads)
    referee.refused = range(1, 6)
    assert not PATHS[path]("refused.h5", threads)


def test_a_large_witness_is_refereed_too(referee):
    referee.refused = range(1, 5)
    verdicts = [result.verdict for result in ds.check(ONE_COPY, copies=5, starts=2, memory="1MB")]
    assert verdicts == 4 * ["undecided"] + ["distillable"]
    assert referee.asked[-1] == 5


@pytest.mark.parametrize("settings", [{}, {"stop_at_proof": True}, {"memory": "1MB"}])
def test_an_inherited_verdict_costs_the_referee_nothing(referee, settings):
    results = ds.check(ONE_COPY, copies=5, starts=2, **settings)
    assert all(result.verdict == "distillable" for result in results)
    assert referee.asked == [1]


def test_only_what_the_kernel_passes_is_refereed(referee, rng):
    """Each point gets its own ruling, whichever others are left out."""
    (target,) = Settings().targets((2, 2))
    matrices = np.array([ds.family("isotropic", d=2, alpha=alpha).matrix for alpha in (0.2, 0.9, 0.9, 0.9)])
    posed = build_problem(target, matrices, np.array([0, 0, 0.5, 0]))
    factors = np.tile([[1, 0], [0, 1], [0, 1], [-1, 0]], (4, 1, 1)) + 1e-3 * samples.gaussian(rng, 4, 4, 2)
    referee.refused = (1,)
    n_copy = judge(posed, factors, inherited=np.array([False, False, False, True]))
    assert n_copy["verdict"].tolist() == 3 * [Verdict.UNDECIDED] + [Verdict.DISTILLABLE]
    assert referee.asked == [1, 1]  # the second point's witness, and the lowest one on its planes
