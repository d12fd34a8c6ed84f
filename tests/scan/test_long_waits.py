"""What would take minutes is predicted, or says that it is still at work."""

import pytest

import scans
from distillscan.cli import heartbeat
from distillscan.questions import search_timing


def test_long_evaluations_are_predicted_from_fewer_copies(cli, here, monkeypatch):
    """Timing one evaluation of 12 copies would not end within the suite's time."""
    monkeypatch.setattr(search_timing, "LONGEST_EVALUATION", 0.0)
    monkeypatch.setattr(search_timing, "LONGEST_SAMPLE", 0.0)
    tables = {"state": {"family": "bc", "c": 0}, "grid": {"b": [0.175]}, "search": {"copies": 12}}
    forecast = cli("run", scans.write(here / "twelve.toml", tables), "--dry-run").stdout
    assert float(forecast.split("core-hours:")[1].split(",")[0]) > 1


def test_the_measured_growth_is_used_up_to_the_nominal_one():
    assert search_timing._predicted_evaluation({7: 1.0, 8: 4.0}, (3, 3), 9) == 16
    nominal = search_timing._predicted_evaluation({8: 4.0}, (3, 3), 9)
    assert nominal == pytest.approx(4 * 9 * 87 / 78, rel=1e-3)
    assert search_timing._predicted_evaluation({7: 1e-3, 8: 4.0}, (3, 3), 9) == nominal


@pytest.mark.parametrize("command", [["bound", "werner:d=5,alpha=0.6"], ["run", "map.toml", "--dry-run"]])
def test_a_log_shows_signs_of_life(cli, here, monkeypatch, command):
    monkeypatch.setattr(heartbeat, "FIRST_SECONDS", 1e-4)
    scans.write(here / "map.toml", scans.bc_map(copies=1))
    result = cli(*command)
    assert result.stderr.startswith("still ") and "still" not in result.stdout
