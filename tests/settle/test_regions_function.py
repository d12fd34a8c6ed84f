"""`regions` as a function and as a verb, without a result file."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest

import distillscan as ds
from distillscan.wording.region_table import at_least, at_most

ALPHA = {"alpha": (0, 1)}
BOX = {"b": (0.16, 0.2), "c": (0, 0.024)}
PPT_SHARE = 1 / 6  # b ≤ 1/6
ONE_COPY_SHARE = 41 / 210  # b > 4/21 + c/7


@pytest.fixture(scope="module")
def bc():
    return ds.regions("bc", BOX, d=3, tolerance=1e-3)


def test_the_shares_are_lower_bounds_on_the_known_ones(bc):
    shares = {word: share.item() for word, share in bc.shares.items()}
    known = {"ppt": PPT_SHARE, "distillable": ONE_COPY_SHARE, "undistillable": 1 - PPT_SHARE - ONE_COPY_SHARE}
    for word, share in known.items():
        assert share - 0.01 < shares[word] <= share
    assert shares["unphysical"] == 0
    assert sum(shares.values()) == pytest.approx(1, abs=1e-12)
    assert (bc.ranges, bc.copies) == (BOX, 1)


def test_verdicts_broadcast_and_are_undecided_outside(bc):
    verdicts = bc.verdicts(b=[[0.162], [0.18], [0.199], [0.21], [np.nan]], c=[0.001, 0.02])
    assert verdicts.shape == (5, 2, 1)
    assert verdicts[:, 1, 0].tolist() == ["ppt", "undistillable", "distillable", "undecided", "undecided"]
    assert bc.verdicts(B=0.18, c=0.01).tolist() == ["undistillable"]
    assert pickle.loads(pickle.dumps(bc)).verdicts(b=0.199, c=0).tolist() == ["distillable"]
    assert bc.verdicts(b=[], c=0).shape == (0, 1)


@pytest.mark.parametrize(
    ("coordinates", "message"),
    [
        ({"b": 0.18}, "give a value of c too"),
        ({"b": 0.18, "c": 0, "d": 3}, "unknown parameter of these regions: 'd'"),
        ({"b": "many", "c": 0}, "b must be a real number"),
        ({"b": 1j, "c": 0}, "b must be a real number"),
        ({"b": None, "c": 0}, "b must be a real number"),
        ({"b": [[0], [0, 0]], "c": 0}, "b must be a real number"),
        ({"b": [0, 0], "c": [0, 0, 0]}, "cannot be broadcast"),
    ],
)
def test_bad_coordinates_are_named(bc, coordinates, message):
    for ask in (bc.verdicts, bc.undistillable_for_all):
        with pytest.raises(ds.InputError, match=message):
            ask(**coordinates)


def test_the_table_brackets_the_known_share(bc):
    heading, header, _, bracket, scope = str(bc).splitlines()
    assert heading == "Shares of the area with b from 0.16 to 0.2 and c from 0 to 0.024"
    assert header.split()[:5] == ["copies", "ppt", "undistillable", "distillable", "undecided"]
    low, high = (float(word[:-1]) for word in bracket.split() if word.endswith("%"))
    assert low <= 100 * ONE_COPY_SHARE <= high < low + 1
    assert scope.startswith("Proved:") and "stored affine family" in scope
    assert "<table>" in bc._repr_html_()


def test_percentages_are_rounded_to_the_safe_side(rng):
    for share in [0.0, 1.0, 1 / 6, 1 - 1e-12, *(10 ** rng.uniform(-16, 0, 200)).tolist()]:
        low, high = (Fraction(rounded(share).rstrip("%")) / 100 for rounded in (at_least, at_most))
        assert low <= Fraction(repr(share)) <= high
        assert high - low <= Fraction(1, 10**5)
    assert (at_least(1 / 6), at_most(1 / 6), at_least(2.5e-7)) == ("16.666%", "16.667%", "0.00002%")


def test_a_repaired_matrix_proves_nothing_of_the_true_state():
    matrix = np.zeros((4, 4))
    matrix[np.ix_([0, 3], [0, 3])] = [[0.5, 0.51], [0.51, 0.5]]
    with pytest.warns(UserWarning):
        text = str(ds.regions(matrix, {"noise": (0, 1)}, nearest=True))
    assert "Proved:" not in text and "need not hold for the true state" in text


def test_more_parties_need_one_cut():
    ghz = np.array([1, 0, 0, 0, 0, 0, 0, 1]) / np.sqrt(2)
    with pytest.raises(ds.InputError, match="one cut at a time"):
        ds.regions(ghz, {"noise": (0, 1)}, dims=(2, 2, 2))
    proved = ds.regions(ghz, {"noise": (0, 1)}, dims=(2, 2, 2), cut="0|1,2")
    assert proved.verdicts(noise=[0.79, 0.81])[:, 0].tolist() == ["distillable", "ppt"]  # the edge is 4/5


def test_a_number_for_prove_up_to_has_no_effect():
    with pytest.warns(UserWarning, match="prove_up_to has no effect"):
        assert ds.regions("werner", ALPHA, d=2, prove_up_to=5).shares["ppt"].shape == (1,)


def test_some_npt_states_never_distil():
    proved = ds.regions("werner", {"alpha": (0.2, 0.6)}, d=4, prove_up_to="all")
    assert proved.share_for_all > 0 and "NPT and never distillable" in str(proved)
    assert proved.undistillable_for_all(alpha=[0.24, 0.251, 0.55]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "1 to 4 parameters, not of 0"),
        (dict.fromkeys("abcde", (0, 1)), {}, "1 to 4 parameters, not of 5"),
        ("alpha", {}, "vary must map each name"),
        (None, {}, "vary must map each name"),
        ({"alpha": 0.5}, {}, "the range of alpha must be its two ends"),
        ({"alpha": (0.5, 0.5)}, {}, "the range of alpha is empty"),
        ({"alpha": (0, np.inf)}, {}, "each end of alpha"),
        ({"alpha": (0, 1), "α": (0, 1)}, {}, "alpha is given twice"),
        ({"alpa": (0, 1)}, {}, "alpha"),
        (ALPHA, {"tolerance": 0}, "tolerance is a share of the volume"),
        (ALPHA, {"tolerance": 1}, "tolerance is a share of the volume"),
        (ALPHA, {"tolerance": "fine"}, "tolerance"),
        (ALPHA, {"restrict": "local"}, "restrict or pair"),
        (ALPHA, {"pair": (0, 1)}, "restrict or pair"),
        (ALPHA | {"noise": (0, 1)}, {}, "not affine"),
    ],
)
def test_bad_input_is_named(vary, options, message):
    with pytest.raises(ds.InputError, match=message):
        ds.regions("werner", vary, **options)


def test_the_verb_gives_the_shares_as_json(cli):
    printed = json.loads(cli("regions", "werner:d=2", "--vary", "alpha=1:0", "--json").stdout)
    assert printed["ranges"] == {"alpha": [0, 1]}
    for word in ("ppt", "distillable"):
        assert printed["shares"][word] == [pytest.approx(0.5, abs=1e-9)]
    twice = cli("regions", "werner", "--vary", "alpha=0:1", "--vary", "alpha=0:0.5", status=2)
    assert "alpha is varied twice" in twice.output
    assert "--vary must look like" in cli("regions", "werner", "--vary", "alpha", status=2).output
