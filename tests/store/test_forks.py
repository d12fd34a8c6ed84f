"""A file that is opened once reads right from forked children and from threads."""

import copy
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import samples
from distillscan import open_results, run_scan
from distillscan.caching import cached_property

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

FORK = multiprocessing.get_context("fork")
PATIENCE = 60  # seconds after which a child is taken to hang
COUNT = 200
INHERITED = {}  # what the children find in memory


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It has a stack of states, a finished scan of it, and an unfinished one."""
    folder = tmp_path_factory.mktemp("forks")
    rng = np.random.default_rng(1)
    np.save(folder / "stack.npy", [samples.state(rng, 9, 18) for _ in range(COUNT)])
    state = {"file": str(folder / "stack.npy"), "dims": [3, 3]}
    with ThreadPoolExecutor(2) as executor:
        run_scan({"state": state, "search": {"prove": True}}, folder / "finished.h5", executor=executor)
        run_scan({"state": state, "search": {}}, folder / "running.h5", shard="0/2", executor=executor)
    return folder


@pytest.fixture(params=["finished.h5", "running.h5"])
def results(request, folder, monkeypatch):
    with open_results(folder / request.param) as results:
        assert results.complete == (request.param == "finished.h5")
        monkeypatch.setitem(INHERITED, "results", results)
        yield results


def point_at(index):
    results = INHERITED["results"]
    (axis,) = results.axes
    return results.point(**{axis: results.axes[axis][index]})


def matrix_at(index):
    return point_at(index).state.matrix


def wrong_states(matrices, folder):
    stack = np.load(folder / "stack.npy")
    return [index for index, matrix in enumerate(matrices) if abs(matrix - stack[index]).max() > 1e-14]


def test_forked_children_read_their_own_states(results, folder):
    with FORK.Pool(4) as pool:
        matrices = pool.map_async(matrix_at, range(COUNT), chunksize=5).get(PATIENCE)
    assert wrong_states(matrices, folder) == []


def descriptors_of_hdf5_files():
    for descriptor in map(int, os.listdir("/dev/fd")):
        try:
            if os.pread(descriptor, 4, 0) == b"\x89HDF":
                yield descriptor
        except OSError:
            continue


def test_reading_leaves_the_shared_offset_alone(results, folder):
    """Unlike the race above, this does not depend on luck."""
    descriptors = list(descriptors_of_hdf5_files())
    assert descriptors
    for descriptor in descriptors:
        os.lseek(descriptor, 7, os.SEEK_SET)
    assert wrong_states(map(matrix_at, range(20)), folder) == []
    assert {os.lseek(descriptor, 0, os.SEEK_CUR) for descriptor in descriptors} == {7}


def test_children_send_back_points_with_their_certificates(folder, monkeypatch):
    with open_results(folder / "finished.h5") as results:
        monkeypatch.setitem(INHERITED, "results", results)
        proved = np.flatnonzero(results.verdicts[:, 0] == "undistillable")[:20]
        assert len(proved) > 5
        with FORK.Pool(2) as pool:
            points = pool.map_async(point_at, proved).get(PATIENCE)
        for index, point in zip(proved, points, strict=True):
            assert point.verdict == "undistillable"
            np.testing.assert_equal(point.certificate, point_at(index).certificate)


@pytest.mark.parametrize("has_pread", [True, False])
def test_threads_read_their_own_states(results, folder, monkeypatch, has_pread):
    if not has_pread:
        monkeypatch.delattr(os, "pread")
    with ThreadPoolExecutor(4) as executor:
        assert wrong_states(executor.map(matrix_at, range(60)), folder) == []


def test_a_fork_while_another_thread_reads(results, folder):
    stop = threading.Event()

    def keep_reading():
        while not stop.is_set():
            assert wrong_states(map(matrix_at, range(3)), folder) == []
            with open_results(folder / "finished.h5") as fresh:  # whose lazy parts are still to be read
                assert repr(fresh.point(**{axis: values[0] for axis, values in fresh.axes.items()}))

    with ThreadPoolExecutor(1) as executor:
        reading = executor.submit(keep_reading)
        try:
            for _ in range(8):
                with FORK.Pool(2) as pool:
                    assert wrong_states(pool.map_async(matrix_at, range(8)).get(PATIENCE), folder) == []
        finally:
            stop.set()
        reading.result()


def test_a_fork_while_another_thread_works_out_a_cached_property():
    entered = threading.Event()
    forked = threading.Event()

    class Slow:
        @cached_property
        def process(self):
            if not entered.is_set():
                entered.set()
                forked.wait()
            return os.getpid()

    slow = Slow()
    thread = threading.Thread(target=lambda: slow.process)
    thread.start()
    entered.wait()
    child = FORK.Process(target=lambda: sys.exit(slow.process != os.getpid()), daemon=True)
    child.start()
    forked.set()
    thread.join()
    child.join(PATIENCE)
    assert child.exitcode == 0


def test_an_opened_file_as_an_argument_is_refused_with_advice(results):
    with FORK.Pool(1) as pool, pytest.raises(TypeError, match=r"\.h5 cannot be sent .* open_results"):
        pool.map_async(repr, [results]).get(PATIENCE)
    assert copy.copy(results).cuts == results.cuts


def test_a_program_may_end_with_the_file_open(folder):
    program = "import sys, distillscan as ds; ds.kept = ds.open_results(sys.argv[1]); ds.kept['x']"
    ended = subprocess.run([sys.executable, "-c", program, folder / "finished.h5"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
