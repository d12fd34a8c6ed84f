"""An executor of worker processes that survives a worker's death and can be stopped at once.

The standard library's pools do neither, and their spawned workers import the user's script again.
"""

import os
import queue
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from multiprocessing.connection import Connection
from typing import Any

from ...errors import ScanError
from ...kernels.runtime.jit import QUIET_VARIABLE

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from distillscan.scan.workers.process import serve; serve(int(sys.argv[1]), int(sys.argv[2]))"
)


class _Worker:
    def __init__(self, threads: int, quiet: bool) -> None:
        ours, theirs = socket.socketpair()
        limits = dict.fromkeys(_BLAS_THREADS, "1") | {"NUMBA_NUM_THREADS": str(threads)}
        if quiet:
            limits[QUIET_VARIABLE] = "1"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), str(os.getpid()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | limits,
            )
        self.connection = Connection(ours.detach())

    def call(self, function: Callable[..., Any], arguments: tuple) -> Any:
        try:
            self.connection.send((function, arguments))
            succeeded, reply = self.connection.recv()
        except (EOFError, OSError):
            self.kill()
            status = self.process.returncode
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            raise ScanError(f"its worker died with {cause}") from None
        if not succeeded:
            raise ScanError(reply)
        return reply

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class WorkerPool(Executor):
    def __init__(self, workers: int, threads: int) -> None:
        self._threads = threads
        self._closed = False
        self._lock = threading.Lock()
        self._calls: queue.SimpleQueue[tuple | None] = queue.SimpleQueue()
        self._workers: list[_Worker | None] = [None] * workers
        self._tenders = [threading.Thread(target=self._tend, args=(i,), daemon=True) for i in range(workers)]
        for tender in self._tenders:
            tender.start()

    def _living_worker(self, slot: int) -> _Worker:
        with self._lock:
            if self._closed:
                raise ScanError("the scan was stopped")
            worker = self._workers[slot]
            if worker is None or worker.process.poll() is not None:
                worker = _Worker(self._threads, quiet=slot > 0)
                self._workers[slot] = worker
            return worker

    def _tend(self, slot: int) -> None:
        while call := self._calls.get():
            future, function, arguments = call
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._living_worker(slot).call(function, arguments))
                except Exception as error:
                    future.set_exception(error)

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future:  # type: ignore[override]
        future: Future = Future()
        self._calls.put((future, function, arguments))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Always at once: running calls are abandoned."""
        with self._lock:
            self._closed = True
        for worker in self._workers:
            self._calls.put(None)
            if worker:
                worker.kill()
        for tender in self._tenders:
            tender.join()
