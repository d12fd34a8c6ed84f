"""What users see of the squares form: `thorough`, `memory`, and the advice on both."""

import re
from concurrent.futures import CancelledError

import numpy as np
import pytest

import distillscan as ds
from distillscan.direct.chunks import Watch, chunk_rows
from distillscan.model import settings as settings_module
from distillscan.model.settings import Settings

SQUARES_ONLY = {"d": 3, "b": 0.183, "c": 0}  # two copies lie beyond the other forms' reach
NEEDS = re.compile(r"(?:needs|of) ([\d.]+ [MG]B)")


def target_for(dims, **settings):
    (target,) = Settings(**settings).targets(dims)
    return target


@pytest.fixture
def nothing_is_cheap(monkeypatch):
    """So that a proof of a fraction of a second needs `thorough`."""
    monkeypatch.setattr(settings_module, "CHEAP_SECONDS", 0.0)


def test_thorough_is_advised_and_then_proves(nothing_is_cheap):
    state = ds.family("bc", **SQUARES_ONLY)
    results = ds.check(state, copies=2, prove=True)
    assert "`thorough` would try the squares form, for roughly" in results[1].reason
    assert "Next, try thorough=True (roughly" in str(results)
    assert "thorough=True (roughly" in str(ds.check_many([state, state], copies=2, prove=True))
    assert ds.check(state, copies=2, thorough=True)[1].verdict == "undistillable"
    assert ds.check_many([state, state], copies=2, thorough=True).undistillable_up_to.tolist() == [2, 2]


def test_the_memory_that_is_asked_for_is_enough():
    state = ds.family("bc", **SQUARES_ONLY)
    results = ds.check(state, copies=2, prove=True, memory="2MB")
    (needed,) = NEEDS.findall(results[1].reason)
    assert f"try a memory of {needed}" in str(results)
    assert "thorough" not in str(results) + results[1].reason
    assert ds.check(state, copies=2, prove=True, memory=needed)[1].verdict == "undistillable"


def test_a_threshold_says_what_would_narrow_its_gap():
    limited = ds.threshold("bc", ("b", 0.17, 0.195), copies=2, starts=16, prove=True, memory="2MB", c=0)
    assert limited[1].undistillable_at < 0.18
    assert "Next, try a memory of" in str(limited)


def test_no_advice_where_it_cannot_help():
    beyond_squares = ds.check(ds.family("werner", alpha=0.49), copies=3, starts=8, prove=True)
    assert beyond_squares[2].verdict == "undecided"
    all_tried = ds.check(ds.family("bc", d=3, b=0.18426, c=0), copies=2, prove=True)
    assert all_tried[1].verdict == "undecided"
    witnessed = ds.check(ds.family("werner", alpha=0.55), precision=0.05, prove=True, memory="1MB")
    assert "a witness was found" in witnessed[0].reason
    for results in (beyond_squares, all_tried, witnessed):
        words = str(results) + results[-1].reason
        assert "thorough" not in words
        assert "memory" not in words


def test_two_copies_without_symmetry_are_declined_without_nagging():
    noise = np.random.default_rng(0).normal(size=(9, 9))
    noise = noise @ noise.T
    matrix = 0.99 * ds.family("bc", **SQUARES_ONLY).matrix + 0.01 * noise / noise.trace()
    results = ds.check(matrix, (3, 3), copies=2, thorough=True)
    assert "the squares form was declined" in results[1].reason
    assert "memory" not in str(results)


def test_memory_is_idle_only_without_squares(recwarn):
    ds.check(ds.family("werner", alpha=0.4), prove=True, memory="2GB")
    assert not [warning for warning in recwarn if "no effect" in str(warning.message)]
    with pytest.warns(UserWarning, match="memory has no effect"):
        ds.threshold([1, 0, 0, 1], ("noise", 0, 1), dims=(2, 2), thorough=True, memory="2GB")


def test_a_proofs_memory_is_counted_where_it_may_be_taken():
    assert target_for((3, 3), copies=2).proof_bytes == 0
    assert target_for((2, 4), thorough=True).proof_bytes == 0
    assert target_for((3, 3), thorough=True).proof_bytes < 2e7
    assert 2e7 < target_for((3, 3), copies=2, prove=True).proof_bytes < 2e8
    assert target_for((3, 3), copies=2, thorough=True, memory="3GB").proof_bytes == 3e9
    with pytest.raises(ds.InputError, match="seeking certificates needs"):
        ds.check(ds.family("werner", d=6, alpha=0.3), copies=2, thorough=True, memory="900TB")


def test_thorough_chunks_are_small():
    assert chunk_rows([target_for((4, 4), thorough=True)], 20) == 1
    assert chunk_rows([target_for((4, 4), prove=True)], 20) == 20


def test_a_watched_proof_reports_and_can_be_cancelled(monkeypatch, capsys):
    monkeypatch.setattr("distillscan.direct.chunks.REPORT_SECONDS", 0.0)
    ds.check_many([ds.family("bc", **SQUARES_ONLY)], copies=2, thorough=True)
    assert "proving n = 2 in the squares form" in capsys.readouterr().err
    watch = Watch(progress=False)
    watch.cancelled.set()
    with pytest.raises(CancelledError):
        watch.between_steps("")
