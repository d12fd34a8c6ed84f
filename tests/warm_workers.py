"""Real worker processes that serve one scan after another, since a start costs more than most of the tests' scans.

Only scans in the test's own process get them. A command that a test starts has workers of its own.
"""

import os
import sys
import threading
from pathlib import Path

from distillscan.errors import ScanError
from distillscan.scan.workers.pool import _Worker as Worker

MOST_IDLE = 4

_idle = []  # pairs of what a worker was started with, and the worker; the oldest first
_lock = threading.Lock()


def _take(origin):
    with _lock:
        for entry in _idle:
            if entry[0] == origin and entry[1].process.poll() is None:
                _idle.remove(entry)
                return entry[1]
    return None


def _put_back(origin, worker):
    with _lock:
        _idle.append((origin, worker))
        if len(_idle) > MOST_IDLE:
            _idle.pop(0)[1].kill()


def end_all():
    while _idle:
        _idle.pop()[1].kill()


class WarmWorker:
    """Stands for a new worker. It is an idle one, if any was started just as a new one would be."""

    def __init__(self, threads, quiet):
        environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
        self._origin = (os.getpid(), threads, quiet, environment, list(sys.path))
        self._worker = _take(self._origin) or Worker(threads, quiet)
        self._folder = os.getcwd()
        self._in_use = threading.Lock()
        self.process = self._worker.process

    def call(self, function, arguments):
        if not self._in_use.acquire(blocking=False):
            raise ScanError("the scan was stopped")
        try:
            self._worker.call(os.chdir, (self._folder,))
            return self._worker.call(function, arguments)
        finally:
            self._in_use.release()

    def kill(self):
        """It really dies if it is in the middle of a call, or may have run a test's own code."""
        if self._in_use.acquire(blocking=False) and not any(Path(self._folder).glob("*.py")):
            _put_back(self._origin, self._worker)
        else:
            self._worker.kill()
