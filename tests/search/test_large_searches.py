import signal

import numpy as np
import pytest

import naive
import samples
import scans
from distillscan import check, family, open_results, run_scan, status, verify, x1212
from distillscan.direct import check as checking
from distillscan.model.settings import Settings
from distillscan.referee.tensors import transpose_b
from distillscan.referee.witnesses import large as large_proof
from distillscan.referee.witnesses import witness as proof
from distillscan.search.preparation import search_memory


def test_a_memory_limit_changes_the_path_but_not_the_answer(rng):
    rho = samples.state(rng, 6)
    assert Settings(6, memory="1MB").targets((2, 3))[0].is_large(6)
    free, limited = (check(rho, (2, 3), 6, 2, memory=memory)[-1] for memory in ("1GB", "1MB"))
    assert limited.verdict == "distillable" and limited.x == pytest.approx(free.x, rel=1e-7)
    assert limited.x == pytest.approx(x1212(rho, (2, 3), limited.angles_a, limited.angles_b, 6), rel=1e-10)


def test_werner_beyond_a_million_amplitudes(cli):
    assert [r.verdict for r in check(family("werner", d=6, alpha=0.5), copies=4, starts=1)] == 4 * ["undecided"]
    cli("check", "werner:d=7,alpha=0.51", "--copies", 4, "--starts", 1, "-o", "large.h5")
    assert scans.datasets("large.h5")["x"][3] >= 0.04 / (49 - 7 * 0.51) ** 4  # one copy's witness, lifted
    assert verify("large.h5").distillable == 4


@pytest.mark.parametrize(("d", "copies"), [(3, 10), (4, 8), (5, 7), (6, 6)])
def test_record_sizes_are_planned_within_two_gigabytes(d, copies):
    assert search_memory(Settings(copies).targets((d, d))[0], 64) < 1.7e9


@pytest.mark.parametrize("dims", [(2, 3), (3, 2)])
def test_the_blocked_proof_is_the_plain_one(rng, monkeypatch, dims):
    monkeypatch.setattr(large_proof, "BLOCK", 40)
    rho, (a, b) = samples.state(rng, 6)[None], (samples.isometry(rng, d**4, 2)[None] for d in dims)
    assert large_proof.blocks(rho, dims, 4, a, b) == pytest.approx(proof.blocks(rho, dims, 4, a, b), abs=1e-16)
    value, bound = large_proof.values_with_bounds(transpose_b(rho, dims), dims, 4, a, b)
    assert abs(value - naive.expectation(rho[0], dims, 4, a[0], b[0])) < bound(np.zeros(1)) < 1e-8 * abs(value)


def test_pausing_at_every_chance_changes_nothing(monkeypatch):
    state, notes = family("bc", b=0.187, c=0), []
    (target,) = Settings(5, 2, memory="1MB").targets(state.dims)
    monkeypatch.setattr(checking, "REPORT_SECONDS", 0.0)
    assert (
        checking.settle_state(state, target, 1, notes.append).records.tobytes()
        == checking.settle_state(state, target).records.tobytes()
    )
    assert len(notes) > 100 and "n = 5, step 9 of a climb" in " ".join(notes)


def test_one_long_climb_is_saved_stopped_and_resumed(here, cli):
    tables = {"state": {"family": "bc", "b": 0.181, "c": 0.001}, "search": {"copies": 6, "starts": 1}}
    tables["search"]["memory"] = "4MB"  # so that five copies, on the way, are blocked too
    path = scans.write(here / "long.toml", tables)
    interval = 0.02  # between saves; the climb takes some fifty times as long

    def climbing():
        return [file for file in here.glob("out.h5.parts/*.npz") if file.stat().st_size > 2e6 / 3]

    for number, code in [(signal.SIGKILL, -9), (signal.SIGTERM, 143)]:
        before = {file.stat().st_mtime for file in climbing()}
        driver = scans.start("run", path, "-o", "out.h5", "--threads", 1, constants=scans.saving_every(interval))
        scans.wait_until(lambda before=before: {file.stat().st_mtime for file in climbing()} - before)
        driver.send_signal(number)
        assert driver.wait(10) == code and climbing()
    stopped = status("out.h5")
    assert stopped.units_done == 0 and stopped.core_seconds > interval and stopped.idle < 60
    assert "unit 0: n = 6" in cli("status", "out.h5").stdout
    with open_results("out.h5") as results:
        early = results["margin"]
        assert (results.verdicts == "pending").tolist() == 5 * [False] + [True]
    assert verify("out.h5")
    scans.assert_same_numbers(*(run_scan(path, name, threads=1).output for name in ("out.h5", "whole.h5")))
    assert scans.datasets("out.h5")["margin"][:5].tolist() == early[:5].tolist()


def test_check_obeys_a_signal_inside_a_long_search():
    soon = {f"{checking.__name__}.REPORT_SECONDS": 2}
    process = scans.start("check", "werner:alpha=0.5", "--copies", 9, "--starts", 1, constants=soon)
    assert "resumable" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait(10) == 130
