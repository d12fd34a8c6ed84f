"""Commands on one output, without locks and with outdated views: each may stall or die before any step."""

import itertools
import os
import random
import shutil
from concurrent.futures import Executor, Future
from pathlib import Path

import h5py
import pytest

import nodes
from distillscan import InputError, ScanError, run_scan, status
from distillscan.scan.output import stored_scan
from distillscan.scan.run import Options, execute
from distillscan.scan.workers.progress import Progress
from distillscan.store.results import open_finished
from nodes import Command

OUTPUT = Path("work/out.h5")
SCAN = {"state": {"family": "ghz", "p": 0.1}, "search": {"cut": ["0|1,2", "1|0,2"], "starts": 8}}
MORE = SCAN | {"search": SCAN["search"] | {"starts": 16}}
MOST = SCAN | {"search": SCAN["search"] | {"starts": 24}}


class Inline(Executor):
    def submit(self, function, *arguments):
        (future := Future()).set_result(function(*arguments))
        return future


@pytest.fixture(autouse=True, params=[True, False], ids=["links", "no links"])
def half_done(request, here, monkeypatch):
    nodes.install(monkeypatch, links=request.param)
    run(SCAN, shard="0/2")


def run(scan, **options):
    return run_scan(scan, OUTPUT, executor=Inline(), progress=False, **options)


def merge():
    return execute(stored_scan(OUTPUT), OUTPUT, Options(executor=Inline(), merge_only=True, progress=Progress(False)))


def finished_budget():
    if finished := open_finished(OUTPUT):
        with finished:
            return finished.scan.search.starts
    return None


def restart():
    """Back to the files as they were at the first call."""
    if not os.path.exists("start"):
        shutil.copytree("work", "start")
    shutil.rmtree("work")
    shutil.copytree("start", "work")


def stalled(work, stale=True, stride=1):
    """The command, stalled before each of its steps in turn. tests/store/test_guarded.py covers what a stride skips."""
    for steps in itertools.count(step=stride):
        restart()
        command = Command(work, stale)
        command.advance(steps)
        if command.ended:
            assert steps > 4 and command.error is None  # so the steps were seen
            return
        yield command


def ends_well(command):
    command.advance()
    return command.error is None or isinstance(command.error, InputError | ScanError)


@pytest.mark.parametrize("snapshot", [False, True], ids=["first snapshot", "later snapshot"])
def test_a_late_merge_never_replaces_the_result(snapshot):
    if snapshot:
        merge()
    for merging in stalled(merge):
        run(SCAN)
        assert ends_well(merging) and finished_budget() == 8, merging.steps


def test_commands_that_take_turns_at_random_finish_the_scan():
    for seed in range(6):
        restart()
        chance = random.Random(seed)
        commands = [Command(work, stale=seed % 3 > 0) for work in (merge, lambda: run(SCAN), lambda: run(SCAN))]
        was_finished = False
        while running := [command for command in commands if not command.ended]:
            chance.choice(running).advance(chance.choice([1, 1, 2, 8]))
            is_finished = finished_budget() == 8
            assert is_finished or not was_finished, seed
            was_finished = is_finished
        assert was_finished and all(map(ends_well, commands)), seed
        assert not any(command.error for command in commands if not command.view), seed


@pytest.mark.parametrize("finished", [False, True], ids=["under way", "finished"])
def test_a_late_run_never_harms_an_extension(finished):
    merge()
    for late in stalled(lambda: run(SCAN), stride=5):
        run(SCAN)
        run(MORE, shard=None if finished else "0/2")
        before = status(OUTPUT)
        assert ends_well(late), late.steps
        assert finished_budget() == (16 if finished else 8), late.steps
        assert status(OUTPUT).units_done == before.units_done, late.steps
        assert run(MORE).units == before.units - before.units_done, late.steps


def test_a_late_extension_never_replaces_a_larger_one():
    run(SCAN)
    for late in stalled(lambda: run(MORE), stride=4):
        run(MORE)
        run(MOST)
        assert ends_well(late) and finished_budget() == 24, late.steps


def test_a_node_that_sees_no_result_begins_again_and_harms_nothing():
    shutil.rmtree("work")
    os.mkdir("work")
    late = Command(lambda: run(SCAN), stale=True)
    late.view.missing.add(str(OUTPUT))
    run(SCAN)
    run(MORE)
    assert ends_well(late) and finished_budget() == 16
    assert run(MOST).finished and os.listdir("work") == ["out.h5"]


def test_the_first_manifest_wins():
    shutil.rmtree(f"{OUTPUT}.parts")
    for late in stalled(lambda: run(SCAN, shard="0/2")):
        try:
            run(MORE, shard="0/2")
            winner = 16
        except InputError:
            winner = 8
        assert ends_well(late) and (late.error is None) == (winner == 8), late.steps
        assert stored_scan(OUTPUT).search.starts == winner, late.steps


def test_a_kill_at_any_step_loses_no_saved_work():
    shutil.rmtree(f"{OUTPUT}.parts")
    for doomed in stalled(lambda: run(SCAN), stale=False):
        doomed.kill()
        saved = finished_budget() or list(Path("work").glob("*/*.part.h5"))
        assert run(SCAN).units == (0 if saved else 2), doomed.steps
        assert finished_budget() == 8 and os.listdir("work") == ["out.h5"], doomed.steps


def test_a_merge_with_an_old_listing_loses_nothing():
    def list_and_merge():
        status(OUTPUT)
        return merge()

    merging = Command(list_and_merge, stale=True)
    merging.advance(0)
    run(SCAN, shard="1/2")
    merging.advance()
    assert merging.value.stopped
    assert status(OUTPUT).units_done == 2 and merge().finished


def test_a_snapshot_is_refreshed_without_locks(here):
    shutil.rmtree("work")
    three = SCAN | {"search": {"starts": 8}}
    for shard in range(2):
        run(three, shard=f"{shard}/3")
        assert merge().stopped
        with h5py.File(OUTPUT) as file:
            assert (file["verdict"][:, 0] > 0).sum() == shard + 1
