"""A closing sentence begins "Proved" only where the referee has checked it."""

from dataclasses import replace

import numpy as np
import pytest

from distillscan.model.records import Verdict
from distillscan.model.settings import Settings
from distillscan.wording.claims import Basis, EdgeClaims, Lapse, Scope, Summary, blank_outcomes
from distillscan.wording.conclusion import of_states
from distillscan.wording.edge_conclusion import of_edges
from distillscan.wording.phrases import IN_SCAN_FILE

TARGETS = Settings().targets((2, 2))
NO_VALUE = np.full((2, 1), np.nan)
TWO_LINES = EdgeClaims(
    vary=("b", 0.0, 1.0),
    distillable_at=np.array([[0.5], [np.nan]]),
    undistillable_at=NO_VALUE,
    for_all_at=NO_VALUE,
    ppt_at=NO_VALUE,
    at_all_tried=np.array([[False], [True]]),
    changes=np.array([[1], [0]]),
    coarse=False,
)


def of_points(**fields):
    outcomes = blank_outcomes((3, 1), 1)
    outcomes["verdicts"] = Verdict.DISTILLABLE
    summary = Summary.of(outcomes, 0.0, **fields)
    return of_states(summary, "point", TARGETS, IN_SCAN_FILE)


def of_lines(**fields):
    return of_edges([(TARGETS[0], replace(TWO_LINES, **fields))], IN_SCAN_FILE)


@pytest.mark.parametrize("words", [of_points, of_lines])
def test_only_checked_claims_with_a_known_error_are_called_proved(words):
    assert words().startswith("Proved: ")
    assert words(basis=Basis.STORED).startswith("The file holds proofs that ")
    assert "`verify` checks" in words(basis=Basis.STORED)
    assert words(basis=Basis.NOT_KEPT).startswith("The scan found that ")
    assert "kept no proofs" in words(basis=Basis.NOT_KEPT)
    for basis in Basis:
        text = words(basis=basis, error_is_unknown=True)
        assert "Proved" not in text
        assert "error is unknown" in text
        assert "give `precision`" in text


def test_values_without_a_kept_witness_leave_the_proved_sentence():
    assert "keeps none" not in of_lines()
    assert "keeps none" not in of_lines(all_tried_is_proved=False, has_intervals=True)
    assert of_lines(all_tried_is_proved=False, distillable_at=NO_VALUE).startswith("Nothing is proved")
    _, unproved, *_ = of_lines(all_tried_is_proved=False).split(". ")
    assert "on 1 line the search found a witness at each value that it tried, but the file keeps none" in unproved


@pytest.mark.parametrize("verdict", [Verdict.DISTILLABLE, Verdict.UNDISTILLABLE, Verdict.PPT])
def test_a_refused_verdict_claims_nothing_and_is_not_open(verdict):
    outcomes = blank_outcomes((3, 1), 1)
    outcomes["verdicts"] = verdict
    outcomes["undistillable_up_to"] = verdict == Verdict.UNDISTILLABLE
    outcomes["ppt_scope"] = Scope.EVERY_MATRIX
    outcomes["refused"][0] = True
    (refused, count), (accepted, _) = Summary.of(outcomes, 0.0).counts.most_common()[::-1]
    assert (count, refused.lapse, refused.claims, list(refused.open_copies)) == (1, Lapse.REFUSED, [], [])
    assert [claim.statement.name for claim in accepted.claims] == [verdict.name]
