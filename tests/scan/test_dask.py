"""On a real Dask cluster, on loopback."""

import threading
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import scans
from distillscan import ScanError, run_scan, status

LOOPBACK = {
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture
def client():
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **LOOPBACK) as cluster, Client(cluster) as it:
        yield it


def test_a_retry_really_runs_again(here, client, monkeypatch):
    from distillscan.questions import verdicts

    calls, settle = [], verdicts.settle

    def flaky(*arguments, **options):
        calls.append(1)
        if len(calls) < 3:
            raise OSError("a node hiccuped")
        return settle(*arguments, **options)

    monkeypatch.setattr(verdicts, "settle", flaky)
    scan = {"state": {"family": "werner", "alpha": 0.6}, "search": {}}
    assert run_scan(scan, "out.h5", executor=client.get_executor()).finished and len(calls) == 3


def test_a_lost_client_is_a_clear_error_and_keeps_the_work(here, client):
    def close_once_saved():
        scans.wait_until(lambda: list(Path("out.h5.parts").glob("*.part.h5")))
        client.close()

    (closer := threading.Thread(target=close_once_saved)).start()
    with pytest.raises(ScanError, match="finished work is saved"):
        run_scan(scans.bc_map(3000, copies=3), "out.h5", executor=client.get_executor(), workers=2)
    closer.join()
    assert 0 < (done := status("out.h5").units_done) < status("out.h5").units
    with pytest.raises(ScanError, match="takes no more work"):
        run_scan("out.h5", executor=client.get_executor())
    assert status("out.h5").units_done == done
