"""Proofs that pause go on to the same certificates."""

import signal
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import scans
from distillscan import family, run_scan, verify
from distillscan.direct import check as checking
from distillscan.model.journal import Journal
from distillscan.model.settings import Settings, Target
from distillscan.model.slicing import Slicing
from distillscan.prove import context, table_attempt
from distillscan.questions import solve_unit
from distillscan.scan.workers import dispatch
from distillscan.settle import batch
from distillscan.store.checkpoints import load_checkpoint

LINE = {"state": {"family": "bc", "d": 3, "c": 0}, "grid": {"b": {"start": 0.17, "stop": 0.188, "num": 7}}}
SCANS = {
    "grid": LINE | {"search": {"copies": 2, "starts": 8, "prove_up_to": 4}},
    "stop_at_proof": LINE | {"search": {"copies": 2, "starts": 8, "prove_up_to": 4, "stop_at_proof": True}},
    "coarse": LINE | {"state": LINE["state"] | {"precision": 3e-4}, "search": {"starts": 8, "prove_up_to": 2}},
    "thresholds": {
        "state": {"family": "bc", "d": 3},
        "grid": {"c": [0.0]},
        "search": {"copies": 2, "starts": 8, "prove": True},
        "threshold": {"b": [0.16, 0.2]},
    },
}
SLOW = {"state": {"family": "bc", "d": 6, "b": 0.034, "c": 0}, "search": {"starts": 2, "prove_up_to": 9}}


@pytest.fixture
def calls(monkeypatch):
    """How often each kind of costly work is done."""
    counts = Counter()

    def count(module, name):
        real = getattr(module, name)

        def counted(*arguments, **options):
            counts[name] += 1
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, counted)

    count(table_attempt, "descend")
    count(context, "radii")
    count(batch, "search")
    return counts


def pause_at_every_chance(monkeypatch):
    """Each unit goes on from its checkpoint file. Returns a list that gets the key, note and length of each."""
    pauses = []
    save = dispatch.save_checkpoint

    def save_and_load(manifest, key, cut_index, rows, journal):
        save(manifest, key, cut_index, rows, journal)
        pauses.append((key, journal.note, len(journal.steps)))
        vars(journal).update(vars(load_checkpoint(manifest, key)))

    monkeypatch.setattr(Target, "has_long_proofs", True)
    monkeypatch.setattr(dispatch, "SAVE_SECONDS", (-1.0, -1.0))
    monkeypatch.setattr(dispatch, "save_checkpoint", save_and_load)
    return pauses


@pytest.mark.parametrize("name", SCANS)
def test_pausing_changes_nothing_and_repeats_nothing(here, threads, monkeypatch, calls, name):
    run_scan(SCANS[name], "whole.h5", executor=threads, workers=1)
    needed = calls.copy()
    calls.clear()
    pauses = pause_at_every_chance(monkeypatch)
    run_scan(SCANS[name], "paused.h5", executor=threads, workers=1)
    scans.assert_same_numbers("whole.h5", "paused.h5")
    assert calls == needed
    assert len(pauses) >= needed["descend"] > 5
    assert any("proving n = 1 in the reduction form, stage 1 of" in note for _, note, _ in pauses)
    assert max(length for *_, length in pauses) < 25
    if name == "grid":
        assert any(stage > 0 for (stage, _), *_ in pauses)  # spreading pauses too


def test_proofs_that_are_added_later_pause(here, threads, monkeypatch):
    for output in ("whole.h5", "paused.h5"):
        run_scan(LINE | {"search": {"starts": 8}}, output, executor=threads)
    proving = LINE | {"search": {"starts": 8, "prove_up_to": 2}}
    run_scan(proving, "whole.h5", executor=threads)
    pauses = pause_at_every_chance(monkeypatch)
    run_scan(proving, "paused.h5", executor=threads)
    scans.assert_same_numbers("whole.h5", "paused.h5")
    assert len(pauses) > 5


def settled(problem, target, journal):
    journal.rewind()
    return solve_unit(replace(problem, journal=journal), target, Slicing.of(target).everything(), 0, None)


def test_a_journal_without_the_provers_steps_is_replayed(calls):
    state = family("bc", b=0.183, c=0)
    (target,) = Settings(2, 8, prove=True, stop_at_proof=True).targets(state.dims)
    problem = checking.problem_of_state(state, target, 1)
    journal = Journal()
    whole = settled(problem, target, journal)
    climbs = [step for step, mark in zip(journal.steps, journal.marks, strict=True) if not mark]
    assert 0 < len(climbs) < len(journal.steps)
    journal.steps = list(climbs)
    old = Journal.from_arrays({name: array for name, array in journal.to_arrays().items() if name != "marks"})
    kept = list(old.steps)
    again = settled(problem, target, old)
    assert again.attachments.keys() == whole.attachments.keys()
    assert again.records["n2"]["factors"].tobytes() == whole.records["n2"]["factors"].tobytes()
    assert list(map(id, old.steps[: len(kept)])) == list(map(id, kept))


def test_a_journal_lends_no_proof_to_another_state():
    proved, distillable = family("bc", b=0.17, c=0), family("bc", b=0.195, c=0)
    (target,) = Settings(1, 8, prove=True).targets(proved.dims)
    journal = Journal()
    journal.keeps_climbs = False
    assert settled(checking.problem_of_state(proved, target, 1), target, journal).attachments
    assert not settled(checking.problem_of_state(distillable, target, 1), target, journal).attachments


@pytest.mark.parametrize(
    "command",
    [
        ("check", "bc:b=0.172,c=0", "--prove-up-to", 3),
        ("check", "bc:b=0.172,c=0", "--prove-up-to", 3, "--stop-at-proof"),
        ("threshold", "bc:c=0", "--vary", "b=0.16:0.2", "--prove"),
    ],
)
def test_long_proofs_report_their_progress(cli, monkeypatch, command):
    monkeypatch.setattr(checking, "REPORT_SECONDS", -1.0)
    monkeypatch.setattr(Target, "has_long_proofs", False)
    quiet = cli(*command, "--json")
    monkeypatch.setattr(Target, "has_long_proofs", True)
    reporting = cli(*command, "--json")
    assert reporting.stdout == quiet.stdout
    assert "proving n = 1" in reporting.stderr
    assert "proving" not in quiet.stderr


def test_a_long_proof_is_stopped_and_resumed(here, cli):
    path = scans.write(here / "slow.toml", SLOW)
    # It pauses at its first step, so most of the proof is left for the two runs that resume it.
    process = scans.start("run", path, "-o", "out.h5", constants=scans.saving_every(0.0))

    def note():
        for checkpoint in here.glob("out.h5.parts/*.checkpoint.npz"):
            with np.load(checkpoint) as arrays:
                return str(arrays["note"])
        return ""

    try:
        scans.wait_until(lambda: "proving" in note())
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=60)
    finally:
        process.kill()
    assert process.returncode == 143
    assert "proving n = " in cli("status", "out.h5").output
    assert run_scan(path, "out.h5", max_time=0.5).stopped
    assert "proving" in note()
    assert run_scan(path, "out.h5").finished
    scans.assert_same_numbers(run_scan(path, "whole.h5").output, "out.h5")
    assert verify("out.h5").undistillable
